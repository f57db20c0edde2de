package medium_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/radiotest"
	"github.com/overhear-testbed/overhear/mesh"
)

func both(a, b []bool) []bool {
	joint := make([]bool, min(len(a), len(b)))
	for i := range joint {
		joint[i] = a[i] && b[i]
	}
	return joint
}

func TestLossModels(t *testing.T) {
	const p, q = 0.7, 0.4
	for name, c := range map[string]struct {
		burst       time.Duration
		correlation float64
		// The chances that both receivers hear a frame, and that the first hears two in a row.
		joint, twice float64
	}{
		"independent": {joint: p * q, twice: p * p},
		"correlated":  {correlation: 0.5, joint: 0.5*q + 0.5*p*q, twice: p * p},
		// Outages end at 1/10 per ms, and begin at 3/70 for the link to be up 70% of the time.
		"bursty": {burst: 10 * time.Millisecond, joint: p * q, twice: p * (p + (1-p)*math.Exp(-1.0/10-3.0/70))},
	} {
		t.Run(name, func(t *testing.T) {
			config := slotted(medium.Random, medium.Single)
			config.Burst, config.Correlation = c.burst, c.correlation
			a := newAir(t, config, newTable(t, 3, []mesh.Link{link(0, 1, p), link(0, 2, q)})).saturate(0)
			a.run(400 * time.Second)
			first, second := a.heard(0, 1), a.heard(0, 2)
			a.expect("the first link's delivery", share(first), p, 0.01)
			a.expect("the second link's delivery", share(second), q, 0.01)
			a.expect("joint delivery", share(both(first, second)), c.joint, 0.01)
			a.expect("delivery twice in a row", share(both(first, first[1:])), c.twice, 0.01)
		})
	}
}

func TestLossFollowsTheRateAndTheTable(t *testing.T) {
	table := newTable(t, 2, []mesh.Link{{From: 0, To: 1, P: 0.2, RateMbps: 11}, {From: 0, To: 1, P: 0.9, RateMbps: 5.5}})
	a := newAir(t, medium.Default(), table).saturate(0)
	deliveryOver20s := func() float64 {
		before := len(a.stations[0].SentAt)
		a.run(20 * time.Second)
		return share(a.heard(0, 1)[before:])
	}
	a.expect("delivery at the default rate", deliveryOver20s(), 0.2, 0.02)
	a.stations[0].Tx.RateMbps = 5.5
	a.expect("delivery at 5.5 Mb/s", deliveryOver20s(), 0.9, 0.02)

	changed, _ := table.WithLink(0, 1, 0.5)
	if err := a.Medium().SetTable(changed); err != nil {
		t.Fatal(err)
	}
	a.expect("delivery after the change", deliveryOver20s(), 0.5, 0.02)
}

func TestIdealSignalling(t *testing.T) {
	for _, config := range []medium.Config{medium.Default(), slotted(medium.Random, medium.Single)} {
		config.Ideal = true
		// Node 1 has no link to anyone, and a faint one from node 2.
		a := newAir(t, config, newTable(t, 5, []mesh.Link{link(0, 1, 1), link(2, 1, 0.001), link(3, 4, 0.3)})).saturate(0)
		answerer := a.stations[1]
		answerer.Tx.Class = drivers.Control
		answerer.OnHeard = func(radiotest.Heard) { answerer.Frames++ }
		a.stations[3].Tx.Class, a.stations[3].Frames = drivers.Probe, 5000
		a.run(time.Second)

		a.expect("answers heard backwards", share(a.heard(1, 0)), 1, 0)
		a.expect("answers heard over the faint link", share(a.heard(1, 2)), 1, 0)
		a.expect("answers heard with no link", share(a.heard(1, 3)), 0, 0)
		a.expect("probes heard", share(a.heard(3, 4)), 0.3, 0.03)
		for i, at := range a.stations[0].SentAt {
			if answerer.SentAt[i] != at {
				t.Fatalf("frame %d ended at %v and was answered at %v", i, at, answerer.SentAt[i])
			}
		}
	}
}

func TestStationFaultsFailTheRun(t *testing.T) {
	for message, c := range map[string]struct {
		ideal bool
		tx    drivers.Tx
	}{
		"without end":             {true, drivers.Tx{Class: drivers.Control, Bytes: 10}},
		"offers only [11]":        {false, drivers.Tx{Bytes: 10, RateMbps: 2}},
		"sent a frame of 9999 by": {false, drivers.Tx{Bytes: 9999}},
	} {
		config := medium.Default()
		config.Ideal = c.ideal
		a := newAir(t, config, line(t, 2)).saturate(0)
		a.stations[0].Tx = c.tx
		if err := a.RunUntil(t.Context(), time.Second); err == nil || !strings.Contains(err.Error(), message) || !strings.Contains(err.Error(), `"n1"`) {
			t.Errorf("got %v, want %q from n1", err, message)
		}
	}
}

func TestImpossibleConfigsAreRefused(t *testing.T) {
	table := newTable(t, 2, []mesh.Link{{From: 0, To: 1, P: 1, RateMbps: 11, Capacity: 1e9}})
	for message, change := range map[string]func(*medium.Config){
		"unknown MAC":         func(c *medium.Config) { c.MAC = "aloha" },
		"no rate of 11":       func(c *medium.Config) { c.PHY = drivers.PHY11a },
		"11":                  func(c *medium.Config) { c.RateMbps = 2 },
		"between 0 and 1":     func(c *medium.Config) { c.Correlation = math.NaN() },
		"unknown scheduler":   func(c *medium.Config) { *c = slotted("fifo", medium.Single) },
		"names node 2":        func(c *medium.Config) { c.MAC, c.Profiles = medium.Slotted, [][]mesh.NodeID{{2}} },
		"the limit is 100000": func(c *medium.Config) { *c = slotted(medium.Random, medium.NoInterference) },
	} {
		config := medium.Default()
		change(&config)
		if _, err := medium.New(table, config, 1); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
	}
}
