package linkstate

import (
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// Passive estimation is that of Bhorkar, Naghshvar and Javidi's D-ORCD, section
// III-C. A gap in sequence numbers does not say how long the missing frame was, or at
// what rate. So each probe says how many data frames its sender has built at the
// probe's rate, and a receiver compares that with the number that it heard.
const (
	// passiveWindow is about how many data frames an estimate rests on, and fading
	// what each probe leaves of their weight, so that an idle link returns to its probes.
	passiveWindow = 3 * window
	fading        = 1 - 2.0/window
	// A hidden node's frame can overlap so many of the sender's.
	overlapped = 2
	// Neighbours that draw the same backoff collide too, so a smaller fall proves nothing.
	clearFall = 0.6
	// A node that another hears less often than this may not sense it.
	sensedP = 0.15
)

// overheard is what a neighbour's data frames at one rate say of the link from it.
type overheard struct {
	// Of sent frames, heard arrived, and at most collided were lost to other frames.
	sent, heard, collided float64

	// Since its last probe, unless that cannot be built on:
	counting     bool
	sentBefore   uint32
	heardSince   int
	hiddenBefore float64
}

// blend is the weighted average of the probes' estimate and the data frames'.
// Collisions would have every busy link look worse than an idle one, and routes
// would flap. So data frames lower an estimate only by what collisions cannot explain.
func (o *overheard) blend(link estimate) estimate {
	if o.sent < 1 {
		return link
	}
	samples := float64(link.samples)
	heard := min(o.heard, o.sent)
	if expected := float64(link.p() * o.sent); heard < expected {
		if heard += o.collided; heard >= clearFall*expected {
			return link
		}
	}
	link.heard = uint8(math.Round(samples * (float64(link.heard) + heard) / (samples + o.sent)))
	link.heard = max(link.heard, 1)
	return link
}

// probed closes the count at a probe, and begins the next.
func (o *overheard) probed(sentSoFar uint32, hiddenSoFar float64) {
	if o.counting && sentSoFar >= o.sentBefore {
		sent, heard := float64(sentSoFar-o.sentBefore), float64(o.heardSince)
		// News of hidden frames can come late, so it may explain earlier losses too.
		collided := min(float64(overlapped*math.Abs(hiddenSoFar-o.hiddenBefore)), max(sent, passiveWindow))
		o.scale(fading)
		o.sent, o.heard, o.collided = o.sent+sent, o.heard+heard, o.collided+collided
		o.scale(min(passiveWindow/o.sent, 1))
	}
	o.counting, o.sentBefore, o.heardSince, o.hiddenBefore = true, sentSoFar, 0, hiddenSoFar
}

func (o *overheard) scale(by float64) {
	// The conversions forbid fused multiply-add, so all processors agree.
	o.sent, o.heard, o.collided = float64(o.sent*by), float64(o.heard*by), float64(o.collided*by)
}

// stopCounting leaves out the frames since the last probe.
func (n *neighbour) stopCounting() {
	for rate := range n.overheard {
		n.overheard[rate].counting = false
	}
}

// rateIndex finds a frame's rate among those probed, or returns -1.
func (p *Prober) rateIndex(rateMbps float64) int {
	if len(p.config.Radio.RatesMbps) == 1 {
		return 0 // a slotted channel ignores the rate that it is asked for
	}
	return slices.Index(p.config.RatesMbps, rateMbps)
}

// Built counts a frame of this node's.
func (p *Prober) Built(tx drivers.Tx) {
	if tx.RateMbps == 0 {
		tx.RateMbps = p.config.Radio.RateMbps
	}
	if tx.Class == drivers.Data || !p.config.Radio.Ideal {
		p.framesBuilt++
	}
	// On a wire, a data frame is for one neighbour only. A unicast frame is sent any number of times.
	if rate := p.rateIndex(tx.RateMbps); tx.Class == drivers.Data && !tx.Unicast && rate >= 0 && !p.config.Radio.Wired {
		p.dataBuilt[rate]++
	}
}

func (p *Prober) countHeard(n *neighbour, data bool, rateMbps float64) {
	if data || !p.config.Radio.Ideal {
		n.frames += 1 / max(n.bestP, sensedP)
	}
	if rate := p.rateIndex(rateMbps); data && rate >= 0 && !p.config.Radio.Wired {
		n.overheard[rate].heardSince++
	}
}

// framesHiddenFrom estimates how many frames have reached this node, or left it, from
// nodes that do not take turns with a sender.
func (p *Prober) framesHiddenFrom(sender mesh.NodeID) (frames float64) {
	senses := func(other mesh.NodeID) bool { return p.senses(sender, other) && p.senses(other, sender) }
	for _, n := range p.estimator.neighbours {
		if n.id != sender && !senses(n.id) {
			frames += n.frames
			// Frames that collide are not heard, but their sender's probes count them.
			for rate := range n.overheard {
				frames += float64(n.overheard[rate].sentBefore)
			}
		}
	}
	// A scheduler may let neighbours send together, and a sender hears nothing.
	if p.config.Radio.Slot > 0 || !senses(p.self) {
		frames += float64(p.framesBuilt)
	}
	return frames
}

func (p *Prober) senses(node, sender mesh.NodeID) bool {
	links := p.database.records[node].links
	for i := range links.len() {
		if link := links.at(i); link.from == sender && link.p() >= sensedP {
			return true
		}
	}
	return false
}
