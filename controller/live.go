package controller

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// liveSample is what changed between two readings of every node. The first may be nil.
func liveSample(flows []run.Flow, before, now []run.Reading) *run.LiveSample {
	live := &run.LiveSample{BusyShare: make([]*float64, len(now))}
	for i, flow := range flows {
		for _, to := range flow.To {
			var mean *time.Duration
			id := protocol.FlowID(i)
			if packets := now[to].Delivered[id] - before[to].Delivered[id]; packets > 0 {
				seconds := max(now[to].DelayS[id]-before[to].DelayS[id], 0) / float64(packets)
				mean = new(time.Duration(seconds * float64(time.Second)).Round(time.Microsecond))
			}
			live.Delay = append(live.Delay, mean)
		}
	}
	for node, reading := range now {
		live.Held = append(live.Held, reading.Held)
		if observed := reading.Observed - before[node].Observed; observed > 0 {
			live.BusyShare[node] = new(float64(reading.Busy-before[node].Busy) / float64(observed))
		}
		for _, link := range reading.Links {
			if link.To = mesh.NodeID(node); link.From >= 0 && int(link.From) < len(now) {
				live.Links = append(live.Links, link)
			}
		}
	}
	return live
}
