package scrub

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
)

var (
	folderOfFile = regexp.MustCompile(`("(?:topology\.|flows\.\d+\.)?file": ?")(?:[^"\\]|\\.)*(?:/|\\\\)`)
	jsonText     = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
	// folderOfSpec finds the one note that names the spec's own file.
	folderOfSpec = regexp.MustCompile(`^.*[/\\]([^/\\]+:\d+: the text is not UTF-8)`)
)

// Spec leaves only the names of the files that a spec reads. Where they lay decides no result.
func Spec(spec json.RawMessage) json.RawMessage {
	return folderOfFile.ReplaceAll(spec, []byte("$1"))
}

// Notes does the same for the notes on those files, each of which begins with a path.
func Notes(notes []string, spec json.RawMessage) []string {
	names := map[string]bool{}
	for _, quoted := range jsonText.FindAll(spec, -1) {
		var text string
		_ = json.Unmarshal(quoted, &text) // it came from JSON
		names[text[strings.LastIndexAny(text, `/\`)+1:]] = true
	}
	clean := slices.Clone(notes)
	for i, note := range notes {
		clean[i] = folderOfSpec.ReplaceAllString(fromName(note, names), "$1")
	}
	return clean
}

// fromName drops what comes before the first "/NAME:".
func fromName(note string, names map[string]bool) string {
	start := 0
	for i, c := range note {
		if c == '/' || c == '\\' {
			start = i + 1
		} else if c == ':' && 0 < start && start < i && names[note[start:i]] {
			return note[start:]
		}
	}
	return note
}
