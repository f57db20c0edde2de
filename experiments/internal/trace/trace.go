// Package trace tells one packet's story from the steps that nodes noted. It knows nothing of how the run was made.
package trace

import (
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Story is what "overhear trace --json" prints. Times count from the end of the warmup.
type Story struct {
	Format int          `json:"format"`
	Run    string       `json:"run"`
	Tier   drivers.Tier `json:"tier"`
	Flow   int          `json:"flow"`
	From   string       `json:"from"`
	To     []string     `json:"to"`
	// Accepted counts the flow's packets in the whole run, and Refused those that found the source's queue full.
	Accepted int64 `json:"accepted"`
	Refused  int64 `json:"refused"`
	// Lost is there unless Packet is.
	Lost   []Loss  `json:"lost,omitzero"`
	Packet *Packet `json:"packet,omitempty"`
}

// Loss is the last drop of a packet that never arrived.
type Loss struct {
	Packet uint32  `json:"packet"`
	TimeS  float64 `json:"time_s"`
	Node   string  `json:"node"`
	Reason string  `json:"reason"`
}

// The fates of a packet. With several receivers, it is delivered only once all have it.
const (
	delivered   = "delivered"
	held        = "held"
	dropped     = "dropped"
	unaccounted = "unaccounted"
	unknown     = "unknown" // the trace was cut short
)

// Packet is the one that was followed.
type Packet struct {
	Number uint32 `json:"number"`
	Fate   string `json:"fate"`
	// HeldBy lists the nodes that hold it at the end.
	HeldBy []string `json:"held_by"`
	// Generation is nil unless it was coded with others.
	Generation *Generation `json:"generation"`
	Steps      []Step      `json:"steps"`
}

// Generation is a run of a flow's packets.
type Generation struct {
	First   uint32 `json:"first"`
	Packets uint32 `json:"packets"`
}

// Step is an run.Step, with all who heard a frame joined to its sending.
type Step struct {
	TimeS    float64      `json:"time_s"`
	Node     string       `json:"node"`
	What     run.StepKind `json:"what"`
	HeardBy  []string     `json:"heard_by,omitzero"`
	Reason   string       `json:"reason,omitempty"`
	RateMbps float64      `json:"rate_mbps,omitempty"`
	// Only the emulator's DCF tells which neighbours missed a data frame, and why.
	LostToCollision []string `json:"lost_to_collision,omitempty"`
	LostToLink      []string `json:"lost_to_link,omitempty"`
}

// Tell takes the outcome of a scenario that followed a packet. Without steps, the story is the whole flow's.
func Tell(run string, s run.Scenario, outcome *run.Outcome) *Story {
	flow, name := s.Flows[s.Follow.Flow], s.Topology.Name
	story := &Story{Format: results.Format, Run: run, Tier: outcome.Tier, Flow: int(s.Follow.Flow), From: name(flow.From)}
	for _, counted := range outcome.Flows {
		if counted.Flow == s.Follow.Flow {
			story.To, story.Accepted, story.Refused = append(story.To, name(counted.To)), counted.Fates.Accepted, counted.Fates.Refused
		}
	}
	if steps := outcome.Trace.Steps; len(steps) > 0 {
		story.Packet = &Packet{Number: s.Follow.Seq}
		story.Packet.join(steps, s.Topology)
		story.Packet.judge(story.To)
		return story
	}
	story.Lost = []Loss{}
	for _, drop := range outcome.Trace.Lost {
		story.Lost = append(story.Lost, Loss{drop.First, float64(drop.At) / 1e9, name(drop.Node), string(drop.Reason)})
	}
	return story
}

func (p *Packet) join(steps []run.Step, table *mesh.Table) {
	type frame struct {
		sender mesh.NodeID
		number uint32
	}
	// The MAC may send a frame several times. Each hearing belongs to the last try before it.
	tries := map[frame][]int{}
	for i, step := range steps {
		if key := (frame{step.Sender, step.Frame}); step.Kind == run.StepSent || step.Kind == run.StepSignalled {
			tries[key] = append(tries[key], i)
		}
	}
	told := make([]Step, len(steps))
	names := func(nodes ...mesh.NodeID) (names []string) {
		for _, node := range nodes {
			names = append(names, table.Name(node))
		}
		return slices.Sorted(slices.Values(names))
	}
	for i, step := range steps {
		if told[i] = (Step{TimeS: float64(step.At) / 1e9, Node: table.Name(step.Node), What: step.Kind, Reason: string(step.Reason), RateMbps: step.RateMbps}); step.Packets > 1 {
			p.Generation = &Generation{step.First, step.Packets}
		}
		if step.Kind == run.StepSent || step.Kind == run.StepSignalled {
			told[i].HeardBy = []string{}
		}
	}
	for _, step := range steps {
		sent := tries[frame{step.Sender, step.Frame}]
		for len(sent) > 1 && steps[sent[1]].At < step.At {
			sent = sent[1:]
		}
		if len(sent) == 0 {
			continue
		} else if try := &told[sent[0]]; step.Kind == run.StepHeard {
			try.HeardBy = append(try.HeardBy, table.Name(step.Node))
			slices.Sort(try.HeardBy)
		} else if step.Kind == run.StepAired {
			try.RateMbps, try.LostToCollision, try.LostToLink = step.RateMbps, names(step.Collided...), names(step.Faded...)
		}
	}
	p.Steps = slices.DeleteFunc(told, func(step Step) bool { return step.What == run.StepHeard || step.What == run.StepAired })
}

// judge ranks fates as a run's results do.
func (p *Packet) judge(receivers []string) {
	lacking := slices.Clone(receivers)
	p.Fate, p.HeldBy = unaccounted, []string{}
	for _, step := range p.Steps {
		here := func(node string) bool { return node == step.Node }
		switch step.What {
		case run.StepHeld:
			p.HeldBy = append(p.HeldBy, step.Node)
		case run.StepReleased:
			p.HeldBy = slices.DeleteFunc(p.HeldBy, here)
		case run.StepDelivered:
			lacking = slices.DeleteFunc(lacking, here)
		}
	}
	switch {
	case len(lacking) == 0:
		p.Fate = delivered
	case p.last(run.StepCutShort) != nil:
		p.Fate = unknown
	case len(p.HeldBy) > 0:
		p.Fate = held
	case p.last(run.StepDropped) != nil:
		p.Fate = dropped
	}
}

func (p *Packet) last(kind run.StepKind) *Step {
	for i, step := range slices.Backward(p.Steps) {
		if step.What == kind {
			return &p.Steps[i]
		}
	}
	return nil
}
