// Package turns keeps hidden senders apart, for any algorithm. Under dcf a backlogged sender leaves
// no gap as long as a frame, so one that cannot be sensed starves the others whatever their weight.
// In each turn, every node draws the same priorities for the claims that it knows of, and a sender that
// loses to a conflicting one holds its data back. Nothing is negotiated, but clocks must agree within
// a few frame times. All that the package knows of an algorithm is what its intents say.
package turns

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
)

// Option is embedded in the parameters of an algorithm that can take turns.
type Option struct {
	Yield bool `param:"yield" tune:"false,true" help:"under dcf, take turns with the hidden senders of other flows, in proportion to weight"`
}

// Apply returns a node's protocol, which takes turns if that is asked for and the run has several flows.
func (o Option) Apply(env *protocol.Env, p protocol.Protocol) protocol.Protocol {
	if !o.Yield || env.Radio.Slot > 0 || len(env.Flows) < 2 {
		return p
	}
	return &node{Protocol: p, schedule: schedule{env: env, length: turnFrames * env.FrameTime, conflictGraph: conflictGraph{self: env.Self}}}
}

// claimsOnly tags a frame that the protocol has no part in.
const claimsOnly = math.MaxUint64

// node puts claims in front of a protocol's frames, and narrows its grants.
type node struct {
	protocol.Protocol
	schedule
	intents []protocol.Intent
	// heard is kept here so that it does not escape to the heap.
	heard claimList
}

func (n *node) Receive(now protocol.Time, f protocol.Frame) {
	r := wire.Read(f.Body)
	if n.heard.read(&r, n.env); r.OK() {
		n.hear(now, &n.heard)
		if f.Body = r.Rest(); len(f.Body) > 0 {
			n.Protocol.Receive(now, f)
		}
	}
}

func (n *node) Tick(now protocol.Time) protocol.Time {
	wakeAt := n.Protocol.Tick(now)
	if now >= n.sampledAt+n.env.FrameTime {
		n.intents = n.Intents(now, n.intents[:0])
		n.sample(now, n.intents)
	}
	n.advance(now)
	return min(wakeAt, n.wakeAt(now))
}

func (n *node) Next(now protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	if n.advance(now); g.Allows(protocol.Data) && n.held(now) != 0 {
		g = n.narrow(now, g)
	}
	claimBytes := 1 + n.tellable()*bytesPerClaim
	tx, ok := n.Protocol.Next(now, g, buf[claimBytes:])
	if !ok {
		if !g.Allows(protocol.Control) || !n.owesClaims() {
			return tx, false
		}
		tx = protocol.Tx{Class: protocol.Control, Tag: claimsOnly}
	}
	w := wire.Write(buf)
	n.tell(&w)
	if tx.Bytes, tx.HeaderBytes = tx.Bytes+claimBytes, tx.HeaderBytes+claimBytes; tx.Class == protocol.Data {
		n.inRadio++
	}
	return tx, true
}

// narrow chooses the heaviest data that may go, as a scheduler would, or takes data out of the grant.
func (n *node) narrow(now protocol.Time, g protocol.Grant) protocol.Grant {
	var best *protocol.Intent
	held, signalling := false, false
	n.intents = n.Intents(now, n.intents[:0])
	for i := range n.intents {
		switch intent := &n.intents[i]; {
		case intent.Class != protocol.Data:
			signalling = signalling || intent.Class == protocol.Control
		case n.holds(now, n.commodityOf(intent)):
			held = true
		case best == nil || intent.Weight > best.Weight:
			best = intent
		}
	}
	// A choice of data would keep back the signalling, which goes first.
	if held && (best == nil || signalling) {
		g.Classes &^= 1 << protocol.Data
	} else if held {
		g.Chosen = best
	}
	return g
}

func (n *node) Sent(now protocol.Time, tx protocol.Tx) {
	if tx.Class == protocol.Data {
		n.inRadio--
	}
	if tx.Tag != claimsOnly {
		n.Protocol.Sent(now, tx)
	}
}

func (n *node) Carried(body []byte, visit func(protocol.PacketID, int)) {
	r := wire.Read(body)
	new(claimList).read(&r, n.env)
	if p, ok := n.Protocol.(protocol.Traceable); ok && r.OK() {
		p.Carried(r.Rest(), visit)
	}
}
