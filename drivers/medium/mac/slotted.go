package mac

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/mesh"
)

// SlotTime is the length of a slot.
const SlotTime = time.Millisecond

// Schedule says how a slot's senders are picked. Profiles, if any, replace
// Interference: senders must all belong to one of them.
type Schedule struct {
	Scheduler    Scheduler       `json:"scheduler"`
	Interference Interference    `json:"interference"`
	Profiles     [][]mesh.NodeID `json:"profiles,omitempty"`
}

// slotted is the papers' model: at the start of each slot a scheduler picks
// senders that the interference rule allows together. They collide only under [CSMA].
type slotted struct {
	*Channel
	scheduler  *scheduler
	wires      wires
	fullDuplex bool
	// collides is set if hidden senders may share a slot.
	collides bool

	// Nodes that had an intent in the last slot or were polled since. Idle nodes
	// cost nothing, and neither do idle slots.
	awake   nodeQueue
	intents []drivers.Intent
	sending []bool

	onAir []*slotFrame
	spare []*slotFrame
	next  drivers.Time
	// slotEnds is when the last slot that began is over, even if it carries nothing.
	slotEnds drivers.Time
}

type slotFrame struct {
	frame
	hearers []mesh.NodeID
}

// NewSlotted returns an idle channel with slots. If info says so, its links are wires.
func NewSlotted(info drivers.Info, links *phy.Links, config Schedule, rng *rand.Rand) *Channel {
	c, nodes := newChannel(info, links), links.Table().Len()
	c.access = &slotted{
		Channel:    c,
		scheduler:  &scheduler{kind: config.Scheduler, rule: newRule(config, links), rng: rng},
		wires:      wires{buckets: map[[2]mesh.NodeID]bucket{}},
		fullDuplex: config.Interference == NoInterference && len(config.Profiles) == 0,
		collides:   config.Interference == CSMA && len(config.Profiles) == 0,
		awake:      newNodeQueue(nodes),
		sending:    make([]bool, nodes),
		next:       drivers.Never,
	}
	return c
}

func (s *slotted) nextEvent() drivers.Time { return s.next }

func (s *slotted) poll(now drivers.Time, node mesh.NodeID) {
	s.awake.push(node)
	s.next = min(s.next, max((now+SlotTime-1)/SlotTime*SlotTime, s.slotEnds))
}

// step ends a slot or begins one. These are two events at the same instant, so
// that signalling and timers run in between.
func (s *slotted) step(now drivers.Time) {
	if len(s.onAir) > 0 {
		s.endSlot(now)
		return
	}
	s.beginSlot(now)
	s.next, s.slotEnds = drivers.Never, now+SlotTime
	if s.awake.count > 0 {
		s.next = s.slotEnds
	}
}

func (s *slotted) beginSlot(now drivers.Time) {
	s.scheduler.reset()
	for range s.awake.count {
		node, _ := s.awake.pop()
		intents := s.intentsOf(now, node)
		if len(intents) == 0 {
			continue
		}
		s.awake.push(node)
		if s.info.Wired {
			s.serveWires(now, node)
		} else {
			s.scheduler.offer(node, intents)
		}
	}
	chosen, exact := s.scheduler.choose()
	if !exact {
		s.inexactSlots++
	}
	for _, c := range chosen {
		if f := s.send(now, c.sender, &c.intent); f != nil {
			f.hearers = s.links.Draw(now, f.from, f.tx.RateMbps, f.hearers)
		}
	}
}

// intentsOf returns a node's intents that need a slot, valid until the next call.
func (s *slotted) intentsOf(now drivers.Time, node mesh.NodeID) []drivers.Intent {
	if !s.live(node) {
		return nil
	}
	contended := drivers.Grant{Classes: s.contended()}
	s.intents = slices.DeleteFunc(s.stations[node].Intents(now, s.intents[:0]),
		func(intent drivers.Intent) bool { return !contended.Allows(intent.Class) })
	return s.intents
}

// send puts the frame for an intent on the air, with no hearers yet.
func (s *slotted) send(now drivers.Time, node mesh.NodeID, intent *drivers.Intent) *slotFrame {
	if len(s.spare) == 0 {
		s.spare = append(s.spare, new(slotFrame))
	}
	f := s.spare[len(s.spare)-1]
	if !s.pull(now, node, drivers.Grant{Classes: drivers.Only(intent.Class), Chosen: intent}, &f.frame) {
		s.touch(node) // a slot that it leaves idle may still give it news to signal
		return nil
	}
	f.hearers = f.hearers[:0]
	s.spare, s.onAir = s.spare[:len(s.spare)-1], append(s.onAir, f)
	s.sending[node] = !s.fullDuplex
	return f
}

func (s *slotted) endSlot(now drivers.Time) {
	for _, f := range s.onAir {
		s.finish(now, &f.frame, slices.DeleteFunc(f.hearers, func(node mesh.NodeID) bool { return s.sending[node] || s.jammed(node, f.from) }))
	}
	for _, f := range s.onAir {
		s.sending[f.from] = false
	}
	s.spare, s.onAir = append(s.spare, s.onAir...), s.onAir[:0]
}

// jammed reports whether a node has a neighbour that sends in this slot, besides the given one.
func (s *slotted) jammed(node, sender mesh.NodeID) bool {
	return s.collides && slices.ContainsFunc(s.links.Sensing().Neighbours(node), func(other mesh.NodeID) bool { return other != sender && s.sending[other] })
}
