// Package console writes messages and progress for a person to read. It knows
// nothing of what is being done.
package console

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
)

// Println writes one message, which may come from a user's files. Its further lines,
// as joined errors have them, are indented, so that none passes for a message of its own.
func Println(w io.Writer, text string) {
	lines := strings.Split(strings.TrimRight(text, "\n"), "\n")
	for i, line := range lines {
		lines[i] = Printable(line)
	}
	fmt.Fprintln(w, strings.Join(lines, "\n  "))
}

// Printable spells out the characters that a terminal would obey instead of showing.
func Printable(text string) string {
	var shown strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			shown.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			shown.WriteRune(r)
		}
	}
	return shown.String()
}
