package plan

import (
	"cmp"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/run"
)

// maxRecorded bounds the packets of a campaign's traces together, since it holds them all.
const maxRecorded = 10_000_000

// recordings lets flows and points share a trace.
type recordings struct {
	files   Files
	note    func(string)
	byPath  map[string]*run.Recording
	digests map[string]string
	packets int
}

func (known *recordings) of(entry *spec.Flow) (*run.Recording, error) {
	if earlier := known.byPath[entry.File]; earlier != nil || entry.File == "" {
		return earlier, nil
	}
	r, notes, err := known.files.Trace(entry.File)
	if err != nil {
		return nil, entry.At("file").Errorf("%w", err)
	} else if known.packets += len(r.Times); known.packets > maxRecorded {
		return nil, entry.At("file").Errorf("the traces have more than %d packets in all, which is the limit; split the campaign", maxRecorded)
	}
	for _, note := range notes {
		known.note(note)
	}
	known.byPath[entry.File], known.digests[entry.File] = r, results.Digest(r)
	return r, nil
}

// setTraffic settles each entry's sizes and rates. The scenario's packets are as long as the longest.
func (at *point) setTraffic(known *recordings) (err error) {
	load := cmp.Or(at.Load, 1)
	at.traffic, at.base.PacketBytes = make([]run.Flow, len(at.Flows)), 0
	for i := range at.Flows {
		entry := &at.Flows[i]
		flow := run.Flow{Traffic: entry.Model(), RatePPS: entry.RatePPS * load, Name: entry.Name, TrafficOptions: entry.TrafficOptions}
		flow.RateKbps, flow.PerSecond = flow.RateKbps*load, flow.PerSecond*load
		if !traffic.Paced(flow.Traffic) {
			flow.RatePPS, flow.RateKbps = 0, 0 // a sweep of the traffic has left them
		}
		if flow.Recording, err = known.of(entry); err != nil {
			return err
		} else if flow.Recording != nil {
			at.traceDigests = append(at.traceDigests, known.digests[entry.File])
		}
		if err := traffic.CheckOptions(flow); err != nil {
			return entry.At("file", "traffic").Errorf("%w", err)
		}
		at.traffic[i] = traffic.Settle(flow, at.PacketBytes, time.Duration(at.Duration))
		if all, kept := flow.Recording, at.traffic[i].Recording; all != nil && len(kept.Times) < len(all.Times) {
			known.note(fmt.Sprintf("%s: the trace lasts %g s, so only %d of its %d packets fall within the duration",
				entry.File, all.Times[len(all.Times)-1].Seconds(), len(kept.Times), len(all.Times)))
		}
		at.base.PacketBytes = max(at.base.PacketBytes, at.traffic[i].PacketBytes)
	}
	for i := range at.traffic {
		if at.traffic[i].PacketBytes == at.base.PacketBytes {
			at.traffic[i].PacketBytes = 0
		}
	}
	return nil
}
