// Package history says how a testbed's links have behaved. It keeps the
// monitor's record on disk, reads that or InfluxDB, and finds patterns and
// changes. It measures nothing.
package history

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments/series"
)

// Link is one direction under one setting. Figures of different settings are never mixed.
type Link struct {
	From     string  `json:"from"`
	To       string  `json:"to"`
	Tier     string  `json:"tier"`
	Channel  int     `json:"channel"`
	RateMbps float64 `json:"rate_mbps"`
}

func (l Link) reversed() Link {
	l.From, l.To = l.To, l.From
	return l
}

// setting is the link without its ends.
func (l Link) setting() Link {
	l.From, l.To = "", ""
	return l
}

func compareLinks(a, b Link) int {
	return cmp.Or(cmp.Compare(a.Tier, b.Tier), cmp.Compare(a.Channel, b.Channel), cmp.Compare(a.RateMbps, b.RateMbps), cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
}

// Sample is a link that was measured: some frames were sent while its far end listened.
type Sample struct {
	Link
	Time        time.Time
	Sent, Heard int64
	// SignalDBm is the mean of those heard, or nil.
	SignalDBm *float64
}

// P is the delivery probability.
func (s Sample) P() float64 { return float64(s.Heard) / float64(s.Sent) }

// Point is the sample for InfluxDB.
func (s Sample) Point() series.Point {
	point := series.Link("monitor", s.From, s.To, s.RateMbps, new(s.P()), s.SignalDBm)
	point.Time, point.Tags["tier"], point.Tags["channel"] = s.Time, s.Tier, strconv.Itoa(s.Channel)
	point.Fields["sent"], point.Fields["heard"] = s.Sent, s.Heard
	return point
}

// Change is something about a node that became different.
type Change struct {
	Time time.Time `json:"time"`
	Node string    `json:"node"`
	// What is adapter, kernel, firmware, agent, channel or power.
	What   string `json:"what"`
	Before string `json:"before"`
	After  string `json:"after"`
}

// Point is the change for InfluxDB.
func (c Change) Point() series.Point {
	return series.Point{Kind: "change", Time: c.Time, Tags: map[string]string{"node": c.Node, "what": c.What}, Fields: map[string]any{"before": c.Before, "after": c.After}}
}

// Query selects what lies in [Since, Until).
type Query struct {
	Since, Until time.Time
	// Nodes keeps the links that touch all of them: none, one or two.
	Nodes []string
}

// Source is a [Record] or an [Influx].
type Source interface {
	// Samples visits them in any order.
	Samples(ctx context.Context, q Query, visit func(Sample) error) error
	// Changes are those of all nodes.
	Changes(ctx context.Context, q Query) ([]Change, error)
	// Events are those of the query's nodes and of the controller, the newest first. They are nil in a record that is older than the log.
	Events(ctx context.Context, q Query) ([]remote.Event, error)
}

// maxChanges bounds a list of changes or events, of which the latest are kept.
const maxChanges = 10_000
