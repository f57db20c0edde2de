package controller_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/gpio/gpiotest"

	"github.com/overhear-testbed/overhear/agent/daemon"
	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/check"
	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/drivers/emu"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/drivers/radiotest"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	triangle  = "from,to,p\na,b,1\nb,a,1\nb,c,1\nc,b,1\na,c,1\nc,a,1\n"
	lossyLine = "from,to,p\na,b,0.8\nb,a,0.8\nb,c,0.8\nc,b,0.8\na,c,0.3\nc,a,0.3\n"
	// The ends of hiddenLine do not sense each other.
	hiddenLine = "from,to,p\na,b,0.9\nb,a,0.9\nb,c,0.9\nc,b,0.9\n"
)

func adapterLab(tb testing.TB, name, links string) string {
	return labtest.StartWith(tb, need(air.FindAdapter(name)), tableOf(links), nil).Path
}

// inRealTime passes if one of three tries does. A host that stalls spoils a try, and a fault spoils all.
func inRealTime(t *testing.T, try func() (problem string)) {
	t.Helper()
	var problems []string
	for range 3 {
		problem := try()
		if problem == "" {
			return
		}
		problems = append(problems, problem)
	}
	t.Error(strings.Join(problems, "\n"))
}

// saturate has three neighbours send all they can. It returns the share of frames that found at
// most 4 ahead of them in the chip, and how busy the channel was, over the emulator's.
func saturate(tb testing.TB, chipFrames int, phy drivers.PHY, rateMbps float64, length time.Duration) (within4, full float64) {
	adapter := need(air.FindAdapter("mt76x2u"))
	adapter.QueueFrames = chipFrames
	bed := labtest.StartWith(tb, adapter, tableOf(triangle), nil)
	agents, sounding := fleet.New(bed), &run.Sounding{FrameBytes: turns.DataBytes, Length: length + 200*time.Millisecond}
	defer agents.Close()
	config := medium.Default()
	config.PHY, config.RateMbps, config.Access = phy, rateMbps, phy.AdapterTiming().Access()
	emulated := need(emu.New(tableOf(triangle), config, 1))
	for node := range mesh.NodeID(3) {
		sounding.Bursts = append(sounding.Bursts, run.Burst{Sender: node, Length: length, Frames: math.MaxInt32})
		_ = emulated.Radio(node).Start(&radiotest.Station{Frames: radiotest.Endless, Tx: drivers.Tx{Bytes: turns.DataBytes}})
	}
	if err := agents.Reserve(tb.Context(), "", bed.Names(), nil); err != nil {
		tb.Fatal(err)
	}
	parts, status, err := agents.Play(tb.Context(), fleet.Job{Nodes: bed.Names(), Settings: bed.Settings(phy, rateMbps, 0, nil), Sounding: sounding})
	if err != nil || emulated.RunUntil(tb.Context(), length) != nil {
		tb.Fatal(err)
	}
	// These count the driver's queue too, or a chip of 4 could not fail.
	var all float64
	for ahead, frames := range status.FoundAhead {
		if all += float64(frames); ahead <= 4 {
			within4 += float64(frames)
		}
	}
	return within4 / all, float64(parts[0].End.Conditions.Busy) / float64(emulated.Medium().Busy(length, 0))
}

func TestAChipsQueueStaysShortBesideSaturatedNeighbours(t *testing.T) {
	for _, chipFrames := range []int{4, 16, 64} {
		t.Run(fmt.Sprint(chipFrames), func(t *testing.T) {
			t.Parallel()
			inRealTime(t, func() string {
				if within4, full := saturate(t, chipFrames, drivers.PHY11b, 5.5, 4*time.Second); within4 < 0.95 || full < 0.85 {
					return fmt.Sprintf("%.3f of the frames found at most 4 ahead, and the channel was %.2f times as full as emulated", within4, full)
				}
				return ""
			})
		})
	}
}

// BenchmarkChipQueue is that test at the slowest, the usual and the fastest rate.
func BenchmarkChipQueue(b *testing.B) {
	for _, chipFrames := range []int{4, 16, 64} {
		for _, rate := range []float64{1, 11, 54} {
			b.Run(fmt.Sprintf("%d/%gMbps", chipFrames, rate), func(b *testing.B) {
				for b.Loop() {
					within4, full := saturate(b, chipFrames, phyOf(rate), rate, 10*time.Second)
					b.ReportMetric(0, "ns/op")
					b.ReportMetric(within4, "share-within-4")
					b.ReportMetric(full, "x-emulator-busy")
				}
			})
		}
	}
}

// phyOf takes 802.11a for OFDM, where an adapter that is stuck sends 6 Mb/s.
func phyOf(rateMbps float64) drivers.PHY {
	for _, phy := range drivers.PHYs() {
		if slices.Contains(phy.RatesMbps(), rateMbps) {
			return phy
		}
	}
	return ""
}

// Short batches keep the count of a short run from moving in large steps.
const shortMore, shortHandoff = "{name: more, generation: 16}", "{name: handoff, generation: 16}"

// overEmulator gives each algorithm's throughput on a testbed over the emulator's
// mean, with the access time that the run recorded. It lasts for about so many frames.
func overEmulator(tb testing.TB, testbed, links string, rateMbps float64, frames int, algorithms string) map[string]float64 {
	const repetitions = 8
	length := time.Duration(frames) * turns.FrameTime(phyOf(rateMbps), rateMbps, turns.DataBytes)
	spec := fmt.Sprintf(`
algorithms: [%s]
flows: [{from: a, to: c}]
warmup: %v
duration: %v
medium: {model: graph, phy: %s, rate_mbps: %g, link_state: known`, algorithms, (length / 4).Round(time.Millisecond), length.Round(time.Millisecond), phyOf(rateMbps), rateMbps)
	measured := newCampaign(tb, links, spec+"}\nrepetitions: 1").run(testbed)
	measured.expectIntact(tb, "lab")
	agents := measured.Runs[0].Agents
	accessUS := cmp.Or(agents[0].AccessUS, agents[1].AccessUS, agents[2].AccessUS, float64(phyOf(rateMbps).AdapterTiming().Access().Microseconds()))
	emulated := newCampaign(tb, links, fmt.Sprintf("%s, access: %gus}\nrepetitions: %d", spec, accessUS, repetitions)).run("")
	ratios := map[string]float64{}
	for _, run := range measured.Runs {
		var mean float64
		for _, twin := range emulated.Runs {
			if twin.Algorithm == run.Algorithm {
				mean += twin.ThroughputPPS / repetitions
			}
		}
		if ratios[run.Algorithm] = run.ThroughputPPS / mean; len(run.Warnings) > 0 {
			tb.Log(run.Algorithm, run.Warnings)
		}
	}
	return ratios
}

func TestEachAdapterAgreesWithTheEmulator(t *testing.T) {
	for _, name := range air.AdapterNames() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			testbed := adapterLab(t, name, lossyLine)
			inRealTime(t, func() (problem string) {
				for algorithm, ratio := range overEmulator(t, testbed, lossyLine, 6, 2500, "etx, "+shortMore+", "+shortHandoff) {
					if math.Abs(ratio-1) > 0.15 {
						problem += fmt.Sprintf("%s delivers %.2f times as much as emulated. ", algorithm, ratio)
					}
				}
				return problem
			})
		})
	}
}

// Gaps in the air would let through acknowledgements that a hidden sender jams, and raise MORE's throughput.
// Its lower bound is the limit that docs/pacing.md states.
func TestHiddenSenderAgreesWithTheEmulator(t *testing.T) {
	t.Parallel()
	testbed := adapterLab(t, "mt76x2u", hiddenLine)
	inRealTime(t, func() string {
		ratios := overEmulator(t, testbed, hiddenLine, 6, 2500, "etx, "+shortMore)
		if math.Abs(ratios["etx"]-1) > 0.15 || ratios["more"] < 0.7 || ratios["more"] > 1.15 {
			return fmt.Sprint("the throughputs over the emulator's are ", ratios)
		}
		return ""
	})
}

func TestCheckMeasuresEachAdapter(t *testing.T) {
	// SIFS of 16 us, two slots of 20, and 7.5 slots of backoff.
	for name, want := range map[string]struct {
		behaviour string
		accessUS  float64
	}{
		"mt76x2u": {"none true", 206}, "rt2800usb": {"late true", 206}, "ath9k_htc": {"prompt false", 206}, "rtw88": {"none false", 16 + 40 + 67.5},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			testbed, options := adapterLab(t, name, triangle), controller.CheckOptions{PHY: drivers.PHY11a, RateMbps: 6}
			if name == "rt2800usb" {
				options.RateMbps = 24 // a slower frame outlasts the wait for the first poll
			}
			inRealTime(t, func() (problem string) {
				checkup := need(controller.Check(t.Context(), testbed, options))
				if checkup.AccessUS == nil {
					return "the access time was not measured"
				} else if len(checkup.Pairs) != 2 || math.Abs(*checkup.AccessUS-want.accessUS) > 25 {
					problem = fmt.Sprintf("%d pairs, and an access time of %g us. ", len(checkup.Pairs), *checkup.AccessUS)
				}
				for _, node := range checkup.Nodes {
					// Other tests do make the host late.
					findings := slices.DeleteFunc(node.Findings, func(f check.Finding) bool { return f.Check == "host" })
					if got := fmt.Sprint(*node.Echo, " ", *node.CountsBusy); got != want.behaviour || len(findings) > 0 || node.Driver != "lab:"+name {
						problem += fmt.Sprintf("%s: %s, %+v. ", node.Name, got, findings)
					}
				}
				return problem
			})
		})
	}
}

// jittery is a host that passes each frame up at a random moment.
type jittery struct{ drivers.Device }

type jitteryPort struct{ drivers.Port }

func (j jittery) Open(s drivers.Settings) (drivers.Port, error) {
	port, err := j.Device.Open(s)
	return jitteryPort{port}, err
}

func (p jitteryPort) Read(event *drivers.Event) error {
	if rand.IntN(5) == 0 {
		time.Sleep(rand.N(12 * time.Millisecond))
	}
	return p.Port.Read(event)
}

func TestALateHostGivesNoAccessTimeRatherThanAWrongOne(t *testing.T) {
	t.Parallel()
	bed := labtest.StartWith(t, need(air.FindAdapter("mt76x2u")), tableOf(pair), func(_ string, d drivers.Device) drivers.Device { return jittery{d} })
	run := newCampaign(t, pair, shortRun).run(bed.Path).Runs[0]
	measured := cmp.Or(run.Agents[0].AccessUS, run.Agents[1].AccessUS)
	if measured == 0 {
		expectText(t, "the warnings", run.Warnings, "the 200µs that Linux sets stands in")
	} else if math.Abs(measured-200) > 100 {
		t.Errorf("200 us was measured as %g", measured)
	}
}

func TestAStuckRateIsNamedWithOrWithoutEchoes(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"ath9k_htc", "rtw88"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			testbed := adapterLab(t, name, pair)
			for _, node := range need(controller.Check(t.Context(), testbed, controller.CheckOptions{PHY: drivers.PHY11g})).Nodes {
				if expectText(t, "check", node.Findings, "asked for 24 Mb/s"); node.Status != "warning" || *node.RateMbps != 1 {
					t.Errorf("got %+v", node)
				}
			}
			expectText(t, "the run", newCampaign(t, pair, shortRun).run(testbed).Runs[0].Cause, "a: b heard its frames at 1 Mb/s, not 11")
		})
	}
}

func TestFramesThatOutlastTheirTurnAreNotSurveyed(t *testing.T) {
	t.Parallel()
	options := controller.SurveyOptions{RatesMbps: []float64{1, 11}, Frames: 25, FrameBytes: 2200} // too long for many to be heard in a turn
	links := need(controller.Survey(t.Context(), adapterLab(t, "rtw88", pair), options)).Links
	for _, link := range links {
		if link.RateMbps != 1 || link.P != 1 || len(links) != 2 {
			t.Errorf("a perfect link at 1 Mb/s was measured as %+v", link)
		}
	}
}

func TestRunsRecordTheAdapterAndTheTwinUsesIt(t *testing.T) {
	t.Parallel()
	const spec = `
algorithms: [etx]
flows: [{from: a, to: b}]
medium: {phy: 11a, rate_mbps: 24}
packet_bytes: 400
survey_frames: 25
warmup: 1s
duration: 2s
repetitions: 1
`
	testbed := adapterLab(t, "mt76x2u", pair)
	inRealTime(t, func() string {
		c := newCampaign(t, pair, spec)
		run := c.run(testbed).Runs[0]
		var twin strings.Builder
		if err := need(experiments.MakeTwin(t.Context(), c.path("out"))).WriteJSON(&twin); err != nil {
			t.Fatal(err)
		}
		var compared struct {
			Errors []struct {
				Throughput struct{ Error float64 } `json:"throughput_pps"`
			}
		}
		// With the standard's access time the twin would be a third too fast.
		if err := json.Unmarshal([]byte(twin.String()), &compared); err != nil || math.Abs(compared.Errors[0].Throughput.Error) > 0.15 {
			return fmt.Sprint("the twin is off: ", compared, err)
		}
		if a := run.Agents[0]; a.Echo != "none" || math.Abs(a.AccessUS-206) > 40 {
			return fmt.Sprintf("the agent is recorded as %+v", a)
		}
		return ""
	})
}

// hanging is an adapter whose chip takes so many frames, and then none until its power is cut.
type hanging struct {
	drivers.Device
	gpiotest.Pin
	refuses bool
	left    atomic.Int64
}

type hangingPort struct {
	drivers.Port
	*hanging
}

func (h *hanging) Out(level gpio.Level) error {
	if level == gpio.High {
		h.left.Store(math.MaxInt64)
	}
	return h.Pin.Out(level)
}

func (h *hanging) Open(s drivers.Settings) (drivers.Port, error) {
	port, err := h.Device.Open(s)
	return hangingPort{port, h}, err
}

func (p hangingPort) Send(frame []byte, rateMbps float64) error {
	switch {
	case p.left.Add(-1) >= 0:
		return p.Port.Send(frame, rateMbps)
	case p.refuses:
		return drivers.ErrBusy
	}
	return nil
}

func TestOnlyARadioThatNobodyHearsIsHung(t *testing.T) {
	t.Parallel()
	const (
		spec = "algorithms: [etx]\nmedium: {rate_mbps: 2, link_state: known}\nwarmup: 0s\nduration: 3s\nrepetitions: 1\n"
		// The trains that measure the access time come first.
		inTheRun = 3*48 + 20
		lone     = "flows: [{from: b, to: c}]"
	)
	for name, c := range map[string]struct {
		adapter, flows string
		left           int64
		refuses        bool
	}{
		"healthy":                    {"mt76x2u", lone, math.MaxInt64, false},
		"mute from the start":        {"mt76x2u", lone, 0, false},
		"full":                       {"mt76x2u", lone, inTheRun, true},
		"without its echoes":         {"rt2800usb", lone, inTheRun, false},
		"mute while others are busy": {"mt76x2u", "flows: [{from: b, to: c}, {from: a, to: c}]", inTheRun, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := &hanging{Pin: gpiotest.Pin{N: "GPIO17"}, refuses: c.refuses}
			b.left.Store(c.left)
			bed := labtest.StartWith(t, need(air.FindAdapter(c.adapter)), tableOf(triangle), nil, func(node string, config *daemon.Config) {
				switch node {
				case "a":
					config.Relays = []power.Relay{{Pin: b, Cuts: gpio.High}}
				case "b":
					b.Device, config.Device = config.Device(node, ""), func(_, _ string) drivers.Device { return b }
				}
			})
			campaign := newCampaign(t, triangle, spec+c.flows)
			s := campaign.run(equip(t, bed, map[string]string{"b": "power: {relay: GPIO17, host: a}"}))
			if s.expectIntact(t, "lab"); name != "healthy" {
				expectText(t, "the attempts", s.Runs[0].FailedAttempts, "[b: no neighbour heard what it sent")
				expectText(t, "the warnings", s.Runs[0].Warnings, "b was power-cycled")
			} else if len(s.Runs[0].FailedAttempts) > 0 || strings.Contains(fmt.Sprint(campaign.notes), "power-cycling") {
				t.Errorf("got %v and %v", s.Runs[0].FailedAttempts, campaign.notes)
			}
		})
	}
}

func TestARadioThatAHiddenSenderJamsIsNotHung(t *testing.T) {
	t.Parallel()
	const spec = `
algorithms: [etx]
flows: [{from: a, to: b}]
events: [{at: 0s, interfere: {from: c, for: 4s}}]
medium: {rate_mbps: 1, link_state: known, model: graph}
warmup: 0s
duration: 4s
repetitions: 1
`
	testbed := adapterLab(t, "mt76x2u", hiddenLine)
	// A late jammer leaves a gap, through which a frame can pass.
	inRealTime(t, func() string {
		run := newCampaign(t, hiddenLine, spec).run(testbed).Runs[0]
		if run.Status != "ok" || len(run.FailedAttempts) > 0 {
			t.Errorf("got %+v", run)
		} else if run.Flows[0].Delivered > 0 || !strings.Contains(fmt.Sprint(run.Warnings), "nobody heard a in the last") {
			return fmt.Sprintf("a was heard: %+v", run)
		}
		return ""
	})
}
