// Package link is the link layer that all algorithms share: the mechanisms that a
// real network needs and that are no paper's idea. It never chooses a route.
//
//   - Timers: [Retry] repeats a request, [RTO] learns a timeout, and [AdvertTimer] jitters broadcasts.
//   - Sources: [Utility] sets the rate of one, and [Backoff] pauses a sender that would jam its own feedback.
//   - Packets: [Backlog] admits them, [Pool] and [Queue] hold them, and [Sink] delivers each once.
//
// Package arq, below this one, acknowledges every hop of every flow. Package nexthop
// makes that a whole protocol, for an algorithm that only chooses a next hop and a PHY rate.
// Package turns keeps hidden senders apart, around any protocol.
package link

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

// View is the links that something was last computed from. The zero value has seen none.
type View struct{ Links *mesh.Graph }

// Update takes up the node's present view, and reports whether it is new.
func (v *View) Update(env *protocol.Env) (changed bool) {
	old := v.Links
	v.Links = env.Links()
	return v.Links != old
}

// Chance is how likely a control frame is to cross a link. Where the view says
// it cannot, nothing is known, and 1 leads to the ordinary pace.
func Chance(env *protocol.Env, from, to mesh.NodeID) float64 {
	p := env.Links().P(from, to)
	if p == 0 && env.Radio.Wired {
		p = env.Links().P(to, from)
	}
	if p == 0 || env.Radio.Ideal {
		return 1
	}
	return p
}

// CanPiggyback reports whether signalling should travel on data frames. Ideal signalling
// must not be lost as data can be, and a wire's data reaches one neighbour only.
func CanPiggyback(env *protocol.Env) bool { return !env.Radio.Ideal && !env.Radio.Wired }

// Repetition says how often to send an answer. On a weak link back, repeating it is
// cheaper than a new request for each try.
type Repetition struct {
	// So many copies are sent that this many are expected to arrive. Rounding is added before the fraction is cut off.
	arrivals, rounding, most float64
}

// The repetition of an acknowledgement, and that of feedback which later frames will also carry.
var (
	AckRepetition      = Repetition{arrivals: 1, rounding: 0.5, most: 16}
	FeedbackRepetition = Repetition{arrivals: 0.5, most: 12}
)

// Copies is the number to send, if each has the given chance.
func (r Repetition) Copies(chance float64) int { return int(min(r.arrivals/chance+r.rounding, r.most)) }
