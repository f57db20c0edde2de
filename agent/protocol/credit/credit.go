// Package credit is coded opportunistic routing steered by credits. A source
// makes one credit for each packet, a node sends only for the credits it is given,
// and their queues are the prices that drive routing and flow control.
//
// The algorithms credit and credit-singlepath are from Radunović, Gkantsidis, Key
// and Rodriguez, "Toward Practical Opportunistic Routing with Intra-session Network
// Coding for Mesh Networks", whose equation numbers the comments use. Credits move ahead
// of frames, and either keep their generation (transport.go) or are reassigned (reassign.go).
// A node knows of its neighbours only what their frames told it.
package credit

import (
	"cmp"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/link/turns"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

type params struct {
	Generation int           `param:"generation" unit:"packets" min:"1" max:"256" tune:"4,128" help:"packets coded together"`
	Window     int           `param:"window" unit:"generations" min:"1" max:"64" tune:"4,64" help:"generations of a flow under way at once"`
	NextHops   int           `param:"next_hops" min:"1" max:"6" help:"the most next hops of a node, for one flow; 1 keeps to the best path"`
	K          float64       `param:"k" min:"0" max:"1000" tune:"0.25,40" help:"weight of utility against the source's credits: more is closer to the optimum, and slower; 0 follows the medium"`
	Gamma      float64       `param:"gamma" min:"0.000001" max:"1" tune:"0.00001,0.01" help:"step of flow control in each frame time"`
	Alpha      float64       `param:"alpha" min:"0.1" max:"8" help:"fairness: 1 is log utility, 2 is like TCP, and more approaches max-min"`
	Order      string        `param:"order" choices:"reassign,useful,oldest" help:"which generation is sent: the oldest, whose credits are reassigned as frames are heard; or, with credits that keep their generation, the most useful as published or the naive oldest"`
	Pressure   string        `param:"pressure" choices:"flow,generation" help:"back-pressure from all of a flow's credits, or from each generation's as published, which rules out order: reassign"`
	RateChoice bool          `param:"rate_choice" help:"choose each frame's PHY rate; all rates are then probed, or those of probe_rates_mbps"`
	Flush      time.Duration `param:"flush" tune:"5ms,500ms" help:"how long a packet waits for its generation to fill"`
	Buffer     int           `param:"buffer" unit:"packets" min:"1" max:"65536" help:"queue at the source of a poisson or cbr flow"`
	turns.Option
}

func (p params) ChoosesRate() bool { return p.RateChoice }

// Algorithm returns the registry entry of the paper's algorithm.
func Algorithm() protocol.Algorithm {
	return define("credit", "Radunović et al.: coded opportunistic routing with credits, back-pressure and flow control", 4)
}

// SinglePath returns the registry entry of the paper's baseline.
func SinglePath() protocol.Algorithm {
	return define("credit-singlepath", "the flow control and back-pressure of credit, on the best single path", 1)
}

func define(name, summary string, nextHops int) protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: name, Summary: summary},
		params{
			Generation: 32, Window: 32, NextHops: nextHops, Gamma: 1e-4, Alpha: 1, Order: "reassign", Pressure: "flow",
			Option: turns.Option{Yield: true}, Flush: 100 * time.Millisecond, Buffer: 512,
		},
		func(p params, env *protocol.Env) protocol.Protocol {
			s := settings{
				generation: p.Generation, window: p.Window, nextHops: p.NextHops, utility: link.Utility{K: cmp.Or(p.K, defaultK(env)), Alpha: p.Alpha}, gamma: p.Gamma,
				overtakenRTTs: 1, advertisesGenerations: p.Pressure == "generation", rateChoice: p.RateChoice, yield: p.Yield, flush: p.Flush, buffer: p.Buffer,
			}
			if p.Order == "reassign" && !s.advertisesGenerations {
				return p.Apply(env, newNode(env, reassigned{}, s))
			}
			s.overtakenRTTs = 0.25
			return p.Apply(env, newNode(env, &ahead{oldestFirst: p.Order == "oldest", perGeneration: s.advertisesGenerations}, s))
		})
}

// defaultK is small, since every relay must queue up to its price, which is up to K over the flow's rate.
// The source's queue need only cover the wait for reports.
func defaultK(env *protocol.Env) float64 {
	k := max(4/float64(len(env.Flows)), 0.5)
	if env.Radio.Central {
		return min(max(k, 1), 2) // a scheduler compares weights, which must not be too coarse
	}
	return k
}

// settings are the parameters that the common parts read.
type settings struct {
	generation, window, nextHops, buffer int
	utility                              link.Utility
	gamma                                float64
	// overtakenRTTs is how long a generation that a later one has overtaken waits for repair.
	// Credits that keep their generation leave it short of rank far more often.
	overtakenRTTs float64
	// advertisesGenerations adds a node's credits of each generation to its status.
	advertisesGenerations bool
	rateChoice, yield     bool
	flush                 time.Duration
}

// rule is how credits move, and what a frame is worth.
type rule interface {
	// transfer moves one frame time's credits ahead of any frame. mayTransfer reports whether the next one would.
	transfer(f *flow)
	mayTransfer(f *flow) bool
	// offer returns the best frame that the flow could send to some of the given next hops.
	offer(f *flow, among anypath.Set) offer
	// expect adds what a frame in flight will probably achieve to the books, or with -1 takes it out.
	expect(f *flow, s *sentFrame, sign amount)
	// heard is told of each next hop that reports a frame, before s.heard has it.
	heard(f *flow, s *sentFrame, slot int)
	// settle closes a frame's account, if the reports allow it or the wait is over.
	settle(f *flow, s *sentFrame, overdue bool) (settled bool)
	// retire takes back the duties of a next hop that is being dropped.
	retire(f *flow, slot int)
}
