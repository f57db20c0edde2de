// Package credit is coded opportunistic routing steered by credits. A source
// makes one credit for each packet, a node sends only for the credits it is given,
// and their queues are the prices that drive routing and flow control.
//
// The algorithms credit and credit-singlepath are from Radunović, Gkantsidis, Key
// and Rodriguez, "Toward Practical Opportunistic Routing with Intra-session Network
// Coding for Mesh Networks", whose equation numbers the comments use: credits move
// ahead of frames (transport.go). handoff is this project's own variant, in which a
// credit moves only behind a frame that was heard (handoff.go). All else is common.
// A node knows of its neighbours only what their frames told it.
package credit

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

type paperParams struct {
	Generation int           `param:"generation" unit:"packets" min:"1" max:"256" tune:"4,128" help:"packets coded together"`
	Window     int           `param:"window" unit:"generations" min:"1" max:"64" tune:"4,64" help:"generations of a flow under way at once"`
	NextHops   int           `param:"next_hops" min:"1" max:"6" help:"the most next hops of a node, for one flow; 1 keeps to the best path"`
	K          float64       `param:"k" min:"0" max:"1000" tune:"0.25,40" help:"weight of utility against the source's credits: more is closer to the optimum, and slower; 0 follows the medium"`
	Gamma      float64       `param:"gamma" min:"0.000001" max:"1" tune:"0.00001,0.01" help:"step of flow control in each frame time"`
	Alpha      float64       `param:"alpha" min:"0.1" max:"8" help:"fairness: 1 is log utility, 2 is like TCP, and more approaches max-min"`
	Order      string        `param:"order" choices:"useful,oldest" help:"which generation is sent: the most useful, or the naive oldest"`
	Pressure   string        `param:"pressure" choices:"flow,generation" help:"back-pressure from all of a flow's credits, or from each generation's as published"`
	RateChoice bool          `param:"rate_choice" help:"choose each frame's PHY rate; all rates are then probed, or those of probe_rates_mbps"`
	Yield      bool          `param:"yield" help:"under dcf, leave gaps for hidden senders, in proportion to their weight"`
	Flush      time.Duration `param:"flush" tune:"5ms,500ms" help:"how long a packet waits for its generation to fill"`
	Buffer     int           `param:"buffer" unit:"packets" min:"1" max:"65536" help:"queue at the source of a poisson or cbr flow"`
}

type handoffParams struct {
	Generation int           `param:"generation" unit:"packets" min:"1" max:"256" tune:"4,128" help:"packets coded together"`
	Window     int           `param:"window" unit:"generations" min:"1" max:"64" tune:"4,64" help:"generations of a flow under way at once"`
	NextHops   int           `param:"next_hops" min:"1" max:"6" tune:"2,6" help:"the most next hops of a node, for one flow; 1 keeps to the best path"`
	K          float64       `param:"k" min:"0" max:"1000" tune:"0.25,40" help:"weight of utility against the source's credits; 0 follows the medium"`
	Toll       float64       `param:"toll" unit:"credits" min:"-1" max:"1000" tune:"0,200" help:"price of a transmission, which keeps credits on short paths; below 0 follows the medium"`
	Alpha      float64       `param:"alpha" min:"0.1" max:"8" help:"fairness: 1 is log utility, 2 is like TCP, and more approaches max-min"`
	RateChoice bool          `param:"rate_choice" help:"choose each frame's PHY rate; all rates are then probed, or those of probe_rates_mbps"`
	Yield      bool          `param:"yield" help:"under dcf, leave gaps for hidden senders, in proportion to their weight"`
	Flush      time.Duration `param:"flush" tune:"5ms,500ms" help:"how long a packet waits for its generation to fill"`
	Buffer     int           `param:"buffer" unit:"packets" min:"1" max:"65536" help:"queue at the source of a poisson or cbr flow"`
}

func (p paperParams) ChoosesRate() bool   { return p.RateChoice }
func (p handoffParams) ChoosesRate() bool { return p.RateChoice }

// Algorithm returns the registry entry of the paper's algorithm.
func Algorithm() protocol.Algorithm {
	return definePaper("credit", "Radunović et al.: coded opportunistic routing with credits, back-pressure and flow control", 4)
}

// SinglePath returns the registry entry of the paper's baseline.
func SinglePath() protocol.Algorithm {
	return definePaper("credit-singlepath", "the flow control and back-pressure of credit, on the best single path", 1)
}

func definePaper(name, summary string, nextHops int) protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: name, Summary: summary},
		paperParams{
			Generation: 32, Window: 32, NextHops: nextHops, Gamma: 1e-4, Alpha: 1, Order: "useful", Pressure: "flow",
			Yield: true, Flush: 100 * time.Millisecond, Buffer: 512,
		},
		func(p paperParams, env *protocol.Env) protocol.Protocol {
			if p.K == 0 {
				p.K = shared(env, 4)
				if env.Radio.Central {
					p.K = 10
				}
			}
			rule := &ahead{oldestFirst: p.Order == "oldest", perGeneration: p.Pressure == "generation"}
			return newNode(env, rule, settings{
				generation: p.Generation, window: p.Window, nextHops: p.NextHops, k: p.K, gamma: p.Gamma, alpha: p.Alpha,
				overtakenRTTs: 0.25, advertisesGenerations: rule.perGeneration, rateChoice: p.RateChoice, yield: p.Yield, flush: p.Flush, buffer: p.Buffer,
			})
		})
}

// Handoff returns the registry entry of this project's variant.
func Handoff() protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: "handoff", Summary: "overhear's own variant of credit: a credit moves only behind a frame that was heard"},
		handoffParams{Generation: 32, Window: 32, NextHops: 4, Toll: -1, Alpha: 1, Yield: true, Flush: 100 * time.Millisecond, Buffer: 512},
		func(p handoffParams, env *protocol.Env) protocol.Protocol {
			k, toll := shared(env, 2), 30.0
			switch {
			case env.Radio.Central:
				k, toll = 5, 0
			case env.Radio.Ideal:
				k = 0.3
			}
			if p.K > 0 {
				k = p.K
			}
			if p.Toll >= 0 {
				toll = p.Toll
			}
			return newNode(env, &handoff{toll: toll}, settings{
				generation: p.Generation, window: p.Window, nextHops: p.NextHops, k: k, alpha: p.Alpha,
				overtakenRTTs: 1, rateChoice: p.RateChoice, yield: p.Yield, flush: p.Flush, buffer: p.Buffer,
			})
		})
}

// shared divides a K among the flows. A source's queue is K over its rate: it must
// cover the wait for reports, and the rest of it is only delay.
func shared(env *protocol.Env, k float64) float64 { return max(k/float64(len(env.Flows)), 0.5) }

// settings are the parameters that the common parts read.
type settings struct {
	generation, window, nextHops, buffer int
	// With gamma 0, flow control follows the price at once.
	k, gamma, alpha float64
	// overtakenRTTs is how long a generation that a later one has overtaken waits for repair.
	// Credits that move ahead leave a generation short of rank far more often.
	overtakenRTTs float64
	// advertisesGenerations adds a node's credits of each generation to its status.
	advertisesGenerations bool
	rateChoice, yield     bool
	flush                 time.Duration
}

// rule is what the algorithms differ in: when a credit moves, and what a frame is worth.
type rule interface {
	// transfer moves one frame time's credits ahead of any frame. mayTransfer reports whether the next one would.
	transfer(f *flow)
	mayTransfer(f *flow) bool
	// offer returns the best frame that the flow could send to some of the given next hops.
	offer(f *flow, among hopSet) offer
	// expect adds what a frame in flight will probably achieve to the books, or with -1 takes it out.
	expect(f *flow, s *sentFrame, sign amount)
	// heard is told of each next hop that reports a frame, before s.heard has it.
	heard(f *flow, s *sentFrame, slot int)
	// settle closes a frame's account, if the reports allow it or the wait is over.
	settle(f *flow, s *sentFrame, overdue bool) (settled bool)
	// retire takes back the duties of a next hop that is being dropped.
	retire(f *flow, slot int)
}
