package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/series"
	"github.com/overhear-testbed/overhear/internal/api"
)

const (
	// duty is the share of the time that the monitor is on the air, within these bounds on a node's frames in a sweep.
	duty                     = 0.01
	fewestFrames, mostFrames = 10, 200
	// leaseTimeout is enough for the lease of a dead controller to lapse, unless it left a run.
	leaseTimeout = 2 * api.LeaseLife
)

// ErrNoTurn is a sweep that was left out through nobody's fault.
var ErrNoTurn = errors.New("no sweep")

// Links has the last sweep of each direction, which for a node that was left out is not the last sweep of all.
// A run's own estimates have no part in it, since they include its collisions.
func (m *Monitor) Links() (links []history.Sample, lastSweep time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Collect(maps.Values(m.links)), m.lastSweep
}

// keep takes samples in order of time.
func (m *Monitor) keep(samples []history.Sample) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, s := range samples {
		m.links[[2]string{s.From, s.To}], m.lastSweep = s, s.Time
	}
}

// Settings are those of a sweep. Its errors are the user's to correct.
func (m *Monitor) Settings(ctx context.Context) (drivers.Settings, error) {
	bed := m.Testbed()
	agents := fleet.New(bed)
	defer agents.Close()
	all, err := turns.Settings(ctx, agents, bed, m.Wish)
	if err != nil {
		return drivers.Settings{}, err
	}
	return all[0], nil
}

// Sweep has each fit node but those left out send a few frames, and records what
// the others heard. Unless ctx ends, it is off the air when it returns.
func (m *Monitor) Sweep(ctx context.Context, leftOut func(node string) bool) ([]history.Sample, error) {
	samples, err := m.sweep(ctx, leftOut)
	if ctx.Err() != nil {
		return samples, err
	}
	if errors.Is(err, ErrNoTurn) {
		m.note(&m.sweepFailure, nil, "a sweep")
	} else {
		m.note(&m.sweepFailure, err, "a sweep")
	}
	m.mu.Lock()
	m.triedSweep = true
	m.mu.Unlock()
	m.review()
	return samples, err
}

func (m *Monitor) sweep(ctx context.Context, leftOut func(node string) bool) ([]history.Sample, error) {
	var plan turns.Plan
	var tier string
	for _, node := range m.Nodes() {
		if node.Trouble != "" || leftOut(node.Name) {
			continue
		}
		if tier = cmp.Or(tier, node.Tier); node.Tier != tier {
			return nil, fmt.Errorf("%s has a radio of tier %s, and %s one of tier %s; a testbed has one tier", plan.Nodes[0], tier, node.Name, node.Tier)
		}
		plan.Nodes = append(plan.Nodes, node.Name)
	}
	if len(plan.Nodes) < 2 {
		return nil, fmt.Errorf("%w: fewer than two nodes are free and fit", ErrNoTurn)
	}
	var err error
	if plan.Settings, err = m.Settings(ctx); err != nil {
		return nil, err
	}
	length := m.planTurns(&plan)
	agents := fleet.New(m.Testbed())
	agents.Brief = true
	defer agents.Close()
	waiting, cancel := context.WithTimeoutCause(ctx, leaseTimeout, fleet.ErrInUse)
	defer cancel()
	if err := agents.Reserve(waiting, fleet.HolderOf(m.StateDir), plan.Nodes, nil); errors.Is(err, fleet.ErrInUse) {
		return nil, fmt.Errorf("%w: %w", ErrNoTurn, err)
	} else if err != nil {
		return nil, err
	}
	started := time.Now().UTC().Truncate(time.Millisecond)
	// A run would wait a minute for a silent node, but the next sweep is as good as this one.
	limited, cancel := context.WithTimeoutCause(ctx, length+15*time.Second, errors.New("a node stopped answering"))
	defer cancel()
	result, err := turns.Run(limited, agents, plan)
	if err != nil {
		agents.AwaitSilence(ctx, plan.Nodes, fleet.HolderOf(m.StateDir), time.Now().Add(length))
		return nil, err
	}
	samples := samplesOf(result, plan.Settings, history.Link{Tier: tier}, started)
	return samples, m.store(result, samples, started)
}

// StopLeftovers ends any sweep that a killed process has left on the air.
func (m *Monitor) StopLeftovers(ctx context.Context) {
	bed := m.Testbed()
	agents := fleet.New(bed)
	defer agents.Close()
	agents.AwaitSilence(ctx, bed.Names(), fleet.HolderOf(m.StateDir), time.Time{})
}

// planTurns returns how long the sweep takes.
func (m *Monitor) planTurns(plan *turns.Plan) time.Duration {
	const slack = 10 * time.Millisecond
	plan.FrameBytes = turns.DataBytes
	frameTime := turns.FrameTime(plan.Settings.PHY, plan.Settings.RateMbps, plan.FrameBytes)
	frames := min(max(int(duty*float64(m.Every)/float64(frameTime))/len(plan.Nodes), fewestFrames), mostFrames)
	turn := turns.Turn{Frames: frames, Length: time.Duration(frames)*frameTime*3/2 + slack}
	plan.Rounds = make([][]turns.Turn, 1)
	for turn.Sender = range plan.Nodes {
		plan.Rounds[0] = append(plan.Rounds[0], turn)
	}
	return time.Duration(len(plan.Nodes)) * (turn.Length + turns.Pause)
}

// samplesOf leaves out, as not measured, the links of a radio on another channel, and those from one that sent nothing or ignored the rate.
func samplesOf(result []*turns.Node, asked drivers.Settings, link history.Link, at time.Time) (samples []history.Sample) {
	link.Channel, link.RateMbps = asked.Channel, asked.RateMbps
	onChannel := func(n *turns.Node) bool { return n.End.Conditions.Channel == asked.Channel }
	for from, sender := range result {
		if rate, _ := sender.HeardBy.RatesMbps().Mode(); sender.Sent == 0 || !onChannel(sender) || rate != 0 && rate != link.RateMbps {
			continue
		}
		for to, receiver := range result {
			if to == from || !onChannel(receiver) {
				continue
			}
			link.From, link.To = sender.Node, receiver.Node
			sample := history.Sample{Link: link, Time: at, Sent: sender.Sent}
			if heard := sender.HeardBy[to]; heard != nil {
				if sample.Heard = min(heard.Frames, sender.Sent); heard.SignalDBm.Total() > 0 {
					sample.SignalDBm = new(heard.SignalDBm.Mean())
				}
			}
			samples = append(samples, sample)
		}
	}
	return samples
}

func (m *Monitor) store(result []*turns.Node, samples []history.Sample, at time.Time) error {
	facts := map[string]map[string]string{}
	var points []series.Point
	for _, s := range samples {
		points = append(points, s.Point())
	}
	for _, node := range result {
		c := node.End.Conditions
		facts[node.Node] = map[string]string{"channel": strconv.Itoa(c.Channel)}
		if c.TxPowerDBm != nil {
			facts[node.Node]["power"] = fmt.Sprintf("%d dBm", *c.TxPowerDBm)
		}
		if c.BusyShare() != nil && len(samples) > 0 {
			busy := series.Channel("monitor", node.Node, *c.BusyShare())
			busy.Time, busy.Tags["tier"] = at, samples[0].Tier
			points = append(points, busy)
		}
	}
	m.keep(samples)
	m.Export(points)
	if err := errors.Join(m.Record.Add(samples), m.noteFacts(at, facts)); err != nil || len(samples) > 0 {
		return err
	}
	return errors.New(`no node sent on the channel and at the rate that were asked for; "overhear check" says why`)
}
