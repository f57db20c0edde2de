// Package mulpro is MulPro and its single-path twin SinglePro, from Han and Qian,
// "The Implementation of One Opportunistic Routing in Wireless Networks". A flow
// has one coded generation under way. Nodes closer to the sink recode it, serving
// flows by back-pressure, until it is acknowledged or the source gives it up.
// A node knows of its neighbours' queues only what their frames told it.
package mulpro

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/link/turns"
)

type params struct {
	Generation int           `param:"generation" unit:"packets" min:"1" max:"256" tune:"2,128" help:"packets coded together"`
	Threshold  int           `param:"threshold" unit:"packets" min:"0" max:"256" help:"innovative packets that a forwarder needs before it sends, at most the whole generation; 0 means all but one"`
	K          float64       `param:"k" min:"1" max:"65536" tune:"16,4096" help:"weight of utility against the source's queue in flow control"`
	MinRate    float64       `param:"min_rate" unit:"packets/frame" min:"0.001" max:"1000" tune:"0.005,0.5" help:"the least that flow control admits in one frame time"`
	MaxRate    float64       `param:"max_rate" unit:"packets/frame" min:"0.001" max:"1000" tune:"0.5,10" help:"the most that flow control admits in one frame time; it overrules min_rate"`
	Rest       float64       `param:"rest" unit:"frames" min:"0" max:"64" help:"under dcf, the longest first pause of a node that has sent what its next hop should have needed; 0 never pauses, as published"`
	Flush      time.Duration `param:"flush" tune:"5ms,500ms" help:"how long a packet waits for its generation to fill"`
	Buffer     int           `param:"buffer" unit:"packets" min:"1" max:"65536" help:"queue at the source of a poisson or cbr flow"`
	turns.Option
}

// Algorithm returns the registry entry of MulPro.
func Algorithm() protocol.Algorithm {
	return define("mulpro", "MulPro: coded opportunistic routing with back-pressure, flow control and a timeout", false)
}

// SinglePath returns the registry entry of SinglePro.
func SinglePath() protocol.Algorithm {
	return define("singlepro", "SinglePro: the rules of mulpro on the best single path", true)
}

func define(name, summary string, singlePath bool) protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: name, Summary: summary},
		params{Generation: 4, K: 256, MinRate: 0.05, MaxRate: 2.5, Rest: 4, Flush: 100 * time.Millisecond, Buffer: 512},
		func(p params, env *protocol.Env) protocol.Protocol {
			n := &node{params: p, env: env, singlePath: singlePath || env.Radio.Wired, acks: generation.NewAcks(env, kindAck)}
			n.flows.New = n.newFlow
			return p.Apply(env, n)
		})
}

type node struct {
	params params
	env    *protocol.Env
	// singlePath also holds on wires, where nothing is overheard.
	singlePath bool
	acks       generation.Acks
	flows      link.Flows[*flow]
	view       link.View
	// dataInRadio counts the data frames that were built and have yet to be sent.
	dataInRadio int
}

func (n *node) Offer(now protocol.Time, p protocol.Packet) bool {
	f := n.flows.Use(p.Flow)
	if f.source == nil {
		f.source = newSource(now, n.params, n.env, p.Flow)
	}
	return f.source.offer(now, p)
}

func (n *node) Receive(now protocol.Time, heard protocol.Frame) {
	if len(heard.Body) > 0 && heard.Body[0] == kindAck {
		if id, first, ok := n.acks.Hear(heard); ok {
			n.flows.Use(id).acknowledged(now, first)
		}
	} else if m, ok := readMessage(heard.Body, n.env); ok {
		n.flows.Use(m.coded.Flow).receive(now, heard.From, &m)
	}
}

func (n *node) Tick(now protocol.Time) protocol.Time {
	wakeAt := n.acks.Tick(now)
	if len(n.flows.All) > 0 && n.view.Update(n.env) {
		for _, f := range n.flows.All {
			f.route.follow(n.env, f.ends.Sink(), n.singlePath)
		}
	}
	for _, f := range n.flows.Active {
		wakeAt = min(wakeAt, f.tick(now))
	}
	n.flows.Prune(func(f *flow) bool { return f.idle(now) })
	return wakeAt
}

func (n *node) Held(visit func(protocol.PacketID)) {
	// A forwarder holds nothing that its source does not hold or has not given up.
	for _, f := range n.flows.Active {
		if f.source != nil {
			f.source.held(visit)
		}
	}
}
