package check

import (
	"fmt"
	"maps"
	"net"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func network(names []string, p func(from, to int) float64) *mesh.Table {
	var links []mesh.Link
	for from := range names {
		for to := range names {
			for _, rate := range drivers.PHY11b.RatesMbps() {
				if from != to {
					links = append(links, mesh.Link{From: mesh.NodeID(from), To: mesh.NodeID(to), P: p(from, to), RateMbps: rate})
				}
			}
		}
	}
	return must(mesh.NewTable(names, links))
}

func checked(t *testing.T, bed *testbed.Testbed) *Report {
	f := fleet.New(bed)
	defer f.Close()
	return must(Run(t.Context(), f, bed, bed.Settings(drivers.PHY11b, 5.5, 0, nil), func(string) {}))
}

// verdict has a line for each finding. A busy machine makes any node slow or late, so those are left out unless asked for.
func verdict(n *Node, withTiming bool) string {
	var lines []string
	for _, f := range n.Findings {
		if timing := f.Check == "pace" || f.Check == "host" || f.Check == "clock" || f.Check == "echoes" || f.Check == "disk"; withTiming || !timing || f.Status == Failed {
			lines = append(lines, fmt.Sprintf("%s %s: %s; %s", f.Status, f.Check, f.Problem, f.Remedy))
		}
	}
	return strings.Join(lines, "\n")
}

func TestAHealthyLossyLinePasses(t *testing.T) {
	t.Parallel()
	line := network([]string{"a", "b", "c", "d", "e"}, func(from, to int) float64 {
		return []float64{0, 0.7, 0.15, 0, 0}[max(from-to, to-from)]
	})
	report := checked(t, labtest.Start(t, line, nil))
	// 192 us of preamble, 1076 bytes at 5.5 Mb/s, DIFS and 15.5 slots take 2118 us.
	if !report.Passed || report.Tier != "lab" || report.AirFramesPerSecond != 472 {
		t.Errorf("got %+v", report)
	}
	for _, n := range report.Nodes {
		if verdict(n, false) != "" || *n.RateMbps != 5.5 || *n.FrequencyMHz != 2437 || *n.FramesPerSecond > 1.1*472 || n.NotChecked["power"] == "" {
			t.Errorf("got %+v", n)
		}
	}
	if first := report.Nodes[0]; !slices.Equal(first.Hears, []string{"b", "c"}) || !slices.Equal(first.HeardBy, first.Hears) {
		t.Errorf("a hears %v, and is heard by %v", first.Hears, first.HeardBy)
	}
}

func TestEachFaultIsPinnedOnItsNode(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]map[string]string{
		"sending": {
			"stuck":      `^warning rate: it ignores the rate: asked for 5.5 Mb/s, \S+ heard 2; it is usable only at 2 Mb/s.*$`,
			"wandering":  `^failed rate: it keeps to no rate.* heard \[5.5 11\].*$`,
			"retrying":   `^failed retries: it repeats frames unseen.*$`,
			"reordering": `^warning order: it reorders frames.*$`,
			"dropping":   `^failed echoes: .*never reported.*$`,
			"full":       `^warning queue: .*$`,
			"slow":       `warning pace: it sustains 1?\d\d frames/s, where 5.5 Mb/s carries 472`,
			"mute":       `^failed unheard: nobody hears it, though it hears .*; its driver may drop.*$`,
		},
		"receiving": {
			"deaf":         `^failed deaf: it hears nobody, though it is heard by .*; monitor mode.*$`,
			"doubling":     `^warning retries: it passes frames up twice.*$`,
			"misreporting": `^failed rate: it misreports rates.*$`,
			"scanning":     `^failed channel: .* most at 2442 MHz.*$`,
			"overflowing":  `^warning drops: its kernel dropped 40 .*$`,
			"held":         `failed channel: its radio was set to channel 6, but is on 11; stop NetworkManager`,
			"mirror":       `^$`,
			"corrupting":   `^$`,
		},
		"setting up": {
			"loud":      `^failed power: its power setting has no effect: 10 dB less.*$`,
			"blocked":   `^failed radio: rfkill blocks the radio; $`,
			"unplugged": `^failed radio: the adapter was unplugged; $`,
			"brcmfmac":  `^failed radio: phy0 has no monitor mode; $`,
			"abroad":    `^failed channel: in the regulatory domain "00", channel 6 is for listening only \(no-IR\); use one of the channels 1, 2, 3, 4, 5, 7,.*$`,
			"alien":     `^failed radio: its radio is of the tier hardware, but the others are lab.*$`,
			"dead":      `^failed agent: no answer from .*$`,
			"swapped":   `^failed agent: this is sound, not swapped; .*$`,
			"sound too": `^$`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want["sound"] = `^$`
			var powers *sync.Map
			if want["loud"] != "" {
				powers = &sync.Map{}
			}
			table := network(slices.Sorted(maps.Keys(want)), func(int, int) float64 { return 0.9 })
			bed := labtest.Start(t, table, func(node string, d drivers.Device) drivers.Device { return faultyRadio{d, faults[node], powers} })
			bed.Radio.TxPowerDBm = new(15)
			miswire(bed)
			report := checked(t, bed)
			for _, n := range report.Nodes {
				if got := verdict(n, n.Name == "slow"); !regexp.MustCompile(want[n.Name]).MatchString(got) {
					t.Errorf("%s:\n%s\nwant %s", n.Name, got, want[n.Name])
				}
				if n.Name == "stuck" && (n.Status != Warning || *n.RateMbps != 2) ||
					n.Name == "sound" && powers != nil && (*n.SignalStepDB < 9 || *n.SignalStepDB > 11) {
					t.Errorf("got %+v", n)
				}
			}
			if report.Passed {
				t.Error("the testbed passed")
			}
		})
	}
}

func miswire(bed *testbed.Testbed) {
	for i, node := range bed.Nodes {
		switch node.Name {
		case "dead":
			listener := must(net.Listen("tcp", "127.0.0.1:0"))
			bed.Nodes[i].Address = listener.Addr().String()
			_ = listener.Close()
		case "swapped":
			bed.Nodes[i].Address = must(bed.Lookup("sound")).Address
		}
	}
}

func TestWhatAHostSaysOfItself(t *testing.T) {
	for want, judge := range map[string]func(*Node){
		"failed version":  func(n *Node) { n.judgeVersion(api.Description{Level: api.Level + 1}, "") },
		"warning version": func(n *Node) { n.judgeVersion(api.Description{Level: api.Level, Version: "v1"}, "v2") },
		"failed disk":     func(n *Node) { n.judgeMachine(api.Machine{FreeBytes: new(uint64(0))}) },
		"warning disk":    func(n *Node) { n.judgeMachine(api.Machine{FreeBytes: new(uint64(1e8))}) },
		"failed voltage":  func(n *Node) { n.judgeMachine(api.Machine{UnderVoltage: new(true)}) },
		"warning voltage": func(n *Node) { n.judgeMachine(api.Machine{UnderVoltageSinceBoot: new(true)}) },
		"warning host": func(n *Node) {
			n.judgeConditions(run.Conditions{Stats: live.Stats{LateShare: 0.9}}, drivers.Settings{})
		},
		"warning echoes": func(n *Node) {
			n.judgeConditions(run.Conditions{Stats: live.Stats{Sent: 500, LostEchoes: 2}}, drivers.Settings{})
		},
		"warning power": func(n *Node) {
			n.judgeConditions(run.Conditions{Status: drivers.Status{TxPowerDBm: new(20)}}, drivers.Settings{TxPowerDBm: new(30)})
		},
		"warning clock: its clock is off":   func(n *Node) { n.judgeClock(fleet.Clock{Offset: -72 * time.Hour}) },
		"warning clock: its clock is known": func(n *Node) { n.judgeClock(fleet.Clock{Error: time.Second}) },
	} {
		n := newNode("a")
		if judge(n); len(n.Findings) != 1 || !strings.HasPrefix(verdict(n, true), want) || n.Findings[0].Remedy == "" {
			t.Errorf("got %q, want %s", verdict(n, true), want)
		}
	}
}

func TestWhoHearsWhom(t *testing.T) {
	for links, want := range map[string][]string{
		"":                  {"failed isolated: no other node"},
		"ab ba":             {"", "", "failed isolated: it hears nobody, and nobody hears it"},
		"ab":                {"failed deaf: it hears nobody, though it is heard by b; the fault may lie with b", "failed unheard: nobody hears it, though it hears a; the fault may lie with a"},
		"ab ba bc cb de ed": {"", "", "", "warning partition: no path joins it to a", "warning partition"},
	} {
		var subjects []*subject
		var result []*turns.Node
		for i := range want {
			subjects = append(subjects, &subject{Node: newNode(string(rune('a' + i)))})
			result = append(result, &turns.Node{FrameTimes: []time.Duration{time.Millisecond}, HeardBy: map[int]*turns.Heard{}})
		}
		for _, link := range strings.Fields(links) {
			result[link[0]-'a'].HeardBy[int(link[1]-'a')] = &turns.Heard{Frames: 100}
		}
		judgeAir(subjects, result, drivers.Settings{PHY: "11b", RateMbps: 11})
		for i, s := range subjects {
			if got := verdict(s.Node, false); !strings.HasPrefix(got, want[i]) || (got == "") != (want[i] == "") {
				t.Errorf("%q, node %s: got %q, want %q", links, s.Name, got, want[i])
			}
		}
	}
}

func TestALinkThatFadesAtLowPowerIsNoFault(t *testing.T) {
	loud := &turns.Heard{Frames: 200, SignalDBm: turns.Histogram{-88: 200}}
	for _, quiet := range []*turns.Heard{nil, {Frames: 12, SignalDBm: turns.Histogram{-89: 12}}} {
		n := newNode("a")
		n.PowerStepDB = new(10)
		if n.judgePower([]comparison{{loud, quiet, 1}}, Failed); n.Status != OK || n.NotChecked["power"] == "" {
			t.Errorf("got %+v", n)
		}
	}
}
