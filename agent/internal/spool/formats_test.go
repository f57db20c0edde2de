package spool

import (
	"math/bits"
	"reflect"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/tally"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// The spools are those of a lab's three agents, of the first release. The figures are what its
// controller stored of the same run, and capinfos counted the frames in its captures.
func TestARunSpooledByTheFirstReleaseOpensWhole(t *testing.T) {
	var reports []run.NodeReport
	for i, node := range []string{"a", "b", "c"} {
		entries, frames, readings := pullAll(openCopy(t, "release1/run-"+node+".spool"), 0), 0, 0
		for _, entry := range entries {
			if frames += len(entry.Capture); entry.Reading != nil {
				readings++
			}
		}
		end := entries[len(entries)-1].End
		if frames != []int{560, 666, 510}[i] || readings != 2 || end.Failure != "" || end.Conditions.Channel != 6 || *end.Conditions.CPUShare != 1 {
			t.Errorf("%s has %d frames, %d readings and the end %+v", node, frames, readings, end)
		}
		reports = append(reports, end.Report)
	}
	flows := []run.Flow{{From: 0, To: []mesh.NodeID{2}}, {From: 2, To: []mesh.NodeID{0}}}
	outcome := must(tally.New(run.Scenario{Flows: flows}).Outcome(drivers.Lab, reports))
	lost := func(packets int64) map[protocol.Reason]int64 {
		return map[protocol.Reason]int64{"retry_limit": packets}
	}
	for i, want := range []run.Fates{{Accepted: 74, Delivered: 42, Held: 1, Dropped: lost(31)}, {Accepted: 40, Delivered: 20, Held: 1, Dropped: lost(19)}} {
		if got := outcome.Flows[i].Fates; !reflect.DeepEqual(got, want) {
			t.Errorf("flow %d has the fates %+v, want %+v", i, got, want)
		}
	}
	want := run.SinkReport{
		Delivered: 42, Delay: run.Delay{Mean: 16419681, P50: 10367000, P95: 44287000, P99: 65994209}, LongestGap: 222487279, MeanHops: 2,
		Recoveries: []run.Recovery{{At: time.Second, Took: new(75309149 * time.Nanosecond), BeforePPS: 22, AfterPPS: 21.628850310751044}},
	}
	if got := outcome.Flows[0]; !reflect.DeepEqual(got.SinkReport, want) || got.Offered != 74 {
		t.Errorf("got %+v, want %+v", got, want)
	}
	data, control := int64(0), int64(0)
	for _, report := range reports {
		data, control = data+report.Frames.Data, control+report.Frames.Control
	}
	if data != 192 || control != 611 || reports[0].Foreign != 9 || reports[1].UsedJ != 0.12051119999999998 || outcome.Drops["retry_limit"] != 50 {
		t.Errorf("the reports are %+v", reports)
	}
}

// The survey that the same release made of it says that b heard 89 frames of a's 100, and 79 of c's.
func TestASoundingSpooledByTheFirstReleaseOpensWhole(t *testing.T) {
	sent, heard, traced := uint32(0), uint32(0), 0
	for _, job := range []string{"sounding-b", "sounding-b-rest"} {
		report := pullAll(openCopy(t, "release1/"+job+".spool"), 0)[0].End.Sounding
		for _, burst := range report.Sent {
			sent += burst.Frames
		}
		for _, burst := range report.Heard {
			heard += burst.ByRateKbps[2000]
			for _, eight := range burst.Trace {
				traced += bits.OnesCount8(eight)
			}
		}
	}
	if sent != 100 || heard != 89+79 || traced != 89+79 {
		t.Errorf("%d sent, %d heard and %d traced", sent, heard, traced)
	}
}

// The file has every field of an entry, so this fails if one is renamed.
func TestFormat2StillOpens(t *testing.T) {
	entries := pullAll(openCopy(t, "format2.spool"), 0)
	if len(entries) != 1 || entries[0].End.Report.Sinks[1].Delay.P99 != 1 || entries[0].End.Conditions.Others.Networks[0].Name != "x" {
		t.Errorf("it holds %+v", entries)
	}
}
