// Package more is MORE, from Chachulski, Jennings, Katti and Katabi, "Trading
// Structure for Randomness in Wireless Opportunistic Routing". The source sends
// random combinations of a batch until the sink acknowledges it. Every forwarder
// that overhears them recodes, at a rate that the source works out from the links.
// Nodes never coordinate, and there is no flow control.
package more

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/link/turns"
)

type params struct {
	Generation int           `param:"generation" unit:"packets" min:"1" max:"256" tune:"4,128" help:"packets in a batch"`
	Order      string        `param:"order" choices:"etx,eotx" help:"the distance that orders forwarders"`
	Prune      string        `param:"prune" choices:"cost,published,none" help:"cost drops forwarders while transmissions rise under 3%; published drops those with under 10% of them"`
	Overdue    float64       `param:"overdue" min:"0" max:"1000" help:"the source pauses whenever it alone has sent this many times the frames planned for a batch, so that a jammed acknowledgement gets through; 0 never pauses, as published"`
	Flush      time.Duration `param:"flush" tune:"5ms,500ms" help:"how long a packet waits for its batch to fill"`
	Buffer     int           `param:"buffer" unit:"packets" min:"1" max:"65536" help:"queue at the source of a poisson or cbr flow"`
	turns.Option
}

// Algorithm returns the registry entry.
func Algorithm() protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: "more", Summary: "MORE: opportunistic routing with random linear coding in batches", MaxHops: maxForwarders},
		params{Generation: 32, Order: "etx", Prune: "cost", Overdue: 2, Flush: 100 * time.Millisecond, Buffer: 512},
		func(p params, env *protocol.Env) protocol.Protocol {
			n := &node{env: env, acks: generation.NewAcks(env, kindAck)}
			n.flows.New = func(id protocol.FlowID) role {
				if env.Flows[id].From == env.Self {
					return newSource(p, env, &env.Flows[id])
				}
				return &relay{id: id, flow: &env.Flows[id], env: env, acks: n.acks}
			}
			return p.Apply(env, n)
		})
}

// role is a node's part in a flow: a [source] or a [relay].
type role interface {
	// intent returns whom it has a frame for, or false if it has none.
	intent(now protocol.Time) (protocol.Intent, bool)
	next(now protocol.Time, buf []byte) protocol.Tx
	// acknowledged ends a batch at whoever hears of it, on the way or by chance.
	acknowledged(now protocol.Time, batch uint32)
}

type node struct {
	env   *protocol.Env
	acks  generation.Acks
	flows link.Flows[role]
}

func (n *node) Offer(now protocol.Time, p protocol.Packet) bool {
	s := n.flows.Use(p.Flow).(*source)
	return s.backlog.Offer(now, p, !s.open)
}

func (n *node) Receive(now protocol.Time, heard protocol.Frame) {
	if len(heard.Body) > 0 && heard.Body[0] == kindAck {
		if id, batch, ok := n.acks.Hear(heard); ok {
			n.flows.Use(id).acknowledged(now, batch)
		}
		return
	}
	list, coded, ok := readData(heard.Body, n.env)
	if !ok || n.env.Flows[coded.Flow].From == n.env.Self {
		return
	}
	if _, known := n.flows.Find(coded.Flow); known || n.env.Flows[coded.Flow].Sink() == n.env.Self || list.place(n.env.Self) >= 0 {
		n.flows.Use(coded.Flow).(*relay).receive(now, heard.From, list, coded)
	}
}

func (n *node) Tick(now protocol.Time) protocol.Time {
	wakeAt := n.acks.Tick(now)
	for _, f := range n.flows.All {
		if s, ok := f.(*source); ok {
			wakeAt = min(wakeAt, s.tick(now))
		}
	}
	return wakeAt
}

func (n *node) Intents(now protocol.Time, dst []protocol.Intent) []protocol.Intent {
	dst = n.acks.Intents(now, dst)
	for _, s := range n.flows.All {
		if intent, ok := s.intent(now); ok {
			dst = append(dst, intent)
		}
	}
	return dst
}

// Next sends acknowledgements first, then serves the flows in turn.
func (n *node) Next(now protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	if tx, ok := n.acks.Next(now, g, buf); ok || !g.Allows(protocol.Data) {
		return tx, ok
	}
	f, ok := n.flows.RoundRobin(func(f role) bool {
		intent, ok := f.intent(now)
		return ok && fits(intent, g)
	})
	if !ok {
		return protocol.Tx{}, false
	}
	return f.next(now, buf), true
}

// fits reports whether a scheduler's choice is one that this intent could have won.
func fits(intent protocol.Intent, g protocol.Grant) bool {
	if g.Chosen == nil {
		return true
	}
	for _, receiver := range g.Chosen.Receivers {
		if !slices.Contains(intent.Receivers, receiver) {
			return false
		}
	}
	return true
}

func (n *node) Sent(now protocol.Time, tx protocol.Tx) {
	if tx.Class == protocol.Control {
		n.acks.Sent(now)
	}
}

// Held counts only sources: they keep a batch until it is decoded.
func (n *node) Held(visit func(protocol.PacketID)) {
	for _, f := range n.flows.All {
		if s, ok := f.(*source); ok {
			s.held(visit)
		}
	}
}
