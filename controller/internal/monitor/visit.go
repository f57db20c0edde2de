package monitor

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments/series"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/pki"
)

const (
	longestVisitGap = 30 * time.Second
	pulseGap        = 2 * time.Second
	// visitTimeout is how long one node may take to answer.
	visitTimeout = 8 * time.Second
)

// Node is an agent as it was last seen.
type Node struct {
	remote.Node
	facts map[string]string
	// process is the agent's start by its own clock, and started by ours. Both are zero if it did not say.
	process, started time.Time
	mismatched       bool
	// renewalFailure says why its certificate is due and not renewed.
	renewalFailure error
}

// KeepVisiting visits twice a minute, or as often as it sweeps, and whenever an agent comes or goes, until ctx ends. It starts with a pause.
func (m *Monitor) KeepVisiting(ctx context.Context) {
	ticks := time.NewTicker(min(m.Every, longestVisitGap))
	defer ticks.Stop()
	for m.awaitNews(ctx, ticks.C); ctx.Err() == nil; m.awaitNews(ctx, ticks.C) {
		m.Visit(ctx)
	}
}

// awaitNews returns when a visit is due, or an agent is not as the last one found it. Its calls are cheap, and share their connections.
func (m *Monitor) awaitNews(ctx context.Context, due <-chan time.Time) {
	agents := fleet.New(m.Testbed())
	defer agents.Close()
	m.mu.Lock()
	nodes := slices.Collect(maps.Values(m.nodes))
	m.mu.Unlock()
	var news atomic.Bool
	for !news.Load() {
		select {
		case <-time.After(pulseGap):
		case <-due:
			return
		case <-ctx.Done():
			return
		}
		m.review()
		asking, cancel := context.WithTimeout(ctx, pulseGap)
		fleet.Each(nodes, func(_ int, node *Node) {
			vitals, err := agents.Vitals(asking, node.Name)
			// A silent agent has the zero time.
			if !node.mismatched && !vitals.Started.Equal(node.process) {
				news.Store(true)
			} else if err == nil {
				m.mu.Lock()
				defer m.mu.Unlock()
				node.LastSeen = time.Now().UTC().Truncate(time.Millisecond)
			}
		})
		cancel()
	}
}

// Visit asks every node how it is, and renews the certificates that are due. It disturbs no run.
func (m *Monitor) Visit(ctx context.Context) {
	bed, err := testbed.Read(m.TestbedPath)
	if m.note(&m.readFailure, err, "reading the testbed file"); err != nil {
		bed = m.Testbed()
	}
	now := time.Now().UTC().Truncate(time.Millisecond)
	expires, err := pki.FreshController(bed.Certificates, now)
	m.note(&m.renewalFailure, err, "renewing the controller's certificate")

	agents := fleet.New(bed)
	defer agents.Close()
	nodes := make([]*Node, len(bed.Nodes))
	fleet.Each(bed.Names(), func(i int, name string) { nodes[i] = visit(ctx, agents, bed, name, now) })
	if ctx.Err() != nil {
		return
	}
	m.update(bed, nodes, expires)
	facts, points := map[string]map[string]string{}, []series.Point{}
	for _, node := range nodes {
		facts[node.Name], points = node.facts, append(points, node.point(now))
	}
	m.Export(points)
	m.note(&m.recordFailure, m.noteFacts(now, facts), "writing the monitor's record")
	m.review()
}

func visit(ctx context.Context, agents *fleet.Fleet, bed *testbed.Testbed, name string, now time.Time) *Node {
	ctx, cancel := context.WithTimeoutCause(ctx, visitTimeout, fmt.Errorf("no answer within %v; check its power and its management link", visitTimeout))
	defer cancel()
	n := &Node{Node: remote.Node{Name: name}}
	// Until the agent says, its file is the best guess.
	n.CertificateExpires, _ = pki.AgentExpiry(bed.Certificates, name)
	described, err := agents.Describe(ctx, name)
	if err != nil {
		n.Trouble = fleet.Cause(err).Error()
		return n
	}
	if n.describe(described, now); described.Mismatch() != nil {
		n.mismatched = true
		return n
	}
	vitals, err := agents.Vitals(ctx, name)
	if err != nil {
		n.renewalFailure = fleet.Cause(err)
		return n
	}
	n.process, n.started = vitals.Started, time.Now().Add(-vitals.Uptime)
	n.UptimeS, n.Load, n.TemperatureC = new(vitals.Uptime.Round(time.Second).Seconds()), plausible(vitals.Load), plausible(vitals.TemperatureC)
	n.ResidentBytes, n.CertificateExpires = signed(vitals.ResidentBytes), vitals.CertificateExpires.UTC()
	if pki.Due(n.CertificateExpires, now) {
		credentials, err := pki.FreshAgent(bed.Certificates, name, now)
		if err == nil {
			err = agents.Renew(ctx, name, credentials)
		}
		if n.renewalFailure = fleet.Cause(err); err == nil {
			n.CertificateExpires, n.renewalFailure = pki.AgentExpiry(bed.Certificates, name)
		}
	}
	return n
}

// plausible keeps what JSON cannot hold out of the status.
func plausible(value *float64) *float64 {
	if value != nil && *value > -1e6 && *value < 1e6 {
		return value
	}
	return nil
}

func signed(value *uint64) *int64 {
	if value == nil {
		return nil
	}
	return new(int64(*value))
}

func (n *Node) describe(d api.Description, now time.Time) {
	radio, machine := d.Radio, d.Machine
	n.Up, n.LastSeen, n.Trouble = true, now, d.RadioError
	if err := d.Mismatch(); err != nil {
		n.Trouble = err.Error()
	}
	n.Tier, n.Version, n.Adapter = string(radio.Tier), d.Version, strings.TrimSpace(radio.Driver+" "+radio.Address)
	n.FreeBytes, n.UnderVoltage = signed(machine.FreeBytes), machine.UnderVoltage
	n.facts = map[string]string{"adapter": n.Adapter, "firmware": radio.Firmware, "kernel": machine.Kernel, "agent": n.Version}
}

func (n *Node) point(now time.Time) series.Point {
	fields := map[string]any{
		"up": n.Up, "fit": n.Trouble == "", "uptime_s": n.UptimeS, "load": n.Load, "temperature_c": n.TemperatureC,
		"resident_bytes": n.ResidentBytes, "free_bytes": n.FreeBytes, "under_voltage": n.UnderVoltage,
	}
	if !n.CertificateExpires.IsZero() {
		fields["certificate_days"] = int64(n.CertificateExpires.Sub(now).Hours() / 24)
	}
	return series.Point{Kind: "health", Time: now, Tags: map[string]string{"node": n.Name}, Fields: fields}
}

func (m *Monitor) update(bed *testbed.Testbed, nodes []*Node, controllerExpires time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	known := map[string]*Node{}
	for _, node := range nodes {
		before := cmp.Or(m.nodes[node.Name], &Node{})
		if !node.Up {
			node.LastSeen, node.Tier, node.Version, node.Adapter = before.LastSeen, before.Tier, before.Version, before.Adapter
		}
		known[node.Name] = node
	}
	m.testbed, m.nodes, m.controllerExpires = bed, known, controllerExpires
}

// Nodes lists them in the testbed's order. Before the first visit there are none.
func (m *Monitor) Nodes() []remote.Node {
	m.mu.Lock()
	defer m.mu.Unlock()
	nodes := []remote.Node{}
	for _, name := range m.testbed.Names() {
		if node := m.nodes[name]; node != nil {
			nodes = append(nodes, node.Node)
		}
	}
	return nodes
}
