package mesh

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// Change gives one direction of a link a new delivery probability.
type Change struct {
	// At counts from the time at which the table's own links hold.
	At       time.Duration
	From, To NodeID
	// P is 0 if the link is gone. With a RateMbps of 0 it holds at every rate.
	P, RateMbps float64
}

// Changes returns a copy of what a table over time says after its first moment,
// in order. All other methods describe that moment, and a copy with other links has no changes.
func (t *Table) Changes() []Change { return slices.Clone(t.changes) }

// WithChanges returns a copy with these changes in place of its own.
func (t *Table) WithChanges(changes []Change) (*Table, error) {
	if err := t.checkChanges(changes); err != nil {
		return nil, err
	}
	copied := t.withLinks(t.links)
	for _, c := range changes {
		for _, rate := range t.linkRates() {
			if c.RateMbps == 0 || c.RateMbps == rate {
				copied.changes = append(copied.changes, Change{c.At, c.From, c.To, c.P, rate})
			}
		}
	}
	slices.SortStableFunc(copied.changes, func(a, b Change) int { return cmp.Compare(a.At, b.At) })
	return copied, nil
}

func (t *Table) checkChanges(changes []Change) error {
	if len(changes) > valid.MaxLinks {
		return valid.ErrTooManyLinks
	}
	for _, c := range changes {
		link := Link{From: c.From, To: c.To, P: c.P, RateMbps: cmp.Or(c.RateMbps, t.linkRates()[0])}
		switch err := t.check(link); {
		case err != nil:
			return err
		case !slices.Contains(t.linkRates(), link.RateMbps):
			return fmt.Errorf("%s changes, but the table does not have that rate", t.describe(link))
		case c.At < 0 || c.At > valid.MaxSpan:
			return fmt.Errorf("%s changes after %v; %w", t.describe(link), c.At, valid.ErrTooLong)
		}
	}
	return nil
}

// After returns the links that these changes leave, taken in the order given.
func (t *Table) After(changes []Change) (*Table, error) {
	if err := t.checkChanges(changes); err != nil {
		return nil, err
	}
	var edits []Link
	for _, c := range slices.Backward(changes) {
		for _, rate := range t.linkRates() {
			if c.RateMbps == 0 || c.RateMbps == rate {
				edits = append(edits, Link{From: c.From, To: c.To, P: c.P, RateMbps: rate, Capacity: capacityAt(t.rows(c.From, c.To), rate)})
			}
		}
	}
	// The last word on each link sorts first, and is the one that is kept.
	slices.SortStableFunc(edits, compareLinks)
	edits = slices.CompactFunc(edits, func(a, b Link) bool { return compareLinks(a, b) == 0 })
	links, rest := make([]Link, 0, len(t.links)+len(edits)), t.links
	for _, edit := range edits {
		at, found := slices.BinarySearchFunc(rest, edit, compareLinks)
		if links, rest = append(links, rest[:at]...), rest[at:]; found {
			rest = rest[1:]
		}
		if edit.P > 0 {
			links = append(links, edit)
		}
	}
	after := t.withLinks(append(links, rest...))
	// What was measured beside the old p says nothing of the new.
	after.reach = t.reach.keeping(func(from, to NodeID) bool {
		_, changed := slices.BinarySearchFunc(edits, Link{From: from, To: to}, func(a, b Link) int { return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To)) })
		return !changed
	})
	return after, nil
}

// rows returns one direction of a link, at each rate.
func (t *Table) rows(from, to NodeID) []Link {
	first, _ := slices.BinarySearchFunc(t.links, Link{From: from, To: to}, compareLinks)
	end, _ := slices.BinarySearchFunc(t.links, Link{From: from, To: to + 1}, compareLinks)
	return t.links[first:end]
}
