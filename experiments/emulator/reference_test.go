package emulator_test

import (
	"math"
	"math/rand/v2"
	"path"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

func readReference(t *testing.T, name string) *mesh.Table {
	t.Helper()
	table, _, err := mesh.ReadFile(testenv.Reference(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestThroughputMeetsTheReferenceBounds(t *testing.T) {
	t.Parallel()
	type pair struct {
		Topology, From, To string
		ETX, EOTX          float64
	}
	for _, c := range testenv.ReferenceValues[pair](t, "paths") {
		table := readReference(t, path.Join("reference", c.Topology))
		from, _ := table.Lookup(c.From)
		to, _ := table.Lookup(c.To)
		perSlot := func(algorithm string) float64 {
			s := newScenario(t, algorithm, table, from, to)
			s.Medium.MAC, s.Medium.Ideal, s.KnownLinks = medium.Slotted, true, true
			s.PacketBytes, s.Duration = 100, 200*time.Second
			return float64(emulate(t, s).Flows[0].Delivered) / 200_000
		}
		etx, more := perSlot("etx"), perSlot("more")
		t.Logf("%s %s to %s: etx has %.4f of 1/ETX, more %.4f of 1/EOTX and %.3f of etx", path.Base(c.Topology), c.From, c.To, etx*c.ETX, more*c.EOTX, more/etx)
		if math.Abs(etx*c.ETX-1) > 0.02 || more*c.EOTX > 1 || path.Base(c.Topology) == "diamond.csv" && more < 1.9*etx {
			t.Errorf("%+v: etx delivers %.4f per slot and more %.4f", c, etx, more)
		}
	}
}

func TestNoFlowStallsOnRoofnet(t *testing.T) {
	t.Parallel()
	table := readReference(t, "data/roofnet/roofnet-11mbps.csv")
	rng := rand.New(rand.NewPCG(1, 1))
	var ratios []float64
	for len(ratios) < 30 {
		from, to := mesh.NodeID(rng.IntN(table.Len())), mesh.NodeID(rng.IntN(table.Len()))
		if table.Sensing(0).RoutesTo(to, mesh.Forward).Hops(from) < 2 {
			continue
		}
		delivered := func(algorithm string) float64 {
			s := newScenario(t, algorithm, table, from, to)
			s.Seed = uint64(len(ratios))
			outcome := emulate(t, s)
			var probing time.Duration
			for _, node := range outcome.Nodes {
				probing += node.Airtime.Probe
			}
			flow := outcome.Flows[0]
			if flow.Corrupt+flow.Duplicates+flow.Fates.Unaccounted != 0 || flow.LongestGap >= 5*time.Second || probing >= s.Duration*3/100 {
				t.Errorf("%s from %s to %s: %+v, with %v of probing", algorithm, table.Name(from), table.Name(to), flow, probing)
			}
			return float64(flow.Delivered)
		}
		ratios = append(ratios, delivered("more")/delivered("etx"))
	}
	// Overhearing cannot gain more than 1.49 on any pair, so a median beyond that is a weak baseline.
	slices.Sort(ratios)
	if median := (ratios[14] + ratios[15]) / 2; median > 1.49 {
		t.Errorf("the median ratio is %.2f", median)
	}
}
