// Package dorcd is D-ORCD and its three rivals ExOR, DIVBAR and E-DIVBAR, from
// Bhorkar, Naghshvar and Javidi, "Opportunistic Routing with Congestion Diversity
// in Wireless Ad Hoc Networks". They are one engine. A sender broadcasts a packet
// with a ranked list of candidates (DATA), those who heard it answer (ACK), and
// the sender names the best of them as the forwarder (FO). Only the ranking differs.
package dorcd

import (
	"errors"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/link/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	foLost     protocol.Reason = "fo_lost"
	retryLimit protocol.Reason = "retry_limit"
)

type params struct {
	Diversity   int           `param:"diversity" unit:"nodes" min:"0" max:"128" tune:"2,8" help:"M, the most candidates for a packet; 0 means as many as a frame can name, 128"`
	Handshake   string        `param:"handshake" choices:"pipelined,strict" help:"strict is the paper's, one packet at a time with timed ACKs, and is emulated only; pipelined settles a window of packets at once and repeats lost FOs"`
	Window      int           `param:"window" unit:"packets" min:"1" max:"32" tune:"4,32" help:"the most packets in one pipelined handshake"`
	Retries     int           `param:"retries" min:"0" max:"1000" tune:"3,60" help:"how often an unacknowledged packet is sent again before it is dropped"`
	TTL         int           `param:"ttl" unit:"hops" min:"1" max:"65535" help:"hops after which a packet is dropped"`
	BufferKB    int           `param:"buffer_kb" unit:"kB" min:"2" max:"100000" tune:"50,3000" help:"payload that a node can queue"`
	ControlMbps float64       `param:"control_mbps" unit:"Mb/s" min:"0" max:"1000" help:"FOs and adverts go at the medium's fastest rate up to this, or else at its lowest"`
	Advert      time.Duration `param:"advert" tune:"50ms,2s" help:"T_s, the time between a node's adverts; less than 10ms counts as that, and exor sends none"`
	Cycle       int           `param:"cycle" unit:"adverts" min:"1" max:"10000" help:"dorcd only: T_c/T_s, the adverts in a computation cycle"`
	Poison      bool          `param:"poison_reverse" help:"dorcd only: a node's measure counts as infinite at its own candidates"`
	Wander      int           `param:"wander" unit:"hops" min:"0" max:"65535" help:"divbar only: hops after which a packet goes only to nodes that are closer by ETX; with ttl or more, never, as published"`
	turns.Option
}

func (p params) strict() bool { return p.Handshake == "strict" }

// CheckRadio keeps the strict handshake to the emulator.
func (p params) CheckRadio(radio drivers.Info) error {
	if p.strict() && radio.Tier != drivers.Emulated {
		return errors.New("handshake: strict needs ACKs timed to the microsecond, which no host can ask of an 802.11 adapter and only the emulator has; use handshake: pipelined on a testbed")
	}
	return nil
}

// rule is a way of ranking candidates.
type rule uint8

const (
	byCongestion    rule = iota // D-ORCD: (1), (8)
	byETX                       // ExOR: (11)
	byBacklog                   // DIVBAR: (9)
	byBacklogAndETX             // E-DIVBAR: (13)
)

func (r rule) backPressure() bool { return r == byBacklog || r == byBacklogAndETX }

// Algorithm returns the registry entry of D-ORCD.
func Algorithm() protocol.Algorithm { return define("dorcd", "D-ORCD", "draining time", byCongestion) }

// ExOR returns the registry entry of the paper's ExOR, which has no batches.
func ExOR() protocol.Algorithm { return define("exor", "ExOR", "ETX", byETX) }

// DIVBAR returns the registry entry of diversity back-pressure routing.
func DIVBAR() protocol.Algorithm { return define("divbar", "DIVBAR", "backlog", byBacklog) }

// EDIVBAR returns the registry entry of enhanced DIVBAR.
func EDIVBAR() protocol.Algorithm {
	return define("edivbar", "E-DIVBAR", "backlog plus ETX", byBacklogAndETX)
}

var defaults = params{
	Diversity: 4, Handshake: "pipelined", Window: 32, Retries: 7, TTL: 64, BufferKB: 750,
	ControlMbps: 1, Advert: 500 * time.Millisecond, Cycle: 1, Poison: true, Wander: 8,
}

func define(name, title, least string, r rule) protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: name, Summary: fmt.Sprintf("%s: of those who heard a packet, the one with the least %s forwards it", title, least)},
		defaults, func(p params, env *protocol.Env) protocol.Protocol { return p.Apply(env, newNode(p, r, env)) })
}

type node struct {
	params params
	rule   rule
	env    *protocol.Env
	timing timing

	view link.View
	// joined is nil until surelyReaches needs it in this view.
	joined *mesh.Routes
	// ids repeats those of the neighbours: searching so few is quicker than a map.
	ids        []mesh.NodeID
	neighbours []*neighbour
	// destinations has one entry for each sink, and ofFlow one for each flow.
	destinations, ofFlow []*destination
	// queued has a bit for each destination, which is set if its queue may hold a packet.
	queued  []uint64
	sources map[protocol.FlowID]*source

	pool link.Pool[attempts]
	// bufferedBytes is the payload that counts against the buffer.
	bufferedBytes int
	// recent holds the last packets that this node had to forward, by the low byte of their number.
	recent [256]protocol.PacketID

	chooser  chooser
	plan     plan
	adverts  adverts
	sender   sender
	receiver receiver
	// heard and built keep their lists from frame to frame.
	heard, built message
}

func newNode(p params, r rule, env *protocol.Env) *node {
	if p.Diversity == 0 {
		p.Diversity = mostCandidates
	}
	if env.Radio.Wired {
		p.Diversity = 1 // only the far end hears a wire
	}
	if p.strict() || env.Radio.Ideal {
		p.Window = 1
	}
	p.Advert = max(p.Advert, 10*time.Millisecond)
	n := &node{
		params: p, rule: r, env: env, timing: newTiming(p, env),
		sources: map[protocol.FlowID]*source{},
	}
	n.findDestinations()
	n.heard, n.built = newMessage(), newMessage()
	n.adverts, n.sender, n.receiver = newAdverts(n), newSender(n), newReceiver(n)
	return n
}

func (n *node) Receive(now protocol.Time, heard protocol.Frame) {
	m := &n.heard
	if !m.read(heard.Body, n.env, len(n.destinations)) {
		return
	}
	n.followLinks()
	n.adverts.wake(now)
	from := n.neighbour(heard.From)
	for i := range m.reports {
		n.learn(now, from, &m.reports[i], m.kind == kindAdvert)
	}
	switch {
	case m.kind == kindData:
		n.sender.overheard(from.id, &m.packet)
		n.receiver.heardData(now, from, m)
	case m.kind == kindFO:
		n.receiver.heardFO(now, from, m)
	case m.kind == kindAck && m.to == n.env.Self:
		n.sender.heardAck(now, from, m)
	}
}

func (n *node) Tick(now protocol.Time) protocol.Time {
	n.followLinks()
	wakeAt := min(n.adverts.tick(now), n.receiver.tick(now), n.sender.tick(now), n.nextProbeAt(now))
	if n.plan.stale {
		n.replan()
	}
	return wakeAt
}

func (n *node) Held(visit func(protocol.PacketID)) {
	for _, d := range n.destinations {
		d.queue.Held(visit)
	}
	n.sender.held(visit)
	n.receiver.held(visit)
}
