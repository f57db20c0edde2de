package dashboard

import (
	"html/template"
	"net/http"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/chart"
)

// Overview is the testbed as it is now.
type Overview struct {
	remote.Status
	Open, Ended []Row
	Links       []history.Sample
	// Positions are the testbed file's, by node.
	Positions map[string][]float64
}

// Second is one second of a run.
type Second struct {
	Time          time.Time
	Algorithm     string
	ThroughputPPS float64
}

// Overview writes the front page.
func (d *Dashboard) Overview(w http.ResponseWriter, user string, page Overview) error {
	pairs, omitted := pairUp(page)
	return d.write(w, http.StatusOK, "overview", frame{"Testbed", user, struct {
		Overview
		Pairs   []pair
		Omitted int
		Mesh    *mesh
	}{page, pairs, omitted, d.drawMesh(page, pairs)}, time.Second})
}

// Lately is the last event, if it is less than a day old.
func (o Overview) Lately() *remote.Event {
	if len(o.Events) == 0 || o.Time.Sub(o.Events[0].Time) > 24*time.Hour {
		return nil
	}
	return &o.Events[0]
}

// LastEvents are those that the front page lists.
func (o Overview) LastEvents() []remote.Event { return o.Events[:min(len(o.Events), 8)] }

// Tier is what the nodes say of their radios.
func (o Overview) Tier() string {
	if i := slices.IndexFunc(o.Nodes, func(n remote.Node) bool { return n.Tier != "" }); i >= 0 {
		return o.Nodes[i].Tier
	}
	return ""
}

// OnAir lists the campaigns that are under way.
func (o Overview) OnAir() []Row {
	return slices.DeleteFunc(slices.Clone(o.Open), func(r Row) bool { return r.Kind != remote.Campaign || r.State == remote.Waiting })
}

// Throughput draws a running campaign's last seconds, with a line for each algorithm.
func (r Row) Throughput() template.HTML {
	const shortest = 30 * time.Second
	now := time.Now()
	c := &chart.TimeSeries{
		Heading: chart.Heading{Title: "Throughput of all flows"},
		Unit:    "packets/s", Since: now.Add(-shortest), Until: now, Gap: 1200 * time.Millisecond,
		Clock: zones(now, now), Names: r.Algorithms,
	}
	for _, second := range r.Seconds {
		c.Add(second.Algorithm, second.Time, second.ThroughputPPS)
	}
	if len(r.Seconds) > 0 && r.Seconds[0].Time.Before(c.Since) {
		c.Since = r.Seconds[0].Time
	}
	return inline(c)
}
