package phy_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	d, ms = mesh.NodeID(3), time.Millisecond
	// full is a frame of the length at which a table's p holds, unless it says another.
	fullBytes = drivers.FramingBytes + 1500
)

var full = phy.Frame{RateMbps: 11, Bytes: fullBytes}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func tableOf(text string) *mesh.Table {
	table, _, err := mesh.Read("links", strings.NewReader(strings.ReplaceAll(text, " ", "\n")))
	return must(table, err)
}

func physical(table *mesh.Table, sensing phy.Sensing, seed uint64) phy.Model {
	rates := table.Rates()
	if len(rates) == 0 {
		rates = []float64{11}
	}
	links := must(phy.NewLinks(table, rates, phy.Propagation{Model: phy.SINR, Sensing: sensing}, rand.New(rand.NewPCG(seed, 1))))
	return phy.NewSINR(links, drivers.Info{RateMbps: 11}, seed)
}

// alone counts, for each node, how many of a lone sender's frames it receives.
func alone(model phy.Model, nodes int, from mesh.NodeID, frame phy.Frame, frames int) []float64 {
	heard := make([]float64, nodes)
	for i := range time.Duration(frames) {
		model.Start(2*i*ms, from, frame)
		received, _ := model.End((2*i+1)*ms, from)
		for _, node := range received {
			heard[node]++
		}
	}
	return heard
}

func withinChance(heard float64, frames int, p float64) bool {
	return math.Abs(heard-float64(frames)*p) <= 4.5*math.Sqrt(float64(frames)*p*(1-p))+2
}

func TestALoneFrameOfTheTablesLengthHasTheTablesPOnEveryLinkOfRoofnet(t *testing.T) {
	const frames = 4000
	for _, name := range []string{"roofnet-11mbps.csv", "roofnet-snr.csv"} {
		table, _, err := mesh.ReadFile(testenv.Reference(t, "data/roofnet/"+name))
		model := physical(must(table, err), phy.Typical, 1)
		for _, rate := range slices.Compact(append(table.Rates(), 11)) {
			for from := range mesh.NodeID(table.Len()) {
				for to, heard := range alone(model, table.Len(), from, phy.Frame{RateMbps: rate, Bytes: fullBytes}, frames) {
					if p := must(table.At(rate)).P(from, mesh.NodeID(to)); !withinChance(heard, frames, p) || p == 0 && heard > 0 {
						t.Errorf("%s at %g Mb/s: %d to %d has p = %g, and delivered %g of %d", name, rate, from, to, p, heard, frames)
					}
				}
			}
		}
	}
}

func TestLossFollowsLength(t *testing.T) {
	const frames = 20_000
	for _, c := range []struct {
		table string
		bytes int
		want  float64
	}{
		{"from,to,p a,b,0.36", fullBytes, 0.36},
		{"from,to,p a,b,0.36", fullBytes / 4, 0.6},
		{"from,to,p,frame_bytes a,b,0.6,348", fullBytes, 0.36},
		{"from,to,p,length_exponent a,b,0.36,1", fullBytes / 2, 0.6},
		{"from,to,p,length_exponent a,b,0.36,0", 14, 0.36},
	} {
		table := tableOf(c.table)
		heard := alone(physical(table, phy.Typical, 1), 2, a, phy.Frame{RateMbps: 11, Bytes: c.bytes}, frames)[b]
		told := (&phy.Propagation{Model: phy.SINR}).ForFrames(table, c.bytes-drivers.FramingBytes).Sensing(0).P(a, b)
		if !withinChance(heard, frames, c.want) || math.Abs(told-c.want) > 1e-5 {
			t.Errorf("%+v: %g arrived, and nodes are told %g", c, heard/frames, told)
		}
	}
}

// overlap starts the senders 300 µs apart, and returns those that b received.
func overlap(model phy.Model, senders ...mesh.NodeID) (received []mesh.NodeID) {
	for i, from := range senders {
		model.Start(time.Duration(i)*300*time.Microsecond, from, full)
	}
	for i, from := range senders {
		if hearers, _ := model.End(1300*time.Microsecond+time.Duration(i)*300*time.Microsecond, from); slices.Contains(hearers, b) {
			received = append(received, from)
		}
	}
	return received
}

// 11 Mb/s needs about 7 dB, and a receiver leaves a frame for one that is 10 dB stronger.
func TestCapture(t *testing.T) {
	for _, want := range []struct {
		aDB, cDB, dDB float64
		senders       []mesh.NodeID
		received      []mesh.NodeID
	}{
		{40, 37, 0, []mesh.NodeID{a, c}, nil},
		{40, 31, 0, []mesh.NodeID{a, c}, []mesh.NodeID{a}},
		{40, 31, 0, []mesh.NodeID{c, a}, nil},
		{40, 29, 0, []mesh.NodeID{c, a}, []mesh.NodeID{a}},
		// Two that are each 7.5 dB down add up to 4.5.
		{40, 32.5, 32.5, []mesh.NodeID{a, c, d}, nil},
	} {
		model := physical(tableOf(fmt.Sprintf("from,to,p,snr_db a,b,1,%g c,b,1,%g d,b,1,%g", want.aDB, want.cDB, want.dDB)), phy.Typical, 1)
		got := overlap(model, want.senders...)
		if _, garbled := model.Garbled(b); !slices.Equal(got, want.received) || garbled != (got == nil) || model.Collisions() != int64(len(want.senders)-len(got)) {
			t.Errorf("%+v: b received %v, with %d collisions", want, got, model.Collisions())
		}
	}
}

func TestARowWithASignalAndNoDeliveryIsSensedAndInterferes(t *testing.T) {
	model := physical(tableOf("from,to,p,snr_db a,b,1,12 c,b,0,10 c,d,0,1"), phy.Far, 1)
	if busy := model.Start(0, c, full); !slices.Equal(busy, []mesh.NodeID{c, b}) {
		t.Errorf("%v sense it", busy)
	}
	if received, _ := model.End(ms, c); len(received) > 0 || overlap(model, a, c) != nil || overlap(model, a) == nil {
		t.Error("it delivered, or did not interfere")
	}
}

func TestASurveyOfPairsOverridesTheSignals(t *testing.T) {
	const frames = 2000
	table := tableOf("from,to,p,snr_db,defers,beside,survival a,b,1,20,,, c,b,1,40,,, a,c,0.9,30,0,, d,a,0,,1,, a,b,,,,c,0.7 c,b,,,,a,0")
	model, got := physical(table, phy.Typical, 1), map[mesh.NodeID]float64{}
	for i := range frames {
		for _, from := range overlap(model, [][]mesh.NodeID{{a, c}, {c, a}}[i%2]...) {
			got[from]++
		}
	}
	if !withinChance(got[a], frames, 0.7) || got[c] > 0 {
		t.Errorf("b received %v of %d", got, frames)
	}
	if busy := model.Start(0, d, full); !slices.Equal(busy, []mesh.NodeID{d, a}) {
		t.Errorf("%v sense d", busy)
	}
	if model.End(ms, d); slices.Contains(model.Start(2*ms, a, full), c) {
		t.Error("c defers to a")
	}
}

// sensedByHops is the share of the pairs two and three hops apart, over links with p ≥ 0.1, that sense each other.
func sensedByHops(table *mesh.Table, sensing phy.Sensing, seeds uint64) (shares [2]float64) {
	var pairs [2]float64
	good := table.Sensing(0.1)
	for seed := range seeds {
		model := physical(table, sensing, seed)
		for from := range mesh.NodeID(table.Len()) {
			hops, reached := map[mesh.NodeID]int{from: 0}, []mesh.NodeID{from}
			busy := slices.Clone(model.Start(0, from, full))
			model.End(0, from)
			for i := 0; i < len(reached) && hops[reached[i]] < 3; i++ {
				for _, next := range good.Neighbours(reached[i]) {
					if _, seen := hops[next]; !seen {
						hops[next], reached = hops[reached[i]]+1, append(reached, next)
					}
				}
			}
			for node, count := range hops {
				if count >= 2 {
					if pairs[count-2]++; slices.Contains(busy, node) {
						shares[count-2]++
					}
				}
			}
		}
	}
	return [2]float64{shares[0] / pairs[0], shares[1] / pairs[1]}
}

// On Roofnet, 176 of the 516 pairs two hops apart and 25 of the 398 three apart have an SNR of 4 dB, or a p of 0.1 at some rate.
func TestSensingWhereTheTableDoesNotTell(t *testing.T) {
	check := func(t *testing.T, table *mesh.Table, sensing phy.Sensing, seeds uint64, want [2]float64) {
		if got := sensedByHops(table, sensing, seeds); math.Abs(got[0]-want[0]) > 0.04 || math.Abs(got[1]-want[1]) > 0.025 {
			t.Errorf("under %s, %.3f of the pairs two and three hops apart sense each other, not %.3f", sensing, got, want)
		}
	}
	roofnet := [2]float64{176.0 / 516, 25.0 / 398}
	for name, table := range map[string]*mesh.Table{
		"line": must(mesh.Line(2000, 0.9, 0)), "placed": must(mesh.Random(500, 7, mesh.Quality{P: 0.95, EdgeP: 0.2}, rand.New(rand.NewPCG(1, 1)))),
	} {
		t.Run(name, func(t *testing.T) {
			check(t, table, phy.Near, 1, [2]float64{})
			check(t, table, phy.Typical, 1, roofnet)
			check(t, table, phy.Far, 1, [2]float64{1, roofnet[1]})
		})
	}
	t.Run("roofnet", func(t *testing.T) {
		table, _, err := mesh.ReadFile(testenv.Reference(t, "data/roofnet/roofnet-11mbps.csv"))
		check(t, must(table, err), phy.Typical, 20, roofnet)
	})
}

func TestSensingBalancesAndTheBoundsPairsAlwaysSense(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 2))
		table := must(phy.AtEveryRate(must(mesh.Random(12, 4, mesh.Quality{P: 1, EdgeP: 0.02}, rng)), drivers.PHY11b, 11))
		model, sure := physical(table, phy.Typical, seed), (&phy.Propagation{Model: phy.SINR}).SureSensing(table, 11)
		busy, sending := map[mesh.NodeID]bool{}, map[mesh.NodeID]bool{}
		flip := func(nodes []mesh.NodeID, to bool) {
			for _, node := range nodes {
				if busy[node] == to {
					t.Fatalf("seed %d: node %d turned %v twice", seed, node, to)
				}
				busy[node] = to
			}
		}
		for now := range time.Duration(2000) {
			node := mesh.NodeID(rng.IntN(table.Len()))
			if sending[node] = !sending[node]; sending[node] {
				flip(model.Start(now*ms/10, node, phy.Frame{RateMbps: table.Rates()[rng.IntN(4)], Bytes: 100}), true)
				if slices.ContainsFunc(sure.Out(node), func(e mesh.Edge) bool { return !busy[e.Node] }) {
					t.Fatalf("seed %d: a neighbour of %d does not sense it", seed, node)
				}
				continue
			}
			received, idle := model.End(now*ms/10, node)
			if flip(idle, false); slices.ContainsFunc(received, func(r mesh.NodeID) bool { return sending[r] }) {
				t.Fatalf("seed %d: a sender received", seed)
			}
		}
	}
}

func TestOtherRatesFollowFromTheGivenOne(t *testing.T) {
	table := must(phy.AtEveryRate(tableOf("from,to,p a,b,0.5"), drivers.PHY11b, 5.5))
	var p []float64
	for _, link := range table.Links() {
		p = append(p, link.P)
	}
	// On Roofnet, links that deliver half at one rate deliver about three quarters at 1 Mb/s.
	if len(p) != 4 || p[2] != 0.5 || p[0] < 0.65 || p[0] > 0.85 || !slices.IsSorted([]float64{p[3], p[2], p[1], p[0]}) || phy.TellsSensing(table) {
		t.Errorf("the rates have %v", p)
	}
}
