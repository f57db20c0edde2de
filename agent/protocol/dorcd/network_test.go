package dorcd_test

import (
	"path"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/dorcd"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

// lightCost is the data frames for each delivered packet, when no packet meets another.
func lightCost(t *testing.T, table *mesh.Table, from, to string) float64 {
	trial := prototest.OnPaper(t, dorcd.Algorithm(), map[string]any{"diversity": 0}, table, from, to)
	trial.Flows[0].Traffic, trial.Flows[0].RatePPS, trial.Duration = run.Poisson, 25, 120*time.Second
	result, frames := trial.Emulate(), int64(0)
	for _, node := range result.Nodes {
		frames += node.Frames.Data
	}
	return float64(frames) / float64(result.Flows[0].Delivered)
}

func TestLightLoadCostsEOTX(t *testing.T) {
	// EOTX is 1/(1 - 0.8^5) + 1.
	diamond := prototest.Table("s-a:0.2 s-b:0.2 s-c:0.2 s-d:0.2 s-e:0.2 a-t:1 b-t:1 c-t:1 d-t:1 e-t:1")
	prototest.Between(t, "cost over EOTX", lightCost(t, diamond, "s", "t")/2.48739, 0.97, 1.03)
}

func TestLightLoadCostsEOTXOnTheReferenceTopologies(t *testing.T) {
	if testing.Short() {
		t.Skip("takes some seconds")
	}
	type pair struct {
		Topology, From, To string
		EOTX               float64
	}
	for _, c := range testenv.ReferenceValues[pair](t, "paths") {
		table, _, err := mesh.ReadFile(testenv.Reference(t, path.Join("reference", c.Topology)))
		if err != nil {
			t.Fatal(err)
		}
		ratio := lightCost(t, table, c.From, c.To) / c.EOTX
		t.Logf("%s, %s to %s: %.4f of EOTX", path.Base(c.Topology), c.From, c.To, ratio)
		prototest.Between(t, "cost over EOTX", ratio, 0.97, 1.03)
	}
}

// inHole has n1 send to n7 in the model of section V, where nothing interferes.
func inHole(t *testing.T, algorithm protocol.Algorithm, params map[string]any, size int, ratePPS float64) *prototest.Run {
	table, err := mesh.Hole(size, 0.8)
	if err != nil {
		t.Fatal(err)
	}
	trial := prototest.OnPaper(t, algorithm, params, table, "n1", "n7")
	trial.Medium.Interference, trial.Warmup, trial.Duration = medium.NoInterference, 2*time.Second, 20*time.Second
	trial.Flows[0].Traffic, trial.Flows[0].RatePPS = run.Poisson, ratePPS
	return trial
}

func TestLargerHoleDelaysDIVBARAndNotDORCD(t *testing.T) {
	growth := func(algorithm protocol.Algorithm, params map[string]any) float64 {
		delay := func(size int) float64 {
			return inHole(t, algorithm, params, size, 49).Emulate().Flows[0].Delay.Mean.Seconds()
		}
		return delay(5) / delay(1)
	}
	prototest.Between(t, "the growth of dorcd's delay", growth(dorcd.Algorithm(), nil), 0.95, 1.05)
	// A random walk's time to the sink grows roughly with the links that it can stray over, here from 8 to 12.
	prototest.Between(t, "the growth of divbar's delay", growth(dorcd.DIVBAR(), map[string]any{"wander": 64}), 1.2, 3)
}

func TestDORCDCarriesALoadAtWhichExOROverflows(t *testing.T) {
	// n2 can pass on 790 packets a second, and is offered 900 unless n1 takes the detour.
	congested := func(algorithm protocol.Algorithm) (overflows, held int64) {
		trial := inHole(t, algorithm, map[string]any{"buffer_kb": 16}, 2, 300) // 1,000 packets
		trial.AddFlow("n2", "n7")
		trial.Flows[1].Traffic, trial.Flows[1].RatePPS = run.Poisson, 600
		result := trial.Emulate()
		return result.Drops[protocol.QueueFull], result.Flows[0].Fates.Held + result.Flows[1].Fates.Held
	}
	if overflows, _ := congested(dorcd.ExOR()); overflows < 1000 {
		t.Errorf("exor overflows by only %d packets", overflows)
	}
	if overflows, held := congested(dorcd.Algorithm()); overflows > 0 || held > 500 {
		t.Errorf("dorcd overflows by %d packets, and holds %d", overflows, held)
	}
}

func TestPipelinedKeepsUpWithStrict(t *testing.T) {
	// Perfect links favour strict, which then loses no FO.
	for _, links := range []string{"s-t:1", "s-a:1 a-b:1 b-t:1", "s-a:0.8 a-b:0.8 b-t:0.8 s-b:0.3 a-t:0.3"} {
		delivered := func(handshake string) float64 {
			trial := prototest.OnPaper(t, dorcd.Algorithm(), map[string]any{"handshake": handshake}, prototest.Table(links), "s", "t").OnAir()
			trial.Warmup, trial.Duration = time.Second, 3*time.Second
			return float64(trial.Emulate().Flows[0].Delivered)
		}
		prototest.Between(t, "pipelined over strict on "+links, delivered("pipelined")/delivered("strict"), 0.8, 10)
	}
}

func TestStrictTakesTheTimeOfItsFrames(t *testing.T) {
	// DIFS and a mean backoff take 360 µs. DATA, ACK and FO each have a preamble of 192 µs
	// and 52 bytes of framing, 1,000 + 29, 16 and 18 bytes of their own, and SIFS between.
	const seconds = (360 + 3*192 + (3*52+1029+16+18)*8/11.0 + 2*10) / 1e6
	trial := prototest.OnPaper(t, dorcd.ExOR(), map[string]any{"handshake": "strict"}, prototest.Table("s-t:1"), "s", "t").OnAir()
	trial.Warmup, trial.Duration = 0, 5*time.Second
	prototest.Between(t, "packets over those that fit", float64(trial.Emulate().Flows[0].Delivered)*seconds/5, 0.98, 1.02)
}

func TestStrictAccountsForEveryPacketOnASlottedChannel(t *testing.T) {
	// Nothing has a fixed time there, so a candidate that misses an FO may hear the next one first.
	trial := prototest.OnPaper(t, dorcd.Algorithm(), map[string]any{"handshake": "strict"}, prototest.Table("s-a:0.6 s-b:0.6 a-t:0.6 b-t:0.5"), "s", "t")
	trial.Medium.Ideal, trial.Warmup, trial.Duration = false, 0, 10*time.Second
	if fates := trial.Emulate().Flows[0].Fates; fates.Delivered == 0 || fates.Dropped["fo_lost"] == 0 {
		t.Errorf("the fates are %+v", fates)
	}
}

func TestOnlyTheEmulatorTakesTheStrictHandshake(t *testing.T) {
	for _, handshake := range []string{"strict", "pipelined"} {
		configured, err := dorcd.DIVBAR().Configure(map[string]any{"handshake": handshake})
		if err != nil {
			t.Fatal(err)
		}
		for _, tier := range []drivers.Tier{drivers.Emulated, drivers.Lab, drivers.VM, drivers.Hardware} {
			err := configured.CheckRadio(drivers.Info{Tier: tier})
			if refused := err != nil && strings.Contains(err.Error(), "microsecond"); refused != (handshake == "strict" && tier != drivers.Emulated) {
				t.Errorf("%s on %s: %v", handshake, tier, err)
			}
		}
	}
}
