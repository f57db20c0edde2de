package conformance

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	defaultMedium   = "dcf"
	knownMedium     = "dcf known"
	idealMedium     = "slotted ideal known"
	scheduledMedium = "slotted 2-hop maxweight"
	wiredMedium     = "wireline"
)

// Size takes no time on a slotted medium, so some of those have small packets, which cost less to emulate.
const packetBytes, smallPacketBytes = 1000, 64

var media = map[string]func(*run.Scenario){
	defaultMedium: func(*run.Scenario) {},
	knownMedium:   func(s *run.Scenario) { s.KnownLinks = true },
	"dcf ideal":   func(s *run.Scenario) { s.Medium.Ideal = true },
	"dcf bursty correlated": func(s *run.Scenario) {
		s.Medium.Burst, s.Medium.Correlation = 20*time.Millisecond, 0.5
	},
	idealMedium: func(s *run.Scenario) { s.Medium.MAC, s.Medium.Ideal, s.KnownLinks = medium.Slotted, true, true },
	"slotted 80211 lwf": func(s *run.Scenario) {
		s.Medium.MAC, s.Medium.Interference, s.Medium.Scheduler = medium.Slotted, medium.RTSCTS, medium.LargestWeightFirst
	},
	scheduledMedium: func(s *run.Scenario) {
		s.Medium.MAC, s.Medium.Interference, s.Medium.Scheduler = medium.Slotted, medium.TwoHop, medium.MaxWeight
	},
	wiredMedium: func(s *run.Scenario) {
		s.Medium.MAC, s.Medium.Interference, s.KnownLinks = medium.Slotted, medium.NoInterference, true
	},
}

// trial is one check on one random network.
type trial struct {
	*testing.T
	rng      *rand.Rand
	scenario run.Scenario
	// algorithm is the scenario's, without spies.
	algorithm *protocol.Configured
	onSample  func(run.Sample)
	samples   []run.Sample
	// onFinding takes failures in place of the test, when the suite itself is under test.
	onFinding func(string)
}

func (t *trial) Errorf(format string, args ...any) {
	t.Helper()
	if t.onFinding != nil {
		t.onFinding(fmt.Sprintf(format, args...))
	} else {
		t.T.Errorf(format, args...)
	}
}

// network is a random topology, and the model of reception on it.
type network struct {
	model phy.ModelName
	seed  uint64
}

func newTrial(t *testing.T, algorithm *protocol.Configured, on network) *trial {
	rng := stream.New(on.seed, "conformance", 0)
	topology, err := mesh.Random(12+rng.IntN(9), 5, mesh.Quality{P: 1, EdgeP: 0.5}, rng)
	if err != nil {
		t.Fatal(err)
	}
	config := medium.Default()
	config.Model = on.model
	return &trial{T: t, rng: rng, algorithm: algorithm, scenario: run.Scenario{
		Topology: topology, Medium: config, Algorithm: algorithm,
		PacketBytes: packetBytes, Warmup: 5 * time.Second, Duration: 8 * time.Second, Seed: on.seed,
	}}
}

// on runs a check on a copy of the trial that has another medium, unless the algorithm refuses that.
func (t *trial) on(name string, check func(*trial)) {
	if testing.Short() && name != defaultMedium {
		return
	}
	copied := &trial{T: t.T, rng: t.rng, algorithm: t.algorithm, scenario: t.scenario, onFinding: t.onFinding}
	if media[name](&copied.scenario); copied.scenario.Medium.MAC != medium.DCF {
		copied.scenario.Medium.Model = ""
	}
	if name == idealMedium || name == scheduledMedium {
		copied.scenario.PacketBytes = smallPacketBytes
	}
	if copied.scenario.KnownLinks {
		copied.scenario.Warmup = time.Second // there are no probes to wait for
	}
	if name == wiredMedium {
		copied.layWires()
	}
	plain := copied.scenario
	if plain.Algorithm = t.algorithm; name == defaultMedium || agent.CheckEmulated(&plain) == nil {
		t.Run(name, func(sub *testing.T) {
			copied.T = sub
			check(copied)
		})
	}
}

func (t *trial) must(table *mesh.Table, err error) *mesh.Table {
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func (t *trial) layWires() {
	links := t.scenario.Topology.Links()
	for i := range links {
		links[i].Capacity = 200
	}
	t.scenario.Topology = t.must(mesh.NewTable(t.scenario.Topology.Nodes(), links))
}

func (t *trial) setLink(from, to mesh.NodeID, p float64) {
	t.scenario.Topology = t.must(t.scenario.Topology.WithLink(from, to, p))
}

func (t *trial) graph() *mesh.Graph { return t.scenario.Topology.Sensing(0) }

// drawPath returns the best path between two random nodes that has a relay.
func (t *trial) drawPath() []mesh.NodeID {
	for {
		pair := t.rng.Perm(t.scenario.Topology.Len())
		if path := t.graph().RoutesTo(mesh.NodeID(pair[1]), mesh.Forward).Path(mesh.NodeID(pair[0])); len(path) > 2 {
			return path
		}
	}
}

func (t *trial) addFlowAlong(path []mesh.NodeID, traffic run.Traffic, ratePPS float64) run.Flow {
	flow := run.Flow{From: path[0], To: path[len(path)-1:], Traffic: traffic, RatePPS: ratePPS}
	t.scenario.Flows = append(t.scenario.Flows, flow)
	return flow
}

func (t *trial) addFlow(traffic run.Traffic, ratePPS float64) run.Flow {
	return t.addFlowAlong(t.drawPath(), traffic, ratePPS)
}

// addFlowWithDetour returns a relay of the flow's best path that it can do without.
func (t *trial) addFlowWithDetour() mesh.NodeID {
	for {
		path := t.drawPath()
		relay := path[1+t.rng.IntN(len(path)-2)]
		if t.scenario.Topology.WithoutLinksOf(relay).Sensing(0).RoutesTo(path[len(path)-1], mesh.Forward).Hops(path[0]) > 0 {
			t.addFlowAlong(path, run.Saturated, 0)
			return relay
		}
	}
}

func (t *trial) run() *run.Outcome {
	t.Helper()
	t.samples = make([]run.Sample, 0, t.scenario.Duration/time.Second)
	scenario := t.scenario
	var observer run.Observer
	observer.OnSample = func(sample run.Sample) {
		t.samples = append(t.samples, sample)
		if t.onSample != nil {
			t.onSample(sample)
		}
	}
	outcome, err := emulator.Run(t.Context(), scenario, observer)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func (t *trial) runClean() *run.Outcome {
	t.Helper()
	outcome := t.run()
	t.expectClean(outcome)
	return outcome
}

// expectClean checks what must hold in every run without forged frames.
func (t *trial) expectClean(outcome *run.Outcome) {
	t.Helper()
	for _, flow := range outcome.Flows {
		if flow.Corrupt > 0 {
			t.Errorf("flow %d: %d packets were corrupt", flow.Flow, flow.Corrupt)
		}
		if flow.Duplicates > 0 {
			t.Errorf("flow %d: %d packets were delivered twice", flow.Flow, flow.Duplicates)
		}
		if flow.Fates.Unaccounted != 0 {
			t.Errorf("flow %d: %d packets were neither delivered, held nor dropped", flow.Flow, flow.Fates.Unaccounted)
		}
	}
}

// expectRecentDelivery checks that each flow still moved in the last third of the run.
func (t *trial) expectRecentDelivery(outcome *run.Outcome) {
	t.Helper()
	for i, flow := range outcome.Flows {
		if !slices.ContainsFunc(t.samples[len(t.samples)*2/3:], func(sample run.Sample) bool { return sample.Delivered[i] > 0 }) {
			t.Errorf("flow %d has stalled, after %d packets", flow.Flow, flow.Delivered)
		}
	}
}
