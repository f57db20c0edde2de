package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

var errHung = errors.New("may have hung")

// unheard is a node whose last frames of a run reached nobody.
type unheard struct {
	node     mesh.NodeID
	quietFor time.Duration
	// faults counts what its driver admitted, and listeners the neighbours that should have heard it.
	faults    int64
	listeners int
}

// findUnheard lists the nodes that went on sending when nobody heard them any more, for
// longer than a fade lasts and more often than their links explain. Echoes prove nothing either way.
func findUnheard(s run.Scenario, links *mesh.Table, parts []fleet.Part) (found []unheard) {
	const fewestFrames, chance, bestP = 10, 1e-6, 0.9
	// A host can stall for a moment too, so even a short run needs a second of silence.
	fade := max(min(10*time.Second, (s.Warmup+s.Duration)/2), time.Second, 10*s.Medium.Burst)
	graph, err := links.At(s.Medium.RateMbps)
	if err != nil || len(s.LinkChanges()) > 0 {
		return nil // a model is cutting links
	}
	for id, part := range parts {
		c := part.End.Conditions
		built, heard := c.LastFrames[mesh.NodeID(id)], live.LastFrame{}
		u := unheard{node: mesh.NodeID(id), faults: c.LostEchoes + c.Refusals}
		from, _ := links.Lookup(part.Node)
		allMiss := 1.0
		for other, listener := range parts {
			if last := listener.End.Conditions.LastFrames[mesh.NodeID(id)]; other != id && last.At > heard.At {
				heard = last
			}
			if to, _ := links.Lookup(listener.Node); graph.P(from, to) > 0 {
				u.listeners, allMiss = u.listeners+1, allMiss*(1-min(graph.P(from, to), bestP))
			}
		}
		// A driver that refuses a frame is offered it again and again.
		tries := float64(int32(built.Seq-heard.Seq)) + float64(c.Refusals)
		u.quietFor = built.At - heard.At
		if u.quietFor >= fade && tries >= fewestFrames && math.Pow(allMiss, tries) < chance {
			found = append(found, u)
		}
	}
	return found
}

// findHung fails a run in which a radio hung. A node can also go unheard because hidden senders
// jam it, which is a result. So where the others sent much, it gets a turn alone to show which it is.
func (t *Testbed) findHung(ctx context.Context, s run.Scenario, settings drivers.Settings, parts []fleet.Part, outcome *run.Outcome) error {
	const busyShare, frames = 0.5, 50
	suspects := findUnheard(s, cmp.Or(t.labLinks, s.Topology), parts)
	// The neighbours of a radio that has gone deaf as well seem unheard too. Of two that are alike, each gets its turn at a power cycle.
	slices.SortStableFunc(suspects, func(a, b unheard) int {
		return cmp.Or(cmp.Compare(b.faults, a.faults), b.listeners-a.listeners, t.cycles[parts[a.node].Node]-t.cycles[parts[b.node].Node])
	})
	for _, u := range suspects {
		var others time.Duration
		for id, node := range outcome.Nodes {
			if mesh.NodeID(id) != u.node {
				others += node.Airtime.Data + node.Airtime.Control + node.Airtime.Probe
			}
		}
		interferes := slices.ContainsFunc(s.Events, func(e run.Event) bool { return e.Kind == run.Interfere })
		name, quiet := parts[u.node].Node, u.quietFor.Round(100*time.Millisecond)
		if interferes || others.Seconds() > busyShare*s.Duration.Seconds() {
			turn := turns.Turn{Sender: int(u.node), Frames: frames, Length: 2 * frames * turns.FrameTime(s.Medium.PHY, s.Medium.RateMbps, turns.DataBytes)}
			alone, err := turns.Run(ctx, t.fleet, turns.Plan{Nodes: s.Topology.Nodes(), Settings: settings, FrameBytes: turns.DataBytes, Rounds: [][]turns.Turn{{turn}}})
			if err != nil {
				return err
			} else if len(alone[u.node].HeardBy) > 0 {
				outcome.Warnings = append(outcome.Warnings, fmt.Sprintf("nobody heard %s in the last %v of a busy run, though it was heard alone afterwards", name, quiet))
				continue
			}
		}
		return &fleet.NodeError{Node: name, Err: fmt.Errorf("no neighbour heard what it sent in the last %v, so its radio %w; see \"overhear check\"", quiet, errHung)}
	}
	return nil
}
