// Package handoff is this project's own algorithm. A packet goes on, uncoded, from the best next hop
// that heard it. Queues are prices: they rank the next hops, weigh the flows and pace the sources.
//
// A flow with a standing queue is bulk. Its frames are reported on in batches, and a next hop takes a
// packet only once the better ones are known to have missed it. Any other flow is light. Its next hops
// wait for each other by timers, and to forward a packet is to acknowledge it.
package handoff

import (
	"cmp"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/link/turns"
)

type params struct {
	Generation int           `param:"generation" unit:"packets" min:"1" max:"256" tune:"8,64" help:"frames of a bulk flow that its next hops report on together; over 64 counts as 64"`
	Window     int           `param:"window" unit:"generations" min:"1" max:"64" help:"the most that a node queues of a flow"`
	NextHops   int           `param:"next_hops" min:"1" max:"6" tune:"2,6" help:"the most next hops of a node, for one flow; 1 keeps to the best path"`
	K          float64       `param:"k" min:"0" max:"1000" tune:"0.25,40" help:"weight of utility against the source's queue; 0 follows the medium"`
	Toll       float64       `param:"toll" unit:"packets" min:"-1" max:"1000" tune:"0,200" help:"price of a transmission, which keeps packets on short paths; below 0 follows the medium"`
	Alpha      float64       `param:"alpha" min:"0.1" max:"8" help:"fairness: 1 is log utility, 2 is like TCP, and more approaches max-min"`
	RateChoice bool          `param:"rate_choice" help:"choose each frame's PHY rate; all rates are then probed, or those of probe_rates_mbps"`
	Flush      time.Duration `param:"flush" tune:"5ms,500ms" help:"how long a light flow waits for an acknowledgement that costs no frame, on a channel that is always busy"`
	Buffer     int           `param:"buffer" unit:"packets" min:"1" max:"65536" help:"queue at the source of a poisson or cbr flow"`
	turns.Option
}

func (p params) ChoosesRate() bool { return p.RateChoice }

// Algorithm returns the registry entry.
func Algorithm() protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: "handoff", Summary: "overhear's own: the best next hop that heard a packet forwards it, with back-pressure and flow control"},
		params{Generation: 24, Window: 32, NextHops: 4, Toll: -1, Alpha: 1, Flush: 100 * time.Millisecond, Buffer: 512, Option: turns.Option{Yield: true}},
		func(p params, env *protocol.Env) protocol.Protocol {
			// A source's queue is K over its rate. It must cover the wait for reports, and the rest is only delay.
			// Random access gives a weak relay as many turns as a good one, so there pressure alone is a poor guide.
			k, toll := max(2/float64(len(env.Flows)), 0.25), 30.0
			switch {
			case env.Radio.Central:
				k, toll = 2, 0
			case env.Radio.Ideal:
				k = 0.3
			}
			if p.Toll < 0 {
				p.Toll = toll
			}
			return p.Apply(env, newNode(env, p, link.Utility{K: cmp.Or(p.K, k), Alpha: p.Alpha}))
		})
}
