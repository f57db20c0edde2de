package mulpro

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
)

// weight is the flow's term in Han and Qian's equation (8): the largest d·z·p over
// the downstream nodes with z > 0. It is 0 if the flow may not send.
func (f *flow) weight(now protocol.Time) float64 {
	if !f.maySend(now) || f.backoff.Active(now) {
		return 0
	}
	best, queue := 0.0, f.queue()
	for _, j := range f.route.downstream {
		backPressure := float64(queue - j.queue)
		best = max(best, backPressure*j.p)
	}
	// Only one generation leaves the source's queue at a time, so each of its
	// packets stands for a share of that queue. Otherwise a source, with hundreds
	// of packets, would always beat a forwarder with a few.
	return float64(f.route.distance) * best * float64(f.sourceQueue) / float64(f.packets)
}

// chooseFlow is the arg max of equation (8), among the flows that a grant allows.
func (n *node) chooseFlow(now protocol.Time, g protocol.Grant) *flow {
	var chosen *flow
	heaviest := 0.0
	for _, f := range n.flows.Active {
		if weight := f.weight(now); weight > heaviest && f.fits(g) {
			chosen, heaviest = f, weight
		}
	}
	return chosen
}

func (f *flow) fits(g protocol.Grant) bool {
	if g.Chosen != nil && !f.env.Radio.Wired {
		return g.Chosen.Tag == f.tag()
	}
	return g.Reaches(f.route.next)
}

func (f *flow) tag() uint64 { return uint64(f.id) + 1 }

func (f *flow) intent(weight float64) protocol.Intent {
	return protocol.Intent{Class: protocol.Data, Weight: weight, Receivers: f.route.receivers, Commodity: f.id.Commodity(), Tag: f.tag()}
}

func (n *node) Intents(now protocol.Time, dst []protocol.Intent) []protocol.Intent {
	dst = n.acks.Intents(now, dst)
	// A central scheduler weighs every flow, and each wire is granted by itself.
	offerAll := n.env.Radio.Central || n.env.Radio.Wired
	for _, f := range n.flows.Active {
		if f.owesStatus {
			dst = append(dst, protocol.Intent{Class: protocol.Control})
		}
		if weight := f.weight(now); offerAll && weight > 0 {
			dst = append(dst, f.intent(weight))
		}
	}
	if !offerAll {
		if f := n.chooseFlow(now, protocol.Grant{}); f != nil {
			dst = append(dst, f.intent(f.weight(now)))
		}
	}
	return dst
}

// statusTag tells a status from the courier's frames in Sent.
const statusTag = 1

// Next sends acknowledgements first, then the statuses that no data frame is
// about to carry, then data.
func (n *node) Next(now protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	if tx, ok := n.acks.Next(now, g, buf); ok {
		return tx, true
	}
	var chosen *flow
	// A frame queued behind another would mostly be sent after a stopping rule applied.
	if g.Allows(protocol.Data) && (n.dataInRadio == 0 || n.env.Radio.Slot > 0) {
		chosen = n.chooseFlow(now, g)
	}
	if g.Allows(protocol.Control) {
		for _, f := range n.flows.Active {
			if f.owesStatus && f != chosen {
				return f.sendStatus(buf), true
			}
		}
	}
	if chosen == nil {
		return protocol.Tx{}, false
	}
	n.dataInRadio++
	return chosen.sendData(now, buf), true
}

func (n *node) Sent(now protocol.Time, tx protocol.Tx) {
	if tx.Class == protocol.Data {
		n.dataInRadio--
	} else if tx.Tag != statusTag {
		n.acks.Sent(now)
	}
}
