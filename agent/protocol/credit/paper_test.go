package credit_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/credit"
	"github.com/overhear-testbed/overhear/agent/protocol/handoff"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

type params = map[string]any

// Handoff has the same optimum, so the paper's networks test it too.
var bothRules = []protocol.Algorithm{credit.Algorithm(), handoff.Algorithm()}

// scheduled is the paper's model: a flow from s to t, and the heaviest sender in each slot.
func scheduled(t *testing.T, algorithm protocol.Algorithm, links string, p params) *prototest.Run {
	run := prototest.OnPaper(t, algorithm, p, prototest.Table(links), "s", "t")
	run.Medium.Scheduler, run.Duration = medium.MaxWeight, 15*time.Second
	return run
}

// perSlot returns each flow's packets per millisecond.
func perSlot(run *prototest.Run) (rates []float64) {
	for _, flow := range run.Emulate().Flows {
		rates = append(rates, float64(flow.Delivered)/float64(run.Duration.Milliseconds()))
	}
	return rates
}

// long skips what takes too long for a slow processor.
func long(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a long run")
	}
}

// hexagon is the network of section V-A, with nodes 1 and 6 as s and t.
func hexagon(t *testing.T, algorithm protocol.Algorithm) *prototest.Run {
	long(t)
	run := scheduled(t, algorithm, "s-2:0.8 2-4:0.8 4-t:0.8 s-3:0.2 3-5:0.2 5-t:0.2", nil)
	run.Warmup, run.Duration = 25*time.Second, 75*time.Second
	for profile := range strings.FieldsSeq("s 2 3 4 5 t 23 25 34") {
		var senders []mesh.NodeID
		for _, name := range profile {
			senders = append(senders, run.Node(string(name)))
		}
		run.Medium.Profiles = append(run.Medium.Profiles, senders)
	}
	return run
}

func TestOneFlowOnTheHexagonPassesWhatOnePathCanCarry(t *testing.T) {
	const optimum, onePath, noise = 21.0 / 67, 4.0 / 15, 1.015
	prototest.Between(t, "credit", perSlot(hexagon(t, credit.Algorithm()))[0], 0.285, optimum*noise)
	prototest.Between(t, "handoff", perSlot(hexagon(t, handoff.Algorithm()))[0], 0.30, optimum*noise)
	prototest.Between(t, "credit-singlepath", perSlot(hexagon(t, credit.SinglePath()))[0], 0.97*onePath, onePath*noise)
}

// The optimum is 21/130 and 0.4.
func TestTwoFlowsShareTheHexagonByLogUtility(t *testing.T) {
	for i, least := range [][2]float64{{0.145, 0.37}, {0.155, 0.39}} {
		run := hexagon(t, bothRules[i])
		run.AddFlow("2", "4")
		rates := perSlot(run)
		prototest.Between(t, bothRules[i].Name+" from 1 to 6", rates[0], least[0], 0.175)
		prototest.Between(t, bothRules[i].Name+" from 2 to 4", rates[1], least[1], 0.42)
	}
}

// In Fig. 4 the source keeps a duty towards a sink that it barely reaches.
func TestOldestFirstStarvesWhereMostUsefulDoesNot(t *testing.T) {
	const figure4, optimum = "s-a:1 a-t:1 s-t:0.01", 1 / 1.99
	prototest.Between(t, "oldest first", perSlot(scheduled(t, credit.Algorithm(), figure4, params{"order": "oldest"}))[0], 0, 0.1*optimum)
	for _, algorithm := range bothRules {
		prototest.Between(t, algorithm.Name, perSlot(scheduled(t, algorithm, figure4, nil))[0], 0.9*optimum, 1.01*optimum)
	}
}

// With 2x + y = 1, the α-fair rates have y/x = 2^(1/α).
func TestFlowControlFindsTheAlphaFairRates(t *testing.T) {
	long(t)
	for _, algorithm := range bothRules {
		for _, alpha := range []float64{1, 3} {
			run := scheduled(t, algorithm, "s-a:1 a-t:1", params{"alpha": alpha, "k": 20})
			run.AddFlow("a", "t")
			ratio := math.Exp2(1 / alpha)
			rates, x := perSlot(run), 1/(2+ratio)
			prototest.Between(t, algorithm.Name+"'s long flow", rates[0], 0.94*x, 1.06*x)
			prototest.Between(t, algorithm.Name+"'s short flow", rates[1], 0.94*x*ratio, 1.06*x*ratio)
		}
	}
}

func TestPressureByGenerationCarriesOneFlow(t *testing.T) {
	got := perSlot(scheduled(t, credit.Algorithm(), "s-a:0.8 a-t:0.8", params{"pressure": "generation"}))[0]
	prototest.Between(t, "packets per slot", got, 0.9/2.5, 1.02/2.5)
}

// Under (32), each generation's last credits come to rest along the path, one of them at the source.
func TestPressureByGenerationDoesNotStallALongPath(t *testing.T) {
	long(t)
	table, _, err := mesh.ReadFile(testenv.Reference(t, "data/roofnet/roofnet-11mbps.csv"))
	if err != nil {
		t.Fatal(err)
	}
	run := prototest.OnPaper(t, credit.Algorithm(), params{"pressure": "generation", "window": 4, "k": 1}, table, table.Name(14), table.Name(27))
	run.Medium.Interference, run.Warmup, run.Duration = medium.RTSCTS, 0, 20*time.Second
	prototest.Between(t, "the longest gap in seconds", run.Emulate().Flows[0].LongestGap.Seconds(), 0, 5)
}

// With k relays that hear a fifth each, EOTX is 1 + 1/(1 − 0.8^k).
func TestRateGrowsWithTheNextHopsAllowed(t *testing.T) {
	long(t)
	const diamond = "s-a:0.2 s-b:0.2 s-c:0.2 s-d:0.2 s-e:0.2 a-t:1 b-t:1 c-t:1 d-t:1 e-t:1"
	for _, algorithm := range bothRules {
		for _, hops := range []int{1, 2, 5} {
			limit := 1 / (1 + 1/(1-math.Pow(0.8, float64(hops))))
			got := perSlot(scheduled(t, algorithm, diamond, params{"next_hops": hops}))[0]
			prototest.Between(t, algorithm.Name+"'s packets per slot", got, 0.85*limit, 1.04*limit)
		}
	}
}

// The first hop is best at 2 Mb/s and the second at 11, so no one rate suits the path.
func TestRateChoiceBeatsEveryFixedRate(t *testing.T) {
	rows := "from,to,p,rate_mbps\n"
	for _, link := range []string{"s,a,0.95,2", "s,a,0.15,5.5", "s,a,0.05,11", "a,t,1,2", "a,t,1,5.5", "a,t,0.95,11"} {
		rows += link + "\n" + link[2:4] + link[:2] + link[4:] + "\n"
	}
	table, _, err := mesh.Read("links", strings.NewReader(rows))
	if err != nil {
		t.Fatal(err)
	}
	for _, algorithm := range bothRules {
		rate := func(mbps float64, choose, known bool) float64 {
			run := prototest.OnPaper(t, algorithm, params{"rate_choice": choose}, table, "s", "t").OnAir()
			run.Medium.RateMbps, run.KnownLinks, run.Warmup = mbps, known, 20*time.Second
			return perSlot(run)[0]
		}
		best := max(rate(2, false, true), rate(5.5, false, true), rate(11, false, true))
		prototest.Between(t, algorithm.Name+" on known links, over the best fixed rate", rate(11, true, true)/best, 1.25, 2)
		prototest.Between(t, algorithm.Name+" on probed links, over the best fixed rate", rate(11, true, false)/best, 1.2, 2)
	}
}
