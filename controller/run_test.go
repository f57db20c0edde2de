package controller_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments"
)

func TestLabAgreesWithTheEmulator(t *testing.T) {
	t.Parallel()
	// At 2 Mb/s a frame takes 5 ms, which a busy machine still sustains. Short
	// batches keep MORE's count from moving in large steps.
	const spec = `
algorithms: [%s]
flows: [{from: a, to: c}]
medium: {rate_mbps: 2}
warmup: 5s
duration: 12s
`
	for name, algorithm := range map[string]string{"etx": "etx", "more": shortMore} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec, testbed := fmt.Sprintf(spec, algorithm), labtest.Start(t, tableOf(lossyLine), nil).Path
			var mean float64
			for _, twin := range newCampaign(t, lossyLine, spec+"repetitions: 20").run("").Runs {
				mean += twin.ThroughputPPS / 20
			}
			inRealTime(t, func() string {
				inLab := newCampaign(t, lossyLine, spec+"repetitions: 1").run(testbed)
				if inLab.expectIntact(t, "lab"); math.Abs(inLab.Runs[0].ThroughputPPS/mean-1) > 0.1 {
					return fmt.Sprintf("%.1f packets/s in the lab and %.1f emulated; %q", inLab.Runs[0].ThroughputPPS, mean, inLab.Runs[0].Warnings)
				}
				return ""
			})
		})
	}
}

// everyAlgorithm is the line of a spec that lists all that run on a tier. Short generations let a slow host deliver some.
func everyAlgorithm(tier drivers.Tier) string {
	var names []string
	for _, algorithm := range protocol.Emulable() {
		if need(algorithm.Configure(nil)).CheckRadio(drivers.Info{Tier: tier}) != nil {
			continue
		}
		if slices.ContainsFunc(algorithm.Parameters(), func(p protocol.Parameter) bool { return p.Name == "generation" }) {
			names = append(names, "{name: "+algorithm.Name+", generation: 4}")
		} else {
			names = append(names, algorithm.Name)
		}
	}
	return "algorithms: [" + strings.Join(names, ", ") + "]"
}

func TestEveryAlgorithmDeliversInALab(t *testing.T) {
	t.Parallel()
	spec := everyAlgorithm(drivers.Lab) + `
flows: [{from: a, to: c}]
medium: {rate_mbps: 2, link_state: known}
warmup: 0s
duration: 2s
repetitions: 1
`
	const line = "from,to,p\na,b,0.8\nb,a,0.8\nb,c,0.8\nc,b,0.8\n"
	newCampaign(t, line, spec).run(labtest.Start(t, tableOf(line), nil).Path).expectIntact(t, "lab")
}

func TestBackpressureAndPARNDeliverInALab(t *testing.T) {
	t.Parallel()
	const spec = `
algorithms: [{name: backpressure, xor: true}, {name: parn, xor: true}]
flows: [{from: a, to: c}, {from: c, to: a}]
medium: {rate_mbps: 2, link_state: known}
warmup: 0s
duration: 2s
repetitions: 1
`
	// The ends sense each other, or they would only jam the relay.
	const line = "from,to,p\na,b,0.9\nb,a,0.9\nb,c,0.9\nc,b,0.9\na,c,0.1\nc,a,0.1\n"
	s := newCampaign(t, line, spec).run(labtest.Start(t, tableOf(line), nil).Path)
	s.expectIntact(t, "lab")
	for _, run := range s.Runs {
		if run.XORShare == 0 {
			t.Errorf("%s sent no XOR", run.Algorithm)
		}
	}
}

const multicastSpec = `
algorithms: [multicast-tree, multicast, {name: multicast, label: lifetime, objective: lifetime, marginals: measured}]
flows: [{from: a, to: [c, d], traffic: cbr, rate_pps: 10}]
medium: {rate_mbps: 2, link_state: known}
energy: {mains: [a], nodes: [{name: b, position_m: [0, 10]}]}
warmup: 0s
duration: 5s
repetitions: 1
`

func TestMulticastDeliversInALab(t *testing.T) {
	t.Parallel()
	s := newCampaign(t, lossyFive, multicastSpec).run(labtest.Start(t, tableOf(lossyFive), nil).Path)
	s.expectIntact(t, "lab")
	for _, run := range s.Runs {
		if run.Energy.UsedJ <= 0 {
			t.Errorf("%s used no energy", run.ID)
		}
	}
}

// faultyDevice lets a test step in at each frame of one node.
type faultyDevice struct {
	drivers.Device
	onSend   func(opened int32, rateMbps *float64) error
	onStatus func(*drivers.Status)

	opened, open atomic.Int32
	lastSend     atomic.Int64
}

type faultyPort struct {
	drivers.Port
	device *faultyDevice
}

func (d *faultyDevice) at(node string) func(string, drivers.Device) drivers.Device {
	return func(name string, device drivers.Device) drivers.Device {
		if name != node {
			return device
		}
		d.Device = device
		return d
	}
}

func (d *faultyDevice) Open(settings drivers.Settings) (drivers.Port, error) {
	port, err := d.Device.Open(settings)
	d.opened.Add(1)
	d.open.Add(1)
	return faultyPort{port, d}, err
}

func (p faultyPort) Send(frame []byte, rateMbps float64) error {
	p.device.lastSend.Store(time.Now().UnixNano())
	if p.device.onSend != nil {
		if err := p.device.onSend(p.device.opened.Load(), &rateMbps); err != nil {
			return err
		}
	}
	return p.Port.Send(frame, rateMbps)
}

func (p faultyPort) Status() (drivers.Status, error) {
	status, err := p.Port.Status()
	if p.device.onStatus != nil {
		p.device.onStatus(&status)
	}
	return status, err
}

func (p faultyPort) Close() error {
	p.device.open.Add(-1)
	return p.Port.Close()
}

func TestFailedRunIsMarkedAndTriedAgain(t *testing.T) {
	t.Parallel()
	device := &faultyDevice{onSend: func(opened int32, _ *float64) error {
		if opened == 1 {
			return errors.New("the adapter was unplugged")
		}
		return nil
	}}
	s := newCampaign(t, pair, shortRun).run(labtest.Start(t, tableOf(pair), device.at("b")).Path)
	s.expectIntact(t, "lab")
	expectText(t, "the failed attempts", s.Runs[0].FailedAttempts, "[b: the adapter was unplugged]")
	expectText(t, "the summary", s.Warnings, "the adapter was unplugged")
	if agents := s.Runs[0].Agents; len(agents) != 2 || agents[0].Channel != 6 || agents[0].ClockErrorMS <= 0 {
		t.Errorf("the agents are recorded as %+v", agents)
	}
}

func TestRunIsNeverRecordedUnderSettingsThatWereNotOnTheAir(t *testing.T) {
	t.Parallel()
	const twoRates = "from,to,p,rate_mbps\na,b,1,1\nb,a,1,1\na,b,1,11\nb,a,1,11\n"
	for cause, device := range map[string]*faultyDevice{
		"a: b heard its frames at 1 Mb/s, not 11": {onSend: func(_ int32, rateMbps *float64) error { *rateMbps = 1; return nil }},
		"a: the radio was on channel 1, not 6":    {onStatus: func(status *drivers.Status) { status.Channel = 1 }},
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			run := newCampaign(t, twoRates, shortRun).run(labtest.Start(t, tableOf(twoRates), device.at("a")).Path).Runs[0]
			if expectText(t, "the cause", run.Cause, cause); run.Status != "failed" || len(run.FailedAttempts) != 2 || len(run.Flows) != 0 {
				t.Errorf("got %+v", run)
			}
		})
	}
}

func TestSlowHostIsNamed(t *testing.T) {
	t.Parallel()
	device := &faultyDevice{onSend: func(int32, *float64) error { time.Sleep(15 * time.Millisecond); return nil }}
	s := newCampaign(t, pair, shortRun).run(labtest.Start(t, tableOf(pair), device.at("a")).Path)
	expectText(t, "the warnings", s.Runs[0].Warnings, "a could not keep up")
	expectText(t, "the summary", s.Warnings, "could not keep up")
}

func TestStarvedFlowIsAResult(t *testing.T) {
	t.Parallel()
	run := newCampaign(t, pair, shortRun+"events: [{at: 0s, down: b}]").run(labtest.Start(t, tableOf(pair), nil).Path).Runs[0]
	if run.Status != "ok" || len(run.FailedAttempts) != 0 || run.Flows[0].Offered == 0 || run.Flows[0].Delivered != 0 {
		t.Errorf("got %+v", run)
	}
}

func TestWhatCannotRunIsRefusedBeforeAnythingDoes(t *testing.T) {
	t.Parallel()
	const atEleven = "from,to,p,rate_mbps\na,b,1,11\nb,a,1,11\n"
	tb := labtest.Start(t, tableOf(atEleven), nil)
	for message, c := range map[string]*campaign{
		"use mac: dcf":             newCampaign(t, pair, shortRun+"sweep: {medium.mac: [dcf, slotted]}"),
		"use signalling: inband":   newCampaign(t, pair, shortRun+"sweep: {medium.signalling: [ideal]}"),
		"use handshake: pipelined": newCampaign(t, pair, strings.Replace(shortRun, "[etx]", "[{name: dorcd, handshake: strict}]", 1)),
		"must be in the testbed":   newCampaign(t, lossyFive, shortRun),
		"the lab's link table":     newCampaign(t, pair, shortRun+"sweep: {medium.rate_mbps: [2]}"),
	} {
		_, err := c.try(t.Context(), tb.Path)
		_, isInput := errors.AsType[*experiments.InputError](err)
		if _, missing := os.Stat(c.path("out")); !isInput || missing == nil {
			t.Errorf("%s: %v is not bad input, or a folder was made", message, err)
		}
		expectText(t, "the refusal", err, message)
	}
}

func TestOtherLinksInTheLabAreNoted(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, pair, shortRun)
	c.run(labtest.Start(t, tableOf(lossyFive), nil).Path).expectIntact(t, "lab")
	expectText(t, "the notes", c.notes, "the lab's decides what is lost")
	stored, _ := os.ReadFile(c.path("out", "campaign.json"))
	expectText(t, "campaign.json", string(stored), `"lab_links"`)
}

func TestInterruptedRepetitionIsRunAgainWholeAndOrderIsShuffled(t *testing.T) {
	t.Parallel()
	spec := strings.NewReplacer("[etx]", "[etx, {name: etx, label: b}, {name: etx, label: c}]", "1s", "200ms", "repetitions: 1", "repetitions: 3").Replace(shortRun)
	c, tb := newCampaign(t, pair, spec), labtest.Start(t, tableOf(pair), nil)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	c.onProgress = func(progress experiments.Progress) {
		if progress.Finished == 4 {
			interrupt()
		}
	}
	if _, err := c.try(ctx, tb.Path); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	// It is resumed the next day.
	for _, path := range need(filepath.Glob(c.path("out", "runs", "*.json"))) {
		yesterday := `"ended": "` + time.Now().Add(-24*time.Hour).Format(time.RFC3339Nano) + `"`
		if err := os.WriteFile(path, regexp.MustCompile(`"ended": "[^"]*"`).ReplaceAll(need(os.ReadFile(path)), []byte(yesterday)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	resumedAt := time.Now()
	c.onProgress = nil
	s := c.run(tb.Path)

	ended := map[string]time.Time{}
	orders := make([][]string, 3)
	for _, run := range s.Runs {
		ended[run.ID] = need(time.Parse(time.RFC3339, run.Ended))
		if ended[run.ID].After(resumedAt) != (run.Repetition > 0) || run.Sitting != 1+min(run.Repetition, 1) {
			t.Errorf("%s ended at %v in sitting %d, and the campaign resumed at %v", run.ID, ended[run.ID], run.Sitting, resumedAt)
		}
		orders[run.Repetition] = append(orders[run.Repetition], run.ID)
	}
	expectText(t, "the pairs by sitting", s.Comparison[len(s.Comparison)/3].Versus, "{3 [{1 1} {2 2}]}")
	firsts := map[byte]bool{}
	for _, ids := range orders {
		firsts[slices.MinFunc(ids, func(a, b string) int { return ended[a].Compare(ended[b]) })[0]] = true
	}
	if len(s.Runs) != 9 || len(firsts) < 2 {
		t.Errorf("%d runs, and only %d algorithms ever went first", len(s.Runs), len(firsts))
	}
}

func TestApplicationsRunInALab(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, lossyLine, `
algorithms: [etx, etx-unicast]
flows:
  - {from: a, to: b, traffic: voice}
  - {from: b, to: c, traffic: video, rate_kbps: 50}
  - {from: c, to: a, traffic: tcp, bytes: 10000}
  - {from: b, to: a, traffic: trace, file: sizes.csv, deadline: 2s}
medium: {link_state: known}
warmup: 0s
duration: 3s
repetitions: 1
`)
	if err := os.WriteFile(c.path("sizes.csv"), []byte("time,bytes\n0,100\n0.5,275\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	testbed := labtest.Start(t, tableOf(lossyLine), nil).Path
	inRealTime(t, func() string {
		_ = os.RemoveAll(c.path("out"))
		s := c.run(testbed)
		s.expectIntact(t, "lab")
		for _, run := range s.Runs {
			// Over 3 s, 10,000 bytes are 26.67 kb/s, and 375 are 1.
			if f := run.Flows; min(*f[0].MOS, *f[1].MOS) < 3.6 || *f[2].StallShare > 0.1 || math.Abs(f[3].GoodputKbps-26.67) > 0.01 || f[4].GoodputKbps != 1 || *f[4].OnTime != 1 {
				return fmt.Sprintf("%s: MOS %g and %g, %g stalled, %+v; %q", run.ID, *f[0].MOS, *f[1].MOS, *f[2].StallShare, f[3:], run.Warnings)
			}
		}
		return ""
	})
}
