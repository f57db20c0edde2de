package experiments

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/run"
)

// written loads a spec, beside which lie a few tables.
func written(t testing.TB, lines ...string) *Campaign {
	t.Helper()
	folder := t.TempDir()
	for name, text := range map[string]string{
		"spec.yaml": strings.Join(lines, "\n"),
		"wires.csv": "from,to,p,capacity\nn1,n2,1,100\nn2,n1,1,100\nn2,n3,0.5,100\nn3,n2,1,100\n",
		"rates.csv": "from,to,p,rate_mbps\nn1,n3,1,2\nn3,n1,1,2\nn1,n3,0.5,11\nn3,n1,0.5,11\n",
		"slow.csv":  "from,to,p,rate_mbps\nn1,n3,1,2\nn3,n1,1,2\nn1,n3,0.1,11\nn3,n1,0.1,11\n",
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return must(Load(t.Context(), filepath.Join(folder, "spec.yaml")))
}

const (
	lineOfThree = "topology: {generate: {kind: line, nodes: 3, p: 1, skip_p: 0}}"
	endToEnd    = "algorithms: [etx]\nflows: [{from: n1, to: n3}]"
	anyRate     = "algorithms: [etx, {name: handoff, rate_choice: true}]\nflows: [{from: n1, to: n3}]"
	oneHop      = "algorithms: [etx]\nflows: [{from: n1, to: n2}]"
)

func TestBoundFollowsTheSpec(t *testing.T) {
	// 802.11b at 11 Mb/s: a preamble of 192 µs, DIFS of 50 and a mean backoff of 310.
	lone := func(bytes float64) float64 { return 1e6 / (192 + math.Ceil(8*bytes/11) + 50 + 310) }
	for _, c := range []struct {
		spec []string
		want float64
		note string
	}{
		{[]string{lineOfThree, oneHop}, lone(1000 + 16 + 36), ""},
		{[]string{lineOfThree, oneHop, "medium: {signalling: ideal}", "packet_bytes: 200"}, lone(200 + 36), ""},
		{[]string{lineOfThree, endToEnd, "medium: {mac: slotted, interference: none}"}, 1000, ""},
		{[]string{lineOfThree, "algorithms: [etx]", "flows: [{from: n1, to: n3, traffic: poisson, rate_pps: 40}]"}, 40, ""},
		{[]string{lineOfThree, endToEnd, "medium: {mac: slotted, interference: 2-hop}"}, 500, ""},
		{[]string{"topology: {file: wires.csv}", endToEnd, "medium: {mac: slotted, interference: none}"}, 50, ""},
		{[]string{"topology: {file: rates.csv}", endToEnd, "medium: {model: graph}"}, lone(1052) / 2, ""},
		// The table's p is that of 1,500 bytes, and ln p goes with the root of the length.
		{[]string{"topology: {file: rates.csv}", endToEnd}, lone(1052) * math.Pow(0.5, math.Sqrt(1052.0/1536)), ""},
		{[]string{"topology: {file: rates.csv}", anyRate, "medium: {model: graph, rate_mbps: 2}"}, lone(1052) / 2, "chooses its PHY rate"},
		{[]string{"topology: {file: slow.csv}", anyRate, "medium: {model: graph}"}, 1e6 / (192 + 8*1052/2 + 50 + 310), "chooses its PHY rate"},
		{[]string{lineOfThree, endToEnd, "medium: {mac: slotted}", "events: [{at: 1s, down: n2}]"}, 500, "up all the time"},
		{[]string{lineOfThree, endToEnd, "medium: {mac: slotted, profiles: [[n1, n2]]}"}, 1000, "hear each other"},
		{[]string{lineOfThree, endToEnd, "medium: {mac: slotted, profiles: [[n1]]}"}, 0, "never send"},
	} {
		got := must(written(t, c.spec...).Bound(t.Context(), 0, 0))
		notes := strings.Join(got.Notes, "; ")
		if math.Abs(got.Flows[0].OpportunisticPPS-c.want) > 1e-4*c.want || !strings.Contains(notes, c.note) || (notes == "") != (c.note == "") {
			t.Errorf("%q: got %v and %q, want %v and %q", c.spec, got.Flows, notes, c.want, c.note)
		}
	}
}

func TestWhatWouldNotBeABoundIsRefused(t *testing.T) {
	for want, spec := range map[string][]string{
		"bursty":         {lineOfThree, "medium: {burst: 50ms}"},
		"1-hop":          {"topology: {generate: {kind: line, nodes: 3, p: 0.8}}", "medium: {mac: slotted, interference: 1-hop}"},
		"changes a link": {lineOfThree, "events: [{at: 1s, link: {from: n1, to: n3, p: 1}}]"},
		"1000 nodes":     {"topology: {generate: {kind: line, nodes: 1000}}", "medium: {link_state: known}"},
	} {
		_, err := written(t, append(spec, endToEnd)...).Bound(t.Context(), 0, 0)
		if _, refused := errors.AsType[*InputError](err); !refused || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNoAlgorithmBeatsTheOptimum(t *testing.T) {
	// A run of 5 s can be this lucky with its losses.
	const luck = 1.05
	for _, medium := range []string{"mac: slotted", "mac: slotted, correlation: 0.7", `mac: slotted, interference: "80211"`, "mac: slotted, interference: none", "mac: dcf", "phy: 11a"} {
		for _, flows := range []int{1, 3} {
			campaign := written(t, "topology: {generate: {kind: random, nodes: 10, p: 0.9, edge_p: 0.3}}", "algorithms: [etx, more]",
				fmt.Sprintf("medium: {%s, signalling: ideal, link_state: known}\nflows: [{random: %d}]", medium, flows),
				"packet_bytes: 400", "warmup: 0s", "duration: 5s", "repetitions: 3")
			best := 0.0
			for _, run := range must(campaign.Run(t.Context(), Options{Folder: t.TempDir()})).summary.Runs {
				share := results.OptimumShare.Of(&run)
				if share == nil || *share > luck {
					t.Fatalf("%s: run %s has the flows %+v and the note %q", medium, run.ID, run.Flows, run.OptimumNote)
				}
				best = max(best, *share)
				for i, want := range must(campaign.Bound(t.Context(), 0, run.Repetition)).Flows {
					if flow := run.Flows[i]; (BoundFlow{flow.From, flow.To, *flow.OptimumPPS, *flow.SinglePathOptimumPPS}) != want {
						t.Errorf("%s: run %s does not store %v", medium, run.ID, want)
					}
				}
			}
			if t.Logf("%s, %d flows: at best %.3f", medium, flows, best); flows == 1 && best < 0.7 {
				t.Errorf("%s: a lone flow reaches only %v of the optimum", medium, best)
			}
		}
	}
}

// Senders that sense each other, each with a receiver of its own, gain from every
// simultaneous start. They beat a model in which they strictly take turns.
func TestExposedSendersStayUnderTheBoundOfDCF(t *testing.T) {
	for _, senders := range []int{1, 2, 4, 8} {
		table, flows := "from,to,p\n", "flows:"
		for i := range senders {
			table += fmt.Sprintf("s%d,r%[1]d,1\nr%[1]d,s%[1]d,1\n", i)
			flows += fmt.Sprintf("\n- {from: s%d, to: r%[1]d}", i)
			for other := range i {
				table += fmt.Sprintf("s%d,s%d,1\ns%[2]d,s%[1]d,1\n", i, other)
			}
		}
		path := filepath.Join(t.TempDir(), "exposed.csv")
		if err := os.WriteFile(path, []byte(table), 0o600); err != nil {
			t.Fatal(err)
		}
		run := must(written(t, fmt.Sprintf("topology: {file: %q}", path), flows, "algorithms: [etx]", "medium: {signalling: ideal, link_state: known}",
			"warmup: 0s", "duration: 10s", "repetitions: 1").Run(t.Context(), Options{Folder: t.TempDir()})).summary.Runs[0]
		share := *results.OptimumShare.Of(&run)
		if t.Logf("%d senders: %.0f packets/s, a share of %.3f", senders, run.ThroughputPPS, share); share > 1.01 || share < 0.9 {
			t.Errorf("%d senders reach %v of the optimum", senders, share)
		}
	}
}

// posingAsRadios is the emulator under the name of the hardware tier.
type posingAsRadios struct{ emulator.Runner }

func (posingAsRadios) Tier() drivers.Tier { return drivers.Hardware }

func (posingAsRadios) Run(ctx context.Context, scenario Scenario, observer Observer) (*run.Outcome, error) {
	outcome, err := emulator.Run(ctx, scenario, observer)
	if err == nil {
		outcome.Tier = drivers.Hardware
	}
	return outcome, err
}

func TestRunsWithoutAnOptimumSayWhy(t *testing.T) {
	for want, runner := range map[string]Runner{"real radios": posingAsRadios{}, "slow the campaign": emulator.Runner{}} {
		campaign := written(t, "topology: {generate: {kind: random, nodes: 200}}", `medium: {mac: slotted, interference: "80211", link_state: known}`, "algorithms: [etx]",
			"flows: [{random: 8}]", "warmup: 0s", "duration: 1s", "repetitions: 1")
		run := must(campaign.Run(t.Context(), Options{Folder: t.TempDir(), Runner: runner})).summary.Runs[0]
		if run.Flows[0].OptimumPPS != nil || results.OptimumShare.Of(&run) != nil || !strings.Contains(run.OptimumNote, want) {
			t.Errorf("got the note %q, want %q and no optimum", run.OptimumNote, want)
		}
	}
}
