package queue

import (
	"fmt"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/window"
)

// Conditions are what decides turns, besides the entries.
type Conditions struct {
	Now time.Time
	// OneMedium says that all nodes share a lab's medium, which serves one run at a time.
	OneMedium bool
	// Unfit says, by node, why a campaign cannot use it.
	Unfit map[string]string
	// Hold, if set, is why no campaign may start.
	Hold string
}

// Decide takes the open entries in their order, and returns those that may start
// now, and why each of the others waits. An entry that only waits for its turn
// keeps later ones off its nodes and channels, so that small campaigns cannot starve a large one.
func Decide(open []Entry, c Conditions) (start []Entry, reasons map[int64]string) {
	reasons = map[int64]string{}
	var ahead []*Entry
	for i := range open {
		if open[i].State != remote.Waiting {
			ahead = append(ahead, &open[i])
		}
	}
	for i := range open {
		e := &open[i]
		if e.State != remote.Waiting || e.Kind == remote.Recurring || e.NotBefore.After(c.Now) {
			continue
		}
		if reason := c.obstacle(e, open); reason != "" {
			reasons[e.ID] = reason
			continue
		}
		if first := slices.IndexFunc(ahead, func(other *Entry) bool { return c.Shared(e, other) != "" }); first >= 0 {
			reasons[e.ID] = fmt.Sprintf("shares %s with %s %d", c.Shared(e, ahead[first]), ahead[first].Kind, ahead[first].ID)
		} else {
			start = append(start, *e)
		}
		ahead = append(ahead, e)
	}
	return start, reasons
}

// obstacle is a reason to wait that may last, and so holds nobody else up.
func (c Conditions) obstacle(e *Entry, open []Entry) string {
	if e.Kind == remote.Reservation {
		return ""
	}
	// Starting a run takes about a second beyond its network time.
	ends := c.Now.Add(e.Length() + time.Duration(e.Runs)*time.Second)
	if hours, err := window.Parse(e.Window); err == nil { // a campaign reports its own bad window
		start, opened := hours.Next(c.Now, 0)
		if start.After(c.Now) {
			return "waits for the window that opens at " + start.Format("2006-01-02 15:04 MST")
		} else if closes := hours.Closes(opened); closes.Before(ends) {
			ends = closes
		}
	}
	if c.Hold != "" {
		return c.Hold
	}
	for _, node := range e.Nodes {
		if why := c.Unfit[node]; why != "" {
			return node + " " + why
		}
	}
	for i := range open {
		later := &open[i]
		if later.Kind == remote.Reservation && later.State == remote.Waiting && later.Priority >= e.Priority &&
			later.NotBefore.After(c.Now) && later.NotBefore.Before(ends) && c.Shared(e, later) != "" {
			return fmt.Sprintf("would not end before reservation %d starts", later.ID)
		}
	}
	return ""
}

// Shared names something that two entries both need, and is empty if they may be under way at once.
func (c Conditions) Shared(a, b *Entry) string {
	for _, node := range a.Nodes {
		if _, found := slices.BinarySearch(b.Nodes, node); found {
			return "node " + node
		}
	}
	for _, ours := range a.Channels {
		for _, theirs := range b.Channels {
			if ours == theirs {
				return fmt.Sprintf("channel %d", ours)
			} else if overlap(ours, theirs) {
				return fmt.Sprintf("the air of channels %d and %d", ours, theirs)
			}
		}
	}
	if c.OneMedium {
		return "the lab's medium"
	}
	return ""
}

// overlap follows from channel numbers being 5 MHz apart, but for 14. A signal is 22 MHz wide in 2.4 GHz, and 20 MHz above.
func overlap(a, b int) bool {
	const highest2GHz = 14
	low, high := min(a, b), max(a, b)
	switch {
	case high == highest2GHz:
		return 2484-(2407+5*low) < 22
	case high < highest2GHz:
		return 5*(high-low) < 22
	}
	return low > highest2GHz && 5*(high-low) < 20
}
