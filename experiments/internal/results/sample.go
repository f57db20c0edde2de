package results

import (
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Sample is one line of series/ID.jsonl.
type Sample struct {
	Format int `json:"format"`
	// TimeS is the end of the interval, counted from the end of the warmup.
	TimeS float64 `json:"time_s"`
	// Delivered counts the interval's packets, in the order of the run's flows.
	Delivered []int64 `json:"delivered"`
	// Backlog counts the packets that nodes hold and that have yet to be delivered. It is nil if the kernel holds them.
	Backlog *int64  `json:"backlog"`
	Gauges  []Gauge `json:"gauges"`
	// NextHops are the preferences that differ from the last sample's.
	NextHops []NextHop `json:"next_hops"`

	// The rest is for real-time runs. DelayMS has the means of the interval's packets, in the order of the run's flows.
	DelayMS []*float64   `json:"delay_ms,omitempty"`
	Nodes   []NodeSample `json:"nodes,omitempty"`
	Links   []LinkSample `json:"links,omitempty"`
}

// NodeSample is a real node's queues, and how busy it found the channel since it last said.
type NodeSample struct {
	Node      string   `json:"node"`
	Held      int64    `json:"held"`
	BusyShare *float64 `json:"busy_share,omitempty"`
}

// LinkSample is a link as its far end has measured it.
type LinkSample struct {
	From      string   `json:"from"`
	To        string   `json:"to"`
	P         *float64 `json:"p"`
	SignalDBm *float64 `json:"signal_dbm"`
}

// NextHop is the neighbour that a node prefers towards a sink; nil if it has none.
type NextHop struct {
	Node string  `json:"node"`
	Sink string  `json:"sink"`
	Next *string `json:"next"`
}

// Gauge is a value that a protocol reported; nil if it was not finite.
type Gauge struct {
	Node  string   `json:"node"`
	Name  string   `json:"name"`
	Value *float64 `json:"value"`
}

// The gauges by which a distributed algorithm tells of its progress.
const (
	Iteration    = "iteration"
	PlannedQueue = "planned_queue"
	PlannedDrain = "planned_drain"
)

// NewSample returns a line of a run's series.
func NewSample(sample run.Sample, table *mesh.Table) Sample {
	stored := Sample{
		Format: Format, TimeS: in(sample.At, time.Second), Delivered: sample.Delivered, Gauges: []Gauge{}, NextHops: []NextHop{},
	}
	if !sample.QueuesHidden {
		stored.Backlog = &sample.Backlog
	}
	for _, hop := range sample.NextHops {
		named := NextHop{Node: table.Name(hop.Node), Sink: table.Name(hop.Sink)}
		if hop.Next != mesh.NoNode {
			named.Next = new(table.Name(hop.Next))
		}
		stored.NextHops = append(stored.NextHops, named)
	}
	for _, gauge := range sample.Gauges {
		stored.Gauges = append(stored.Gauges, Gauge{Node: table.Name(gauge.Node), Name: gauge.Name, Value: Finite(gauge.Value)})
	}
	if sample.Live != nil {
		addLive(&stored, sample.Live, table)
	}
	if sample.QueuesHidden {
		stored.Nodes = nil
	}
	return stored
}

func addLive(stored *Sample, live *run.LiveSample, table *mesh.Table) {
	stored.DelayMS = make([]*float64, len(live.Delay))
	for i, delay := range live.Delay {
		if delay != nil {
			stored.DelayMS[i] = new(in(*delay, time.Millisecond))
		}
	}
	for id, held := range live.Held {
		stored.Nodes = append(stored.Nodes, NodeSample{Node: table.Name(mesh.NodeID(id)), Held: held, BusyShare: live.BusyShare[id]})
	}
	for _, link := range live.Links {
		stored.Links = append(stored.Links, LinkSample{From: table.Name(link.From), To: table.Name(link.To), P: link.P, SignalDBm: link.SignalDBm})
	}
}
