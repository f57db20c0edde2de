package show

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

const (
	// Edit distance is quadratic, and nobody mistypes a word this long.
	longestWord = 128
	mostListed  = 16
)

// Closest returns the known word nearest to word, if one is near enough to be a typo.
func Closest(word string, known []string) (string, bool) {
	if len(word) > longestWord {
		return "", false
	}
	word = strings.ToLower(word)
	best, bestDistance := "", max(2, utf8.RuneCountInString(word)/3)+1
	for _, candidate := range known {
		lower := strings.ToLower(candidate)
		distance := levenshtein.ComputeDistance(word, lower)
		if len(word) >= 3 && strings.HasPrefix(lower, word) {
			distance = min(distance, 1)
		}
		// Replacing every letter is no typo.
		if distance < bestDistance && distance < utf8.RuneCountInString(lower) {
			best, bestDistance = candidate, distance
		}
	}
	return best, best != ""
}

// Hint ends an "unknown ..." message: it names the closest known word, or else lists them.
func Hint(word string, known []string) string {
	if closest, ok := Closest(word, known); ok {
		return fmt.Sprintf("did you mean %q?", closest)
	}
	switch {
	case len(known) == 0:
		return "there are none to choose from"
	case len(known) > mostListed:
		return fmt.Sprintf("choose from %s and %d more", strings.Join(known[:mostListed], ", "), len(known)-mostListed)
	}
	return "choose from " + strings.Join(known, ", ")
}
