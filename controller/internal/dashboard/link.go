package dashboard

import (
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/history"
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
	return d.write(w, http.StatusOK, "link", frame{"Link history", user, page})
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

// OverTime draws every half hour.
func (h LinkHistory) OverTime() template.HTML {
	c := &chart.TimeSeries{
		Heading: chart.Heading{Title: "Delivery probability by the half hour"},
		Unit:    "p", Since: h.Report.Since, Until: h.Report.Until, Gap: history.Step, Top: 1,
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

// inline trusts the chart, which escapes its texts.
func inline(c chart.Chart) template.HTML { return template.HTML(chart.SVG(c)) }
