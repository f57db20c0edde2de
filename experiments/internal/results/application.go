package results

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/internal/run"
)

// UsableMOS is the score below which, by ITU-T G.109, many users are dissatisfied.
const UsableMOS = 3.6

// Application is a flow as its user would judge it. Runs that were stored without these figures have none.
type Application struct {
	Name    string      `json:"name,omitempty"`
	Traffic run.Traffic `json:"traffic,omitempty"`
	// Goal is the metric that matters most for its traffic.
	Goal Metric `json:"goal,omitempty"`

	GoodputKbps *float64 `json:"goodput_kbps"`
	JitterMS    *float64 `json:"jitter_ms"`
	// OnTime is a share of the Judged packets: those offered at least a deadline before the end.
	OnTime       *float64   `json:"on_time"`
	Judged       int64      `json:"judged,omitempty"`
	MOS          *float64   `json:"mos"`
	StallShare   *float64   `json:"stall_share"`
	CompletionMS Completion `json:"completion_ms"`
	// Transfers counts those that enter the completion times, the Unfinished among them.
	Transfers  int64 `json:"transfers,omitempty"`
	Unfinished int64 `json:"unfinished,omitempty"`
}

// Completion counts from a transfer's arrival until its last byte is acknowledged.
type Completion struct {
	Mean *float64 `json:"mean"`
	P50  *float64 `json:"p50"`
	P95  *float64 `json:"p95"`
}

func ms(d time.Duration) *float64 { return new(in(d, time.Millisecond)) }

func applicationOf(flow run.Flow, counted run.FlowOutcome, duration time.Duration) Application {
	a := Application{
		Name: flow.Name, Traffic: flow.Traffic, Goal: goalOf(flow), Judged: counted.Judged, MOS: counted.MOS, StallShare: counted.StallShare,
		GoodputKbps: new(float64(counted.ApplicationBytes) / 125 / duration.Seconds()), OnTime: Finite(float64(counted.OnTime) / float64(counted.Judged)),
	}
	if counted.Delivered > 1 {
		a.JitterMS = ms(counted.Jitter)
	}
	if t := counted.Transfers; t != nil && t.Finished+t.Unfinished > 0 {
		a.Transfers, a.Unfinished = t.Finished+t.Unfinished, t.Unfinished
		a.CompletionMS = Completion{ms(t.Completion.Mean), ms(t.Completion.P50), ms(t.Completion.P95)}
	}
	return a
}

func goalOf(flow run.Flow) Metric {
	switch {
	case flow.Traffic == run.Voice:
		return MOS
	case flow.Traffic == run.Video:
		return StallShare
	case flow.Traffic == run.TCP && flow.Bytes > 0:
		return MeanCompletion
	case flow.Traffic == run.TCP:
		return Goodput
	case flow.Deadline > 0:
		return OnTime
	case traffic.Paced(flow.Traffic):
		return MeanDelay
	}
	return Throughput
}

// Group is the flow's name, or else its kind.
func (a *Application) Group() string {
	if a.Goal == MeanCompletion {
		return cmp.Or(a.Name, "transfers")
	}
	return cmp.Or(a.Name, string(a.Traffic))
}

// Calls counts a run's calls, and those whose worse direction is usable.
func (r *Run) Calls() (calls, usable int) {
	var scores []*float64
	for i := range r.Flows {
		if r.Flows[i].Traffic == run.Voice {
			scores = append(scores, r.Flows[i].MOS)
		}
	}
	for call := range slices.Chunk(scores, 2) {
		if len(call) == 2 && call[0] != nil && call[1] != nil {
			if calls++; min(*call[0], *call[1]) >= UsableMOS {
				usable++
			}
		}
	}
	return calls, usable
}

func usableCalls(r *Run) *float64 {
	calls, usable := r.Calls()
	return Finite(float64(usable) / float64(calls))
}

const groupMark = " of "

// In returns the metric over one group's flows. It must be one of the [FlowMetrics].
func (m Metric) In(group string) Metric { return m + groupMark + Metric(group) }

// Whole undoes [Metric.In].
func (m Metric) Whole() (whole Metric, group string) {
	key, group, _ := strings.Cut(string(m), groupMark)
	return Metric(key), group
}

// DelayHistogram counts a run's delivered packets by their delay. Each count is of those up to its limit, and above the step before it in the E12 series.
type DelayHistogram struct {
	UpToMS  []float64 `json:"up_to_ms"`
	Packets []int64   `json:"packets"`
}

func histogramOf(flows []run.FlowOutcome) (h DelayHistogram) {
	for place, edge := range run.HistogramEdges {
		var packets int64
		for i := range flows {
			if counts := flows[i].Histogram; place < len(counts) {
				packets += counts[place]
			}
		}
		if packets > 0 {
			h.UpToMS, h.Packets = append(h.UpToMS, *ms(edge)), append(h.Packets, packets)
		}
	}
	return h
}
