package mac

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/mac/minstrel"
	"github.com/overhear-testbed/overhear/mesh"
)

// shortRetryLimit is how often in a row an RTS may go unanswered.
const shortRetryLimit = 7

// exchange is the part of a dcf radio that sends the unicast frame at the head of its queue: RTS and CTS
// if asked for, then the frame and its ACK, again after each failure. The zero value is a frame not yet begun.
type exchange struct {
	// underway lasts from winning the channel until the try's outcome. The radio does not contend meanwhile.
	underway bool
	// failures doubles the window, and unansweredRTS counts those in a row.
	failures, unansweredRTS int
	// awaited is the answer that the radio is waiting for.
	awaited frameKind
	// arrived means that the receiver has the frame, and takes further tries for duplicates.
	arrived bool

	// chain is set if the frame has AutoRate, and rateControl too unless its station chose the chain.
	rateControl *minstrel.Link
	chain       minstrel.Chain
}

// window is the largest backoff before a radio's next try.
func (d *dcf) window(r *dcfRadio) int {
	if r.failures == 0 {
		return d.timing.CWMin
	}
	const enoughDoublings = 10
	return max(min((d.timing.CWMin+1)<<min(r.failures, enoughDoublings)-1, drivers.CWMax), d.timing.CWMin)
}

// restOfPostBackoff is the backoff of a frame that finds its radio empty. A radio counts a backoff down after each
// frame, whether or not it has another. If that is over, it sends after DIFS, unless the frame finds the channel busy.
func (d *dcf) restOfPostBackoff(now drivers.Time, node mesh.NodeID) int {
	r := &d.radios[node]
	left := d.rng.IntN(d.timing.CWMin+1) - r.spentSlots
	if !r.busy && r.reservedUntil <= now {
		return max(left-d.idleSlots(now, node), 0)
	} else if left < 0 || left == 0 && r.spentSlots > 0 {
		return noBackoff
	}
	return left
}

// idleSlots are those that a node could have counted down since its channel became idle.
func (d *dcf) idleSlots(now drivers.Time, node mesh.NodeID) int {
	return int(max(now-d.countdownStart(node), 0) / d.timing.Slot)
}

// beginTry follows the backoff of a unicast frame.
func (d *dcf) beginTry(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	tx := &r.queue[r.head].tx
	r.underway = true
	if tx.AutoRate {
		if r.chain == (minstrel.Chain{}) {
			d.planChain(now, node, tx.To)
		}
		tx.RateMbps, _ = r.chain.RateMbps(int(tx.Tries))
	}
	switch {
	case !tx.RTS:
		d.sendTry(now, node)
	case d.info.Ideal:
		d.idealHandshake(now, node)
	default:
		rest := 3*d.sifs + d.controlAirtime(ctsFrame, tx.RateMbps) + d.info.Airtime(*tx) + d.controlAirtime(ackFrame, tx.RateMbps)
		d.sendControl(now, node, macFrame{kind: rtsFrame, to: tx.To, dataMbps: tx.RateMbps, duration: rest})
	}
}

// RateController is a station with rate control of its own, such as a kernel.
type RateController interface {
	// Chain is that of its oldest frame. With false, the medium's Minstrel chooses.
	Chain() (minstrel.Chain, bool)
}

func (d *dcf) planChain(now drivers.Time, from, to mesh.NodeID) {
	r := &d.radios[from]
	if station, ok := d.stations[from].(RateController); ok {
		if r.chain, ok = station.Chain(); ok {
			return
		}
	}
	r.rateControl = d.rateControl(now, from, to)
	r.chain = r.rateControl.Chain(now)
}

// rateControl returns a link's Minstrel, which chooses among the PHY's rates that the table has.
func (d *dcf) rateControl(now drivers.Time, from, to mesh.NodeID) *minstrel.Link {
	link := d.minstrels[[2]mesh.NodeID{from, to}]
	if link == nil {
		measured := d.links.Table().Rates()
		rates := slices.DeleteFunc(d.info.PHY.RatesMbps(), func(rate float64) bool {
			return rate != d.info.RateMbps && !(slices.Contains(measured, rate) && slices.Contains(d.info.RatesMbps, rate))
		})
		link = minstrel.New(now, d.info.PHY, rates, d.rng)
		d.minstrels[[2]mesh.NodeID{from, to}] = link
	}
	return link
}

func (d *dcf) sendTry(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	tx := &r.queue[r.head].tx
	tx.Tries++
	r.unansweredRTS, r.onAir = 0, macFrame{kind: tryFrame, to: tx.To, dataMbps: tx.RateMbps}
	d.observe(now, node, d.describeTry(tx, false))
	d.transmitFrame(now, node, tx)
}

func (c *Channel) describeTry(tx *drivers.Tx, heard bool) drivers.MACFrame {
	return drivers.MACFrame{Class: tx.Class, Try: true, Heard: heard, Bytes: drivers.FramingBytes + tx.Bytes, Airtime: c.info.Airtime(*tx)}
}

// endTry hands a try to all who heard it, and has its receiver acknowledge it.
func (d *dcf) endTry(now drivers.Time, node mesh.NodeID, hearers []mesh.NodeID) {
	r := &d.radios[node]
	f := &r.queue[r.head]
	rx := drivers.Rx{RateMbps: f.tx.RateMbps, Unicast: true, Retry: f.tx.Tries > 1, From: node, To: f.tx.To}
	received := false
	for _, hearer := range hearers {
		switch {
		case hearer != f.tx.To:
			if !d.info.Ideal {
				d.setNAV(now, hearer, d.sifs+d.controlAirtime(ackFrame, f.tx.RateMbps), false)
			}
			d.receive(now, hearer, f, rx)
		case !d.listening(now, hearer):
		case r.arrived:
			received = true
			duplicate := d.describeTry(&f.tx, true)
			duplicate.From = node
			d.observe(now, hearer, duplicate)
		default:
			received, r.arrived = true, true
			d.receive(now, hearer, f, rx)
		}
	}
	ack := macFrame{kind: ackFrame, to: node, dataMbps: f.tx.RateMbps}
	if d.info.Ideal {
		if r.awaited = ackFrame; received {
			d.observe(now, f.tx.To, d.describeControl(ack, false))
		}
		d.answered(now, node, received)
		return
	}
	if d.await(now, node, ackFrame); received {
		d.reply(now, f.tx.To, ack)
	}
}

// await sets the ACK or CTS timeout: the time by which the answer's preamble would have been heard.
func (d *dcf) await(now drivers.Time, node mesh.NodeID, answer frameKind) {
	d.radios[node].awaited = answer
	d.events.Set(d.timer(answerTimeout, node), now+d.sifs+d.timing.Slot+d.info.PHY.RxStartDelay())
}

// answered ends the wait for an ACK or a CTS, which was heard or not.
func (d *dcf) answered(now drivers.Time, node mesh.NodeID, heard bool) {
	r := &d.radios[node]
	tx := &r.queue[r.head].tx
	if r.awaited == ctsFrame {
		if !heard || !d.reply(now, node, macFrame{kind: tryFrame}) {
			d.handshakeFailed(now, node)
		}
		return
	}
	more := tx.Tries <= uint16(tx.Retries)
	if r.rateControl != nil {
		r.rateControl.Report(tx.RateMbps, heard)
	}
	if tx.AutoRate {
		_, more = r.chain.RateMbps(int(tx.Tries))
	}
	tx.Acked = heard
	d.endExchange(now, node, !heard && more)
}

func (d *dcf) handshakeFailed(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	r.unansweredRTS++
	d.endExchange(now, node, r.unansweredRTS < shortRetryLimit)
}

// endExchange has a radio contend again, for the same frame or the next.
func (d *dcf) endExchange(now drivers.Time, node mesh.NodeID, again bool) {
	r := &d.radios[node]
	r.underway, r.exchangeEnded = false, now
	if r.failures++; !again {
		r.exchange = exchange{}
		d.reportSent(now, node, r.queue[r.head].tx)
		d.dequeue(now, node)
	}
	d.touch(node) // it contends once the event is over, when carrier sense is up to date
}

// setNAV keeps a node silent for the Duration of a frame that it overheard. What an RTS
// has reserved is given up again if no frame begins by the time that the data would have.
func (d *dcf) setNAV(now drivers.Time, node mesh.NodeID, duration time.Duration, byRTS bool) {
	if r := &d.radios[node]; now+duration > r.reservedUntil {
		r.reservedByRTS, r.reservedBefore = byRTS, r.reservedUntil
		d.holdBack(now, node, now+duration)
	}
}

func (d *dcf) resetNAV(now drivers.Time, node mesh.NodeID) {
	if r := &d.radios[node]; r.reservedByRTS {
		r.reservedByRTS, r.reservedUntil = false, max(r.reservedBefore, min(r.reservedUntil, now))
		d.freeze(now, node)
		d.contend(now, node)
	}
}
