package parn

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// Intents offers a scheduler every link, for equation (9). One that ignores
// weights is offered only the node's own choice.
func (n *node) Intents(now protocol.Time, dst []protocol.Intent) []protocol.Intent {
	candidates := n.activations()
	if !n.scheduled {
		candidates = heaviest(slices.DeleteFunc(candidates, n.isIdle))
	}
	if n.urgent(now) || (n.scheduled || len(candidates) == 0) && n.due(now) {
		dst = append(dst, protocol.Intent{Class: protocol.Control})
	}
	for _, a := range candidates {
		intent := protocol.Intent{Class: protocol.Data, Weight: a.weight, Receivers: a.link.out.Receivers(), Tag: uint64(a.link.index) << 32}
		if a.back != nil {
			intent.Receivers = a.lane.ends[:]
			intent.Tag |= uint64(a.lane.previousHop.index)
		} else if n.shadowed && !n.scheduled && n.XOR {
			if first, second := n.lanesToServe(a); second != nil {
				intent.Receivers = first.ends[:]
			}
		}
		dst = append(dst, intent)
	}
	return dst
}

func (n *node) Next(now protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	if g.Allows(protocol.Control) && n.urgent(now) {
		return n.controlFrame(now, buf), true
	}
	if g.Allows(protocol.Data) {
		if a := n.granted(g); a.weight > 0 {
			return n.activate(now, a, buf)
		}
	}
	if g.Allows(protocol.Control) && n.due(now) {
		return n.controlFrame(now, buf), true
	}
	return protocol.Tx{}, false
}

// granted returns what a scheduler chose, or else the heaviest link with a real packet.
func (n *node) granted(g protocol.Grant) activation {
	if g.Chosen == nil {
		return n.anyOf(heaviest(slices.DeleteFunc(n.activations(), n.isIdle)))
	}
	l, previousHop := n.links.all[g.Chosen.Tag>>32], uint32(g.Chosen.Tag)
	if previousHop == 0 {
		return n.pointToPoint(l)
	}
	return n.broadcast(l.lanes[previousHop])
}

// heaviest keeps those that tie for the largest weight.
func heaviest(candidates []activation) []activation {
	most := 0.0
	for _, a := range candidates {
		most = max(most, a.weight)
	}
	return slices.DeleteFunc(candidates, func(a activation) bool { return a.weight < most*(1-1e-9) })
}

func (n *node) anyOf(candidates []activation) activation {
	if len(candidates) == 0 {
		return activation{}
	}
	return candidates[n.env.Rand.IntN(len(candidates))]
}

// isIdle reports whether an activation would move only shadow packets.
func (n *node) isIdle(a activation) bool {
	return n.shadowed && a.link.waiting == 0 && !a.link.out.Ready() && (a.back == nil || a.back.link.waiting == 0)
}

// serveIdle stands in for the scheduler that would give a slot to a link with no
// real packet. The radio has nothing to send for it, so a timer sets the pace.
// Such service meets no contention, so it waits while the radio has real work:
// otherwise shadow packets would run ahead of what the channel can carry.
func (n *node) serveIdle(now protocol.Time) (wakeAt protocol.Time) {
	if n.counts.queued == 0 || n.Extra && slices.ContainsFunc(n.links.all, func(l *neighbour) bool { return l.waiting > 0 }) {
		return protocol.Never
	}
	if now < n.idleAt {
		return n.idleAt
	}
	candidates := n.activations()
	if len(candidates) == 0 || slices.ContainsFunc(candidates, func(a activation) bool { return !n.isIdle(a) }) {
		return protocol.Never
	}
	n.moveShadows(now, n.anyOf(heaviest(candidates)), nil, nil)
	n.idleAt = now + n.env.FrameTime
	return n.idleAt
}
