package dashboard

import (
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/chart"
)

// MaxDays is the longest history that a page shows.
const MaxDays = 92

// LinkHistory is both directions between two nodes.
type LinkHistory struct {
	From, To string
	Days     int
	// Nodes are those to choose from.
	Nodes   []string
	Samples []history.Sample
	// Report is nil until two nodes are chosen.
	Report *history.Report
}

// Link writes a link's history.
func (d *Dashboard) Link(w http.ResponseWriter, user string, page LinkHistory) error {
	return d.write(w, http.StatusOK, "link", frame{"Link history", user, page, time.Minute})
}

// Ranges are the numbers of days to choose from.
func (h LinkHistory) Ranges() []int {
	return slices.Compact(slices.Sorted(slices.Values([]int{1, 7, 30, MaxDays, h.Days})))
}

func (h LinkHistory) nameOf(link history.Link) string {
	name := link.From + " to " + link.To
	if len(h.Report.Links) > 2 {
		name += fmt.Sprintf(" (channel %d, %g Mb/s)", link.Channel, link.RateMbps)
	}
	return name
}

// names gives a direction the same colour in both charts.
func (h LinkHistory) names() (names []string) {
	for _, link := range h.Report.Links {
		names = append(names, h.nameOf(link.Link))
	}
	return names
}

// Log has the last of the events, shifts and changes of equipment, the newest first.
func (h LinkHistory) Log() []remote.Event {
	const most = 200
	log := slices.Clone(h.Report.Events)
	for _, s := range h.Report.Shifts {
		log = append(log, remote.NewEvent(s.Time, s.From, "shift", fmt.Sprintf("its link to %s went from p = %.2f to %.2f", s.To, s.Before, s.After)))
	}
	for _, c := range h.Report.Changes {
		log = append(log, remote.NewEvent(c.Time, c.Node, "change", fmt.Sprintf("its %s went from %s to %s", c.What, c.Before, c.After)))
	}
	slices.SortStableFunc(log, func(a, b remote.Event) int { return b.Time.Compare(a.Time) })
	return log[:min(len(log), most)]
}

// OverTime draws every half hour.
func (h LinkHistory) OverTime() template.HTML {
	c := &chart.TimeSeries{
		Heading: chart.Heading{Title: "Delivery probability by the half hour"},
		Unit:    "p", Since: h.Report.Since, Until: h.Report.Until, Gap: history.Step, Top: 1,
		Clock: zones(h.Report.Since, h.Report.Until), Names: h.names(),
	}
	for _, event := range h.Log() {
		if event.Node != nil {
			c.Events = append(c.Events, event.Time)
		}
	}
	for _, sample := range h.Samples {
		c.Add(h.nameOf(sample.Link), sample.Time, sample.P())
	}
	return inline(c)
}

// ByHour draws the mean day.
func (h LinkHistory) ByHour() template.HTML {
	// Any day will do on which the clocks do not change.
	midnight := time.Date(2001, time.January, 15, 0, 0, 0, 0, time.Local)
	c := &chart.TimeSeries{
		Heading: chart.Heading{Title: "Delivery probability by the hour of the day"},
		Unit:    "p", Since: midnight, Until: midnight.Add(24 * time.Hour), Gap: time.Hour, Top: 1,
		Clock: zones(h.Report.Since, h.Report.Until), Names: h.names(),
	}
	for _, link := range h.Report.Links {
		for hour, mean := range link.ByHour {
			if mean != nil {
				c.Add(h.nameOf(link.Link), midnight.Add(time.Duration(hour)*time.Hour+30*time.Minute), *mean)
			}
		}
	}
	return inline(c)
}
