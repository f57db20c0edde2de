// Package courier is the reliable control path: it takes a short message to a
// distant node along the best route, repeating it on each hop until the next
// node has it. It never looks inside a message.
//
// A node has at most one message under way on each topic. A newer one replaces
// it wherever the two meet, so state stays bounded and an old message never delays a new one.
package courier

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// MaxBodyBytes is the longest message.
const MaxBodyBytes = 1024

// Topic is a series of messages from one node.
type Topic struct {
	Origin mesh.NodeID
	Number uint16
}

// Message is what a courier carries.
type Message struct {
	Topic
	To   mesh.NodeID
	Body []byte
}

// Courier is one node's part. The protocol that owns it passes on its own calls
// of Receive, Tick, Intents, Next and Sent.
type Courier struct {
	env     *protocol.Env
	kind    uint8
	byTopic map[Topic]*pending
	// busy holds the messages that may need a frame.
	busy []*pending
	// inRadio has an entry for each frame not yet sent: its message, or nil for an acknowledgement.
	inRadio []*pending
}

// pending is the newest message of a topic that passed through this node.
type pending struct {
	Message
	stage
	carrying, owesAck bool
	retry             link.Retry
}

// New returns a courier whose frames start with the byte kind, so that the
// protocol can tell them from its others.
func New(env *protocol.Env, kind uint8) *Courier {
	return &Courier{env: env, kind: kind, byTopic: map[Topic]*pending{}}
}

// full keeps garbage from filling memory: there is room for a topic from each
// node, and for many about each flow.
func (c *Courier) full() bool { return len(c.byTopic) >= c.env.Nodes+64*len(c.env.Flows) }

// Send starts a message from this node, and copies its body.
func (c *Courier) Send(topic uint16, to mesh.NodeID, body []byte) {
	p := c.pending(Topic{c.env.Self, topic})
	c.load(p, stage{serial: p.serial + 1}, to, body)
}

// Carrying reports whether this node is trying to pass on anybody's message with a topic number.
func (c *Courier) Carrying(topic uint16) bool {
	return slices.ContainsFunc(c.busy, func(p *pending) bool { return p.carrying && p.Number == topic })
}

// Cancel stops carrying the messages with a topic number, once they are of no more use.
func (c *Courier) Cancel(topic uint16) {
	for _, p := range c.busy {
		p.carrying = p.carrying && p.Number != topic
	}
}

func (c *Courier) pending(topic Topic) *pending {
	p := c.byTopic[topic]
	if p == nil {
		p = &pending{Message: Message{Topic: topic}, retry: link.NewRetry(c.env)}
		c.byTopic[topic] = p
	}
	return p
}

func (c *Courier) load(p *pending, at stage, to mesh.NodeID, body []byte) {
	p.stage, p.To, p.Body = at, to, append(p.Body[:0], body...)
	const spareHops = 255 // for a loop to be undone in
	p.carrying = to != c.env.Self && int(at.hops) < c.env.Nodes+spareHops
	p.owesAck = !p.carrying
	p.retry.Restart()
	c.makeBusy(p)
}

func (c *Courier) makeBusy(p *pending) {
	if !slices.Contains(c.busy, p) {
		c.busy = append(c.busy, p)
	}
}

// Receive takes one of the courier's frames, and returns the message in it, even
// if that was only overheard or is a repeat. Its body is valid during the call.
func (c *Courier) Receive(heard protocol.Frame) (Message, bool) {
	f, ok := readFrame(heard.Body, c.env.Nodes)
	if !ok {
		return Message{}, false
	}
	p := c.byTopic[f.Topic]
	// Hearing the next node pass a message on is as good as an acknowledgement.
	if p != nil && heard.From == p.retry.To() && f.after(p.stage) {
		p.carrying = false
	}
	if f.isAck {
		return Message{}, false
	}
	if f.next == c.env.Self && (p != nil || !c.full()) {
		f.hops++
		if p = c.pending(f.Topic); f.after(p.stage) {
			c.load(p, f.stage, f.To, f.Body)
		} else {
			p.owesAck = true
			c.makeBusy(p)
		}
	}
	return f.Message, true
}

// Tick follows changes of route, and says when a message is next due.
func (c *Courier) Tick(now protocol.Time) protocol.Time {
	c.busy = slices.DeleteFunc(c.busy, func(p *pending) bool { return !p.carrying && !p.owesAck })
	wakeAt := protocol.Never
	for _, p := range c.busy {
		if !p.carrying {
			continue
		}
		// With no route left, the last next hop is still the best guess.
		if next := c.env.Links().RoutesTo(p.To, c.env.ControlMetric()).Next(c.env.Self); next != mesh.NoNode {
			p.retry.Aim(next)
		}
		if at := c.dueAt(p); at > now {
			wakeAt = min(wakeAt, at)
		}
	}
	return wakeAt
}

func (c *Courier) dueAt(p *pending) protocol.Time {
	if !p.carrying || p.retry.To() == mesh.NoNode || slices.Contains(c.inRadio, p) {
		return protocol.Never
	}
	return p.retry.DueAt()
}

// Intents appends the control frames that are due.
func (c *Courier) Intents(now protocol.Time, dst []protocol.Intent) []protocol.Intent {
	for _, p := range c.busy {
		if c.dueAt(p) <= now {
			dst = append(dst, protocol.Intent{Class: protocol.Control, Receivers: p.retry.Receivers()})
		} else if p.owesAck {
			dst = append(dst, protocol.Intent{Class: protocol.Control})
		}
	}
	return dst
}

// Next builds a frame, if one is due and the grant allows it.
func (c *Courier) Next(now protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	if !g.Allows(protocol.Control) {
		return protocol.Tx{}, false
	}
	for _, p := range c.busy {
		f := frame{Message: p.Message, stage: p.stage, next: p.retry.To()}
		switch {
		case c.dueAt(p) <= now && g.Reaches(p.retry.To()):
			c.inRadio = append(c.inRadio, p)
		case p.owesAck:
			c.inRadio, f.isAck = append(c.inRadio, nil), true
		default:
			continue
		}
		p.owesAck = false
		return protocol.Tx{Class: protocol.Control, Bytes: f.write(buf, c.kind)}, true
	}
	return protocol.Tx{}, false
}

// Sent reports that the oldest frame from Next has left the radio.
func (c *Courier) Sent(now protocol.Time) {
	if p := c.inRadio[0]; p != nil {
		p.retry.Tried(now)
	}
	c.inRadio = slices.Delete(c.inRadio, 0, 1)
}
