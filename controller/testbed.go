// Package controller works a testbed of real agents: it sets one up, checks and
// surveys it, and runs campaigns on it. It also starts labs, which are testbeds
// on one computer. It knows nothing of terminals or signals.
package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Testbed runs one campaign on real agents. It is an [experiments.Runner].
type Testbed struct {
	file  *testbed.Testbed
	fleet *fleet.Fleet
	tier  drivers.Tier
	// What the checked scenarios need.
	nodes, algorithms map[string]bool
	checked           []run.Scenario
	// labLinks is nil unless a model decides what is lost.
	labLinks *mesh.Table
	// ownAccess says that chips decide the access time, and access is what this sitting has measured.
	ownAccess bool
	access    map[drivers.PHY]turns.Access
	// What power-cycling between runs needs.
	lastFailure error
	cycled      string
	cycles      map[string]int
	notify      func(string)
}

// Open reads a testbed file, and dials nothing yet.
func Open(path string) (*Testbed, error) {
	file, err := testbed.Read(path)
	if err != nil {
		return nil, &experiments.InputError{Err: err}
	}
	return &Testbed{
		file: file, fleet: fleet.New(file), nodes: map[string]bool{}, algorithms: map[string]bool{},
		access: map[drivers.PHY]turns.Access{}, cycles: map[string]int{}, notify: func(string) {},
	}, nil
}

// Close stops any run and frees the nodes.
func (t *Testbed) Close() { t.fleet.Close() }

// RealTime is true.
func (*Testbed) RealTime() bool { return true }

// Tier is what the agents said of their radios.
func (t *Testbed) Tier() drivers.Tier { return t.tier }

// Check refuses what only the emulator can do, and nodes that the testbed lacks.
func (t *Testbed) Check(s run.Scenario) error {
	if err := agent.CheckRealTime(&s); err != nil {
		return err
	}
	if !t.fleet.Modelled() && len(s.LinkChanges()) > 0 {
		return errors.New("only a model can change a link; with radios, use a link table without times, and events that take nodes down or make them interfere")
	}
	for _, node := range s.Topology.Nodes() {
		if _, err := t.file.Lookup(node); err != nil {
			return fmt.Errorf("every node of the spec's topology must be in the testbed: %w", err)
		}
		t.nodes[node] = true
	}
	t.algorithms[s.Algorithm.Algorithm().Name] = true
	t.checked = append(t.checked, s)
	return nil
}

func (t *Testbed) names() []string { return slices.Sorted(maps.Keys(t.nodes)) }

// Meet learns the tier, and finds what would make every run fail.
func (t *Testbed) Meet(ctx context.Context, notify func(string)) ([]experiments.Member, error) {
	names := t.names()
	agents, failures := make([]api.Description, len(names)), make([]error, len(names))
	fleet.Each(names, func(i int, node string) {
		if agents[i], failures[i] = t.fleet.Describe(ctx, node); failures[i] == nil {
			failures[i] = t.unfit(node, agents[i])
		}
	})
	if err := errors.Join(failures...); err != nil {
		return nil, err
	}
	t.tier = agents[0].Radio.Tier
	if err := t.checkDevices(agents); err != nil {
		return nil, err
	}
	if err := t.vet(ctx); err != nil {
		return nil, err
	}
	t.noteMeters(notify)
	var members []experiments.Member
	for i, a := range agents {
		radio, machine := a.Radio, a.Machine
		if radio.Tier != t.tier {
			return nil, fmt.Errorf("%s has a radio of tier %s and %s one of tier %s; a campaign has one tier", names[0], t.tier, names[i], radio.Tier)
		}
		t.ownAccess = t.ownAccess || radio.OwnAccess
		if a.Version != run.Release() {
			notify(fmt.Sprintf("%s runs overhear %s, and the controller %s; the agents' code is what is measured", names[i], a.Version, run.Release()))
		}
		members = append(members, experiments.Member{
			Node: names[i], Version: a.Version, Host: machine.Host, OS: machine.OS, Arch: machine.Arch, Kernel: machine.Kernel,
			CPUs: machine.CPUs, Driver: radio.Driver, Address: radio.Address, Firmware: radio.Firmware, Country: radio.Country,
		})
	}
	if !t.fleet.Modelled() && strings.HasPrefix(agents[0].Radio.Driver, "sdr") {
		return members, nil // their channel is the air, or a model that is not ours
	}
	err := t.meetMedium(ctx, notify)
	for i := range members {
		members[i].Links = t.labLinks
	}
	return members, err
}

func (t *Testbed) unfit(node string, a api.Description) error {
	switch {
	case a.Mismatch() != nil:
		return fmt.Errorf("%s: %w", node, a.Mismatch())
	case a.RadioError != "" || a.MeterError != "":
		return fmt.Errorf("%s: %s", node, cmp.Or(a.RadioError, a.MeterError))
	}
	for name := range t.algorithms {
		if !slices.Contains(a.Algorithms, name) {
			return fmt.Errorf("%s: the agent lacks the algorithm %q; build it from the same source as the controller", node, name)
		}
	}
	return nil
}

// meetMedium compares a lab's links with the spec's, since the lab's decide what is lost.
func (t *Testbed) meetMedium(ctx context.Context, notify func(string)) error {
	if !t.fleet.Modelled() {
		if t.tier != drivers.Hardware {
			return &experiments.InputError{Err: fmt.Errorf("%s names no medium, but its radios are not real; use the file that \"overhear lab up\" wrote", t.file.Path)}
		}
		return nil
	}
	status, err := t.fleet.MediumStatus(ctx)
	if err != nil {
		return err
	}
	if status.Topology == nil {
		return errors.New("the lab's medium has no link table; start the lab again")
	}
	table := status.Topology
	t.labLinks = table
	differs := false
	for _, s := range t.checked {
		if t.tier == drivers.VM && !t.ownAccess && s.Medium.PHY == drivers.PHY11n {
			return &experiments.InputError{Err: errors.New("the kernel's simulated radios cannot deliver 802.11n rates; use phy 11b, 11g or 11a with --vm")}
		}
		if _, err := s.Medium.Describe(table); err != nil {
			return &experiments.InputError{Err: fmt.Errorf("the lab's link table: %w", err)}
		}
		differs = differs || !sameLinks(s.Topology, table, s.Medium.RateMbps)
	}
	if differs {
		notify("the lab's link table is not the spec's; the lab's decides what is lost, and the spec's only selects nodes and flows")
	}
	return nil
}

// sameLinks compares two tables, both with that rate, among the nodes of the first.
func sameLinks(some, all *mesh.Table, rateMbps float64) bool {
	ours, _ := some.At(rateMbps)
	theirs, _ := all.At(rateMbps)
	ids := make([]mesh.NodeID, some.Len())
	for i, name := range some.Nodes() {
		ids[i], _ = all.Lookup(name)
	}
	for from := range ids {
		for to := range ids {
			if ours.P(mesh.NodeID(from), mesh.NodeID(to)) != theirs.P(ids[from], ids[to]) {
				return false
			}
		}
	}
	return true
}

// Reserve holds the nodes in the folder's name, so that a killed campaign gets them back at once.
func (t *Testbed) Reserve(ctx context.Context, folder string, notify func(string)) error {
	if notify != nil {
		t.notify = notify
	}
	return t.fleet.Reserve(ctx, fleet.HolderOf(folder), t.names(), notify)
}

// Release frees the nodes until the next Reserve.
func (t *Testbed) Release() {
	clear(t.access)
	t.fleet.Close()
}
