package medium_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/radiotest"
	"github.com/overhear-testbed/overhear/mesh"
)

// contest is one slot in which every node of a random network wants to send.
type contest struct {
	*air
	graph    *mesh.Graph
	rule     medium.Interference
	profiles [][]mesh.NodeID
}

const contestants = 10

func newContest(t *testing.T, scheduler medium.Scheduler, rule medium.Interference, rng *rand.Rand) *contest {
	table, err := mesh.Random(contestants, 2.4, mesh.Quality{P: 1}, rng)
	if err != nil {
		t.Fatal(err)
	}
	config := slotted(scheduler, rule)
	for i := 0; rule == "profiles" && i < 5; i++ {
		config.Profiles = append(config.Profiles, nil)
		for _, node := range rng.Perm(contestants)[:1+rng.IntN(4)] {
			config.Profiles[i] = append(config.Profiles[i], mesh.NodeID(node))
		}
	}
	c := &contest{newAir(t, config, table), table.Sensing(0), rule, config.Profiles}
	for _, s := range c.stations {
		s.Frames, s.Intent.Weight = 1, float64(1+rng.IntN(100))
		if neighbours := c.graph.Neighbours(s.ID); rng.IntN(4) > 0 {
			s.Intent.Receivers = []mesh.NodeID{neighbours[rng.IntN(len(neighbours))]}
		}
	}
	return c
}

func (c *contest) hops(a, b mesh.NodeID) int { return c.graph.RoutesTo(a, mesh.Forward).Hops(b) }

func (c *contest) ends(sender mesh.NodeID) []mesh.NodeID {
	if receivers := c.stations[sender].Intent.Receivers; receivers != nil {
		return []mesh.NodeID{sender, receivers[0]}
	}
	return append([]mesh.NodeID{sender}, c.graph.Neighbours(sender)...)
}

// conflict states the rules by distance, which is not how the medium works them out.
func (c *contest) conflict(a, b mesh.NodeID) bool {
	gap := contestants
	for _, x := range c.ends(a) {
		for _, y := range c.ends(b) {
			gap = min(gap, c.hops(x, y))
		}
	}
	return map[medium.Interference]bool{
		medium.Single: true, medium.OneHop: gap < 1, medium.TwoHop: gap < 2, medium.RTSCTS: c.hops(a, b) <= 2, medium.CSMA: c.hops(a, b) <= 1,
	}[c.rule]
}

func (c *contest) allowed(senders []mesh.NodeID) bool {
	for i, a := range senders {
		if slices.ContainsFunc(senders[:i], func(b mesh.NodeID) bool { return c.conflict(a, b) }) {
			return false
		}
	}
	return c.profiles == nil || slices.ContainsFunc(c.profiles, func(profile []mesh.NodeID) bool {
		return !slices.ContainsFunc(senders, func(node mesh.NodeID) bool { return !slices.Contains(profile, node) })
	})
}

func (c *contest) weight(senders []mesh.NodeID) (sum float64) {
	for _, node := range senders {
		sum += c.stations[node].Intent.Weight
	}
	return sum
}

// heaviest tries every allowed way to extend a set with nodes from next on.
func (c *contest) heaviest(set []mesh.NodeID, next mesh.NodeID) float64 {
	best := c.weight(set)
	for node := next; node < contestants; node++ {
		if larger := append(slices.Clone(set), node); c.allowed(larger) {
			best = max(best, c.heaviest(larger, node+1))
		}
	}
	return best
}

func (c *contest) check(scheduler medium.Scheduler) {
	c.run(time.Millisecond / 2)
	var senders []mesh.NodeID
	for _, s := range c.stations {
		if s.Built > 0 {
			senders = append(senders, s.ID)
		}
	}
	if !c.allowed(senders) {
		c.Fatalf("%v may not send together", senders)
	}
	for _, s := range c.stations {
		// Largest weight first leaves a node out only for those at least as heavy.
		rivals := slices.DeleteFunc(slices.Clone(senders), func(node mesh.NodeID) bool {
			return scheduler == medium.LargestWeightFirst && c.stations[node].Intent.Weight < s.Intent.Weight
		})
		if s.Built == 0 && c.allowed(append(rivals, s.ID)) {
			c.Fatalf("%d was left out of %v for no reason", s.ID, senders)
		}
	}
	if scheduler == medium.MaxWeight {
		c.expect("the schedule's weight", c.weight(senders), c.heaviest(nil, 0), 0)
	}
}

func TestSchedulesObeyTheRuleAndWasteNothing(t *testing.T) {
	for _, scheduler := range []medium.Scheduler{medium.Random, medium.LargestWeightFirst, medium.MaxWeight} {
		for _, rule := range []medium.Interference{medium.Single, medium.NoInterference, medium.OneHop, medium.TwoHop, medium.RTSCTS, medium.CSMA, "profiles"} {
			t.Run(fmt.Sprint(scheduler, " ", rule), func(t *testing.T) {
				rng := rand.New(rand.NewPCG(1, 2))
				for range 25 {
					newContest(t, scheduler, rule, rng).check(scheduler)
				}
			})
		}
	}
}

func TestTiesAreBrokenAtRandom(t *testing.T) {
	for _, scheduler := range []medium.Scheduler{medium.Random, medium.LargestWeightFirst, medium.MaxWeight} {
		a := newAir(t, slotted(scheduler, medium.Single), line(t, 4)).saturate(0, 1, 2, 3)
		a.run(20 * time.Second)
		for _, s := range a.stations {
			a.expect(fmt.Sprintf("node %d's share under %s", s.ID, scheduler), float64(s.Built)/20_000, 0.25, 0.015)
		}
	}
}

func TestSignallingOutranksAnyWeight(t *testing.T) {
	a := newAir(t, slotted(medium.MaxWeight, medium.Single), line(t, 2)).saturate(0)
	a.stations[0].Intent.Weight = 1e9
	a.stations[1].Frames, a.stations[1].Tx.Class = 1, drivers.Control
	a.run(time.Second)
	if got := a.stations[1].SentAt; !slices.Equal(got, []drivers.Time{time.Millisecond}) {
		t.Errorf("the control frame left at %v", got)
	}
}

func TestMaxWeightAdmitsWhenItGaveUp(t *testing.T) {
	a := newAir(t, slotted(medium.MaxWeight, medium.RTSCTS), line(t, 120))
	for node := range a.stations {
		a.saturate(node)
	}
	a.run(time.Millisecond)
	a.expect("inexact slots", float64(a.Medium().Stats().InexactSlots), 1, 0)
}

func TestOnlyNoInterferenceIsFullDuplex(t *testing.T) {
	together := slotted(medium.Random, medium.Single)
	together.Profiles = [][]mesh.NodeID{{0, 1}}
	for want, config := range []medium.Config{together, slotted(medium.Random, medium.NoInterference)} {
		a := newAir(t, config, line(t, 2)).saturate(0, 1)
		a.run(time.Second)
		a.expect("frames sent", float64(a.stations[0].Built), 1000, 0)
		a.expect("the share heard", share(a.heard(0, 1)), float64(want), 0)
	}
}

// On a line of three, the middle node goes first in a third of the slots. In the others both ends send, and it hears neither.
func TestHiddenSendersCollideUnderCSMA(t *testing.T) {
	a := newAir(t, slotted(medium.Random, medium.CSMA), line(t, 3)).saturate(0, 1, 2)
	a.run(3 * time.Second)
	a.expect("frames of an end", float64(a.stations[0].Built), 2000, 80)
	a.expect("the share heard of an end", share(a.heard(0, 1)), 0, 0)
	a.expect("the share heard of the middle", share(a.heard(1, 0)), 1, 0)
}

func TestWireline(t *testing.T) {
	table := newTable(t, 4, []mesh.Link{
		{From: 0, To: 1, P: 1, Capacity: 300}, {From: 0, To: 2, P: 0.5, Capacity: 2500}, {From: 0, To: 3, P: 1, Capacity: 100},
	})
	a := newAir(t, slotted(medium.Random, medium.NoInterference), table).saturate(0, 1, 3)
	a.stations[0].Intent.Receivers = []mesh.NodeID{1, 2}
	a.stations[1].Tx.Class = drivers.Control
	a.run(10 * time.Second)

	a.expect("frames on the slow wire", float64(len(a.stations[1].Heard)), 3000, 2)
	a.expect("frames on the fast, lossy wire", float64(len(a.stations[2].Heard)), 12_500, 250)
	a.expect("frames on the wire with no intent", float64(len(a.stations[3].Heard)), 0, 0)
	a.expect("frames heard at two far ends", share(both(a.heard(0, 1), a.heard(0, 2))), 0, 0)
	a.expect("control frames heard backwards", share(a.heard(1, 0)), 1, 0)
	a.expect("data frames sent backwards", float64(a.stations[3].Built), 0, 0)
}

// decliner turns down every other grant for data.
type decliner struct {
	*radiotest.Station
	grants int
}

func (d *decliner) Next(now drivers.Time, grant drivers.Grant, buf []byte) (drivers.Tx, bool) {
	if d.grants++; d.grants%2 == 0 {
		return drivers.Tx{}, false
	}
	return d.Station.Next(now, grant, buf)
}

func TestADeclinedGrantIsSpent(t *testing.T) {
	wire := newTable(t, 2, []mesh.Link{{From: 0, To: 1, P: 1, Capacity: 4000}})
	for grants, a := range map[float64]*air{
		1000: newAir(t, slotted(medium.LargestWeightFirst, medium.Single), line(t, 2)),
		4000: newAir(t, slotted(medium.Random, medium.NoInterference), wire),
	} {
		station := &decliner{Station: a.saturate(0).stations[0]}
		if err := errors.Join(a.Radio(0).Stop(), a.Radio(0).Start(station)); err != nil {
			t.Fatal(err)
		}
		a.run(time.Second)
		a.expect("grants", float64(station.grants), grants, 4)
		a.expect("frames", float64(station.Built), grants/2, 2)
	}
}

func ExampleConfig_Describe() {
	table, _ := mesh.Line(3, 0.9, 0)
	config := medium.Default()
	config.MAC, config.Scheduler = medium.Slotted, medium.MaxWeight
	info, _ := config.Describe(table)
	fmt.Println(info.Slot, info.Central)
	// Output: 1ms true
}
