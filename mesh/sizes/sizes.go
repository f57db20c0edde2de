// Package sizes reads a CSV of packets' times and sizes, by the same rules as a link table.
package sizes

import (
	"time"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/sheet"
)

// Read visits each row. Errors, those of visit too, begin with name and the line.
func Read(name, text string, visit func(at time.Duration, bytes int) error) error {
	d := draft.New(name)
	return sheet.ReadSizes(d, text, func(line int, at time.Duration, bytes int) error {
		if err := visit(at, bytes); err != nil {
			return d.Errorf(line, "%w", err)
		}
		return nil
	})
}
