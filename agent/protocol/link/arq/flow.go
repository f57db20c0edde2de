package arq

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/blockack"
	"github.com/overhear-testbed/overhear/mesh"
)

// NextHop is a flow's reliable way to one neighbour.
type NextHop struct {
	*blockack.Sender
	// Place is its index in [Flow.NextHops].
	Place int
	// RateMbps is the PHY rate of its data frames. With 0, as for all control frames, it is the run's.
	RateMbps float64
	// HasMore says that the carrier has an item to load when the hop can send it.
	HasMore bool
}

func (h *NextHop) wantsToSend() bool { return h.Ready() || h.HasMore && h.Open() }

// PreviousHop is the other end of a neighbour's [NextHop].
type PreviousHop struct {
	*blockack.Receiver
	// Tag is the carrier's to use.
	Tag       uint64
	room      int
	fullSince protocol.Time
}

// Flow is the hops of one flow at one node. Each has its own queue, so a blocked flow holds up no other.
type Flow struct {
	ID       protocol.FlowID
	NextHops []*NextHop

	env      *protocol.Env
	config   *Config
	carrier  Carrier
	previous []*PreviousHop
	// latest is the previous hop heard last, if data is to carry its acknowledgement.
	latest *PreviousHop
	// turn is the place of the next hop that sent data last.
	turn int
}

// AddNextHop returns a hop that has yet to be aimed. Prompt is as in [blockack.NewSender].
func (f *Flow) AddNextHop(prompt bool) *NextHop {
	hop := &NextHop{Sender: blockack.NewSender(f.env, f.config.Window, prompt), Place: len(f.NextHops)}
	f.NextHops = append(f.NextHops, hop)
	return hop
}

func (f *Flow) receive(now protocol.Time, from mesh.NodeID, m *message) {
	if m.ackTo == f.env.Self {
		for _, hop := range f.NextHops {
			hop.Acknowledge(now, from, &m.ack)
		}
	}
	if m.to != f.env.Self || len(m.item.Payload) > f.config.MaxItemBytes {
		return
	}
	i := slices.IndexFunc(f.previous, func(p *PreviousHop) bool { return p.From() == from })
	if i < 0 {
		i, f.previous = len(f.previous), append(f.previous, &PreviousHop{Receiver: blockack.NewReceiver(f.env, from)})
	}
	if f.config.Piggyback {
		f.latest = f.previous[i]
	}
	f.carrier.Receive(now, f.previous[i], m.header, m.item)
}

func (f *Flow) tick(now protocol.Time) protocol.Time {
	wakeAt := f.carrier.Tick(now)
	for _, hop := range f.NextHops {
		// Only a hop that holds an item asks a full neighbour again.
		if hop.HasMore && hop.Len() == 0 && !hop.Open() {
			f.carrier.Load(hop)
		}
		hop.Expect(hop.HasMore)
		wakeAt = min(wakeAt, hop.Tick(now))
	}
	for _, p := range f.previous {
		// Less than half a window counts as none, or a full relay would be fed, and would acknowledge, one item at a time.
		if p.room = f.carrier.Room(p); 2*p.room >= f.config.Window {
			p.fullSince = now
		} else if p.room = 0; f.config.ReopenFrames > 0 && now-p.fullSince >= time.Duration(f.config.ReopenFrames)*f.env.FrameTime {
			p.room = 1
		}
	}
	return wakeAt
}

// idle reports that the flow has nothing to send until it gets a packet or a frame.
func (f *Flow) idle() bool {
	return !f.config.Timed && !slices.ContainsFunc(f.NextHops, func(hop *NextHop) bool { return hop.Len() > 0 }) &&
		!slices.ContainsFunc(f.previous, func(p *PreviousHop) bool { return p.Due(p.room) })
}

// owesAck reports whether a previous hop needs a frame of its own.
func (f *Flow) owesAck(p *PreviousHop) bool {
	return p.Due(p.room) && (p != f.latest || p.Pressing() || !slices.ContainsFunc(f.NextHops, (*NextHop).wantsToSend))
}

func (f *Flow) intents(now protocol.Time, dst []protocol.Intent) []protocol.Intent {
	for _, p := range f.previous {
		if f.owesAck(p) {
			dst = append(dst, protocol.Intent{Class: protocol.Control, Receivers: p.Receivers()})
		}
	}
	for _, hop := range f.NextHops {
		if hop.wantsToSend() {
			dst = append(dst, protocol.Intent{Class: protocol.Data, Receivers: hop.Receivers(), Commodity: f.ID.Commodity()})
		} else if hop.PollDue(now) {
			dst = append(dst, protocol.Intent{Class: protocol.Control, Receivers: hop.Receivers()})
		}
	}
	return dst
}

func (f *Flow) sendControl(now protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	for _, p := range f.previous {
		if f.owesAck(p) && g.Reaches(p.From()) {
			w := f.beginFrame(now, buf, p)
			return w.Control(), true
		}
	}
	for _, hop := range f.NextHops {
		if hop.PollDue(now) && !hop.wantsToSend() && g.Reaches(hop.To()) {
			return f.endFrame(f.beginFrame(now, buf, nil), hop, hop.Poll(), nil), true
		}
	}
	return protocol.Tx{}, false
}

// nextTurn passes the turn to the next hop that can send, and reports whether there is one.
func (f *Flow) nextTurn(g protocol.Grant) bool {
	for range f.NextHops {
		if f.turn++; f.turn == len(f.NextHops) {
			f.turn = 0
		}
		if hop := f.NextHops[f.turn]; hop.wantsToSend() && g.Reaches(hop.To()) {
			return true
		}
	}
	return false
}

func (f *Flow) sendData(now protocol.Time, buf []byte) protocol.Tx {
	hop := f.NextHops[f.turn]
	if !hop.Ready() {
		f.carrier.Load(hop)
		hop.Expect(hop.HasMore) // which decides whether this frame asks for an answer
	}
	header, item := hop.Take(now)
	return f.endFrame(f.beginFrame(now, buf, f.latest), hop, header, item)
}
