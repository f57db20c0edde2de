// Package show fits numbers, users' text and long lists to what people can read,
// so that the terminal and the report agree. It knows nothing of campaigns, and
// escapes no markup.
package show

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/mattn/go-runewidth"
)

// Undefined stands for a figure that does not exist.
const Undefined = "-"

// cells does not depend on the locale, so the same results give the same text.
var cells = &runewidth.Condition{StrictEmojiNeutral: true}

// Number keeps three significant digits, and all of a whole part.
func Number(x float64) string { return Fixed(x, Decimals(x)) }

// Decimals is the number of places that give x three significant digits, up to 4.
func Decimals(x float64) int {
	if x == 0 {
		return 0
	}
	return int(min(max(2-math.Floor(math.Log10(math.Abs(x)*1.0005)), 0), 4))
}

// Fixed writes x with the given decimal places, and never as minus zero.
func Fixed(x float64, decimals int) string {
	if math.Abs(x) >= 1e9 {
		return strconv.FormatFloat(x, 'g', 3, 64)
	}
	text := strconv.FormatFloat(x, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

// Percent writes a share as a whole percentage that is 0% or 100% only if the share is.
func Percent(share float64) string {
	switch {
	case share > 0 && share < 0.005:
		return "<1%"
	case share >= 0.995 && share < 1:
		return ">99%"
	}
	return Fixed(100*share, 0) + "%"
}

// Count writes "1 run" or "2 runs".
func Count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Value writes a swept value: text as it is, and the rest as JSON.
func Value(value any) string {
	if text, ok := value.(string); ok {
		return text
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return fmt.Sprint(value)
	}
	return strings.TrimSuffix(text.String(), "\n")
}

// Text replaces whatever would steer a terminal, reorder the text around it or break XML.
func Text(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r), r == 0xFFFE, r == 0xFFFF:
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// Width is the number of terminal columns that text takes.
func Width(text string) int { return cells.StringWidth(text) }

// Short is Text in at most width columns. It cuts the middle, since similar
// names tend to differ at their ends.
func Short(text string, width int) string {
	text = Text(text)
	if Width(text) <= width {
		return text
	}
	tail := (width - 1) / 2
	return cells.Truncate(text, width-1-tail, "") + "…" + cells.TruncateLeft(text, Width(text)-tail, "")
}

// Wrap breaks text into lines of at most width columns, inside a word only if it must.
func Wrap(text string, width int) []string {
	var lines []string
	line := ""
	for word := range strings.FieldsSeq(Text(text)) {
		if line != "" && Width(line)+1+Width(word) <= width {
			line += " " + word
			continue
		}
		if line != "" {
			lines = append(lines, line)
		}
		for Width(word) > width {
			head := cells.Truncate(word, width, "")
			if head == "" {
				break
			}
			lines, word = append(lines, head), word[len(head):]
		}
		line = word
	}
	return append(lines, line)
}

// Spread returns at most limit evenly spaced indices below n, from the first to the last.
func Spread(n, limit int) []int {
	indices := make([]int, min(n, limit))
	for i := 1; i < len(indices); i++ {
		indices[i] = int(int64(i) * int64(n-1) / int64(len(indices)-1))
	}
	return indices
}

// Span writes a number of seconds, to the nearest multiple of precision.
func Span(seconds float64, precision time.Duration) string {
	const day = 24 * 60 * 60
	if seconds >= 3*day {
		return fmt.Sprintf("%.0f days", seconds/day)
	}
	return time.Duration(seconds * float64(time.Second)).Round(precision).String()
}

// JSON writes a value as one indented document.
func JSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
