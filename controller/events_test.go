package controller_test

import (
	"bufio"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/experiments"
)

func TestALabFollowsATableOverTimeAndEvents(t *testing.T) {
	t.Parallel()
	const links = "time,from,to,p\n0,b,c,1\n0,c,b,1\n10,b,c,0\n"
	c := newCampaign(t, links, `
algorithms: [etx]
flows: [{name: f, from: b, to: c, traffic: cbr, rate_pps: 50}]
medium: {link_state: known}
sweep: {topology.speed: [10]}
warmup: 0s
duration: 5s
repetitions: 1
events:
  - {at: 3s, link: {from: b, to: c, p: 1}}
  - {at: 4s, stop: f}
  - {at: 4s, interfere: {from: c, for: 500ms, rate_pps: 20}}
`)
	// The lab's nodes are numbered differently from the spec's.
	s := c.run(labtest.Start(t, tableOf("from,to,p\na,b,1\nb,c,1\nc,b,1\n"), nil).Path)
	s.expectIntact(t, "lab")
	series := need(os.Open(c.path("out", "series", s.Runs[0].ID+".jsonl")))
	defer func() { _ = series.Close() }()
	var delivered []int
	for lines := bufio.NewScanner(series); lines.Scan(); {
		var sample struct{ Delivered []int }
		need(0, json.Unmarshal(lines.Bytes(), &sample))
		delivered = append(delivered, sample.Delivered...)
	}
	if flow := s.Runs[0].Flows[0]; delivered[0] < 25 || delivered[2] > 15 || flow.Offered != 200 || flow.Delivered != 200 {
		t.Errorf("delivered %v of %d; want a gap from 1s to 3s, and nothing offered after 4s", delivered, flow.Offered)
	}
	var run struct{ Agents []struct{ Foreign int } }
	if need(0, json.Unmarshal(need(os.ReadFile(c.path("out", "runs", s.Runs[0].ID+".json"))), &run)); run.Agents[0].Foreign < 5 || run.Agents[0].Foreign > 10 {
		t.Errorf("b heard %d of 10 interfering frames", run.Agents[0].Foreign)
	}
}

func TestRadiosCannotFollowATableOverTime(t *testing.T) {
	c := newCampaign(t, "time,from,to,p\n0,a,b,1\n0,b,a,1\n0.5,a,b,0\n", shortRun)
	radios := labtest.Start(t, tableOf(pair), nil)
	radios.Medium = ""
	need(0, radios.Write(radios.Path))
	_, err := c.try(t.Context(), radios.Path)
	expectText(t, "the refusal", err, "only a model can change a link")
}

func TestAPacketIsFollowedThroughRealAgents(t *testing.T) {
	t.Parallel()
	agents := need(controller.Open(labtest.Start(t, tableOf(pair), nil).Path))
	defer agents.Close()
	campaign := need(experiments.Load(t.Context(), newCampaign(t, pair, shortRun).path("spec.yaml")))
	var text strings.Builder
	need(0, need(campaign.Trace(t.Context(), experiments.TraceOptions{Packet: new(uint32(5)), Testbed: agents})).WriteText(&text, false))
	for _, want := range []string{"etx_r000 (lab)", "sends a frame at 11 Mb/s, heard by b", "Delivered after"} {
		expectText(t, "the trace", text.String(), want)
	}
}
