package agent

import (
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

type signalSum struct{ dBm, frames int }

func (n *Node) noteSignal(from mesh.NodeID, dBm int) {
	if dBm != 0 {
		sum := n.signals[from]
		n.signals[from] = signalSum{sum.dBm + dBm, sum.frames + 1}
	}
}

// delays returns, by flow, the sum of the delays of all packets delivered here, in seconds.
func (n *Node) delays() map[protocol.FlowID]float64 {
	sums := map[protocol.FlowID]float64{}
	for flow, sink := range n.sinks {
		sums[flow] = sink.MeanDelay().Seconds() * float64(sink.Delivered)
	}
	return sums
}

// heardLinks returns what the node has measured of the links into it: its
// present estimates, and the signal since the last call. A table that it was given is no measurement.
func (n *Node) heardLinks() (links []run.HeardLink) {
	self, rate := n.config.Self, n.config.Radio.RateMbps
	bySender := map[mesh.NodeID]*run.HeardLink{}
	for from, sum := range n.signals {
		bySender[from] = &run.HeardLink{From: from, To: self, SignalDBm: new(float64(sum.dBm) / float64(sum.frames))}
	}
	clear(n.signals)
	graph := n.config.Links.Graph(rate)
	for _, from := range graph.Neighbours(self) {
		if n.config.Links.Samples(from, self, rate) == 0 {
			continue
		}
		if bySender[from] == nil {
			bySender[from] = &run.HeardLink{From: from, To: self}
		}
		bySender[from].P = new(graph.P(from, self))
	}
	for _, from := range slices.Sorted(maps.Keys(bySender)) {
		links = append(links, *bySender[from])
	}
	return links
}
