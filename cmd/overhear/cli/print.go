package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/internal/show"
)

func jsonFlag(command *cobra.Command) {
	command.Flags().Bool("json", false, "print one JSON document")
}

func wantsJSON(command *cobra.Command) bool {
	wanted, _ := command.Flags().GetBool("json") // a command without the flag prints text
	return wanted
}

// printAs prints a result as JSON if that was asked for, and otherwise as text.
func printAs[T any](command *cobra.Command, result T, text func(io.Writer, T) error) error {
	if wantsJSON(command) {
		return show.JSON(command.OutOrStdout(), result)
	}
	return text(command.OutOrStdout(), result)
}

// printTable is printAs for a result whose text is some rows.
func printTable(command *cobra.Command, result any, rows [][]string) error {
	return printAs(command, result, func(w io.Writer, _ any) error { return writeRows(w, rows) })
}

func writeRows(w io.Writer, rows [][]string) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i := range row {
			row[i] = console.Printable(row[i])
		}
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	return table.Flush()
}

func orDash[T comparable](value T) string {
	if value == *new(T) {
		return "-"
	}
	return fmt.Sprint(value)
}

// measured formats a figure that may be missing.
func measured[T any](format string, value *T) string {
	if value == nil {
		return "-"
	}
	return fmt.Sprintf(format, *value)
}

func printNotes(command *cobra.Command, notes ...string) {
	for _, note := range notes {
		console.Println(command.ErrOrStderr(), "note: "+note)
	}
}

func progressLines(command *cobra.Command) func(string) {
	return func(line string) { console.Println(command.ErrOrStderr(), line) }
}

// jsonList writes a document that begins with a list, item by item, so that a list of any length fits.
// Items and summary must have only finite numbers.
type jsonList struct {
	w     io.Writer
	key   string
	begun bool
}

func (l *jsonList) add(item any) error {
	before := ","
	if !l.begun {
		before, l.begun = l.opening(), true
	}
	line, _ := json.Marshal(item)
	_, err := fmt.Fprintf(l.w, "%s\n    %s", before, line)
	return err
}

func (l *jsonList) opening() string { return fmt.Sprintf("{\n  %q: [", l.key) }

// end closes the list, and adds the fields of a summary.
func (l *jsonList) end(summary any) error {
	if !l.begun {
		fmt.Fprint(l.w, l.opening())
	}
	fields, err := json.MarshalIndent(summary, "", "  ")
	fmt.Fprintf(l.w, "\n  ],%s\n", strings.TrimPrefix(string(fields), "{"))
	return err
}
