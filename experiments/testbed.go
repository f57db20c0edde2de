package experiments

import (
	"context"
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/stream"
)

// testbedTries is how often a run is tried. Only a failure counts: a run that delivers nothing is a result.
const testbedTries = 3

// meet checks the campaign against a testbed, and adds its nodes to the description.
func (c *Campaign) meet(ctx context.Context, testbed Runner, d *results.Campaign, notify func(string)) error {
	var phys []string
	for index, point := range d.Points {
		if !slices.Contains(phys, point.PHY) {
			phys = append(phys, point.PHY)
		}
		for _, label := range d.Algorithms {
			scenario, err := c.plan.Scenario(index, label, 0)
			if err == nil {
				err = testbed.Check(scenario)
			}
			if err != nil && len(point.Values) > 0 {
				err = fmt.Errorf("with %s: %w", results.DescribePoint(point.Values), err)
			}
			if err != nil {
				return &InputError{err}
			}
		}
	}
	members, err := testbed.Meet(ctx, func(note string) {
		d.Notes = append(d.Notes, note)
		notify(note)
	})
	for _, m := range members {
		d.Machines = append(d.Machines, results.Machine{Host: m.Host, OS: m.OS, Arch: m.Arch, CPUs: m.CPUs, Node: m.Node, Kernel: m.Kernel, Version: m.Version})
		for _, phy := range phys {
			d.Radios = append(d.Radios, results.Radio{Driver: m.Driver, PHY: phy, Node: m.Node, Address: m.Address, Firmware: m.Firmware, Country: m.Country})
		}
	}
	if err == nil {
		d.LabLinks, err = labLinks(members)
	}
	return err
}

// wholeRepetitions returns every run of each repetition that has one pending, since
// runs are only paired if they saw the same channel. Each repetition is shuffled,
// so that a drifting channel favours nobody.
func (c *Campaign) wholeRepetitions(slots, pending []results.Slot) (order []results.Slot) {
	incomplete := map[int]bool{}
	for _, slot := range pending {
		incomplete[slot.Repetition] = true
	}
	for repetition := range slices.Chunk(slots, len(slots)/c.description.Repetitions) {
		if k := repetition[0].Repetition; incomplete[k] {
			order = append(order, repetition...)
			added := order[len(order)-len(repetition):]
			stream.New(c.plan.Seed(), "order", k).Shuffle(len(added), func(i, j int) { added[i], added[j] = added[j], added[i] })
		}
	}
	return order
}
