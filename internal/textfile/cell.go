package textfile

import (
	"strings"
	"unicode/utf8"
)

// formulaStarts includes the full-width signs, which East Asian spreadsheets accept.
const formulaStarts = "=+-@\t\r\n＝＋－＠"

// EscapeCell returns text as a cell that a spreadsheet shows instead of running.
// It is for text only: it would turn a negative number into text too.
func EscapeCell(text string) string {
	if needsApostrophe(text) {
		return "'" + text
	}
	return text
}

// UnescapeCell undoes EscapeCell, and leaves any other cell as it is.
func UnescapeCell(cell string) string {
	if text, found := strings.CutPrefix(cell, "'"); found && needsApostrophe(text) {
		return text
	}
	return cell
}

// needsApostrophe looks past spaces, which some spreadsheets trim, and past
// apostrophes, so that text which merely looks escaped survives UnescapeCell.
func needsApostrophe(text string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeft(text, "' "))
	return strings.ContainsRune(formulaStarts, first)
}

// QuoteCell is an escaped name for a link table, in quotes if any spreadsheet's separator or a comment could split it.
func QuoteCell(name string) string {
	cell := EscapeCell(name)
	if strings.ContainsAny(cell, `",;#/|`) {
		return `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	return cell
}
