package mac

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/mesh"
)

type frameKind uint8

const (
	broadcastFrame frameKind = iota
	tryFrame                 // a transmission of a station's unicast frame
	rtsFrame
	ctsFrame
	ackFrame
)

var controlBytes = [...]int{rtsFrame: drivers.RTSBytes, ctsFrame: drivers.CTSBytes, ackFrame: drivers.ACKBytes}

// macFrame is a frame's MAC header.
type macFrame struct {
	kind frameKind
	to   mesh.NodeID
	// dataMbps is the rate of the exchange's data frame.
	dataMbps float64
	// duration is the Duration field of an RTS or a CTS.
	duration time.Duration
}

// responder is the part of a dcf radio that sends a frame SIFS after another, without contending.
type responder struct {
	replying bool
	pending  macFrame
}

func (d *dcf) controlAirtime(kind frameKind, dataMbps float64) time.Duration {
	if d.info.Ideal {
		return 0
	}
	return d.info.PHY.ControlAirtime(dataMbps, controlBytes[kind])
}

func (d *dcf) describeControl(f macFrame, heard bool) drivers.MACFrame {
	return drivers.MACFrame{Class: drivers.Control, Heard: heard, Bytes: controlBytes[f.kind], Airtime: d.controlAirtime(f.kind, f.dataMbps)}
}

func (d *dcf) sendControl(now drivers.Time, node mesh.NodeID, f macFrame) {
	d.radios[node].onAir = f
	sent := d.describeControl(f, false)
	d.observe(now, node, sent)
	// A table that lacks the basic rate lends the losses of another.
	d.transmit(now, node, phy.Frame{RateMbps: drivers.NearestRate(d.info.RatesMbps, d.info.PHY.ControlRateMbps(f.dataMbps)), Bytes: sent.Bytes}, sent.Airtime)
}

// reply has a node send a frame after SIFS, and reports false if it already owes another.
func (d *dcf) reply(now drivers.Time, node mesh.NodeID, f macFrame) bool {
	r := &d.radios[node]
	if r.replying {
		return false
	}
	r.replying, r.pending = true, f
	d.freeze(now, node) // it may have heard the frame without sensing it
	d.events.Set(d.timer(replyStart, node), now+d.sifs)
	return true
}

func (d *dcf) sendReply(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	r.replying = false
	switch able := d.live(node) && r.endsAt <= now; {
	case !able && r.pending.kind == tryFrame:
		d.handshakeFailed(now, node)
	case !able:
		d.touch(node)
	case r.pending.kind == tryFrame:
		d.sendTry(now, node)
	default:
		// The answer has begun in time, so its end decides.
		d.events.Set(d.timer(answerTimeout, r.pending.to), drivers.Never)
		d.sendControl(now, node, r.pending)
	}
}

// endControl sets the NAV of those who overheard an RTS or a CTS, and moves the exchange on.
func (d *dcf) endControl(now drivers.Time, node mesh.NodeID, hearers []mesh.NodeID) {
	f, received := d.radios[node].onAir, false
	heard, ctsTime := d.describeControl(f, true), d.controlAirtime(ctsFrame, f.dataMbps)
	for _, hearer := range hearers {
		if hearer == f.to {
			received = d.listening(now, hearer)
		} else if f.kind != ackFrame {
			if d.setNAV(now, hearer, f.duration, f.kind == rtsFrame); f.kind == rtsFrame {
				d.events.Set(d.timer(navTimeout, hearer), now+2*d.sifs+ctsTime+d.info.PHY.RxStartDelay()+2*d.timing.Slot)
			}
		}
		if d.live(hearer) {
			d.observe(now, hearer, heard)
		}
	}
	if f.kind != rtsFrame {
		d.answered(now, f.to, received)
		return
	}
	if d.await(now, node, ctsFrame); received && d.radios[f.to].reservedUntil <= now {
		d.reply(now, f.to, macFrame{kind: ctsFrame, to: node, dataMbps: f.dataMbps, duration: f.duration - d.sifs - ctsTime})
	}
}

// idealHandshake is RTS and CTS in no time and without loss. A receiver answers only if its channel is free.
func (d *dcf) idealHandshake(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	tx := &r.queue[r.head].tx
	links := d.links.At(tx.RateMbps)
	d.observe(now, node, d.describeControl(macFrame{kind: rtsFrame}, false))
	if !d.reaches(now, links, node, tx.To) || d.radios[tx.To].busy || d.radios[tx.To].reservedUntil > now {
		d.handshakeFailed(now, node)
		return
	}
	d.observe(now, tx.To, d.describeControl(macFrame{kind: ctsFrame}, false))
	for _, end := range [...]mesh.NodeID{node, tx.To} {
		for _, neighbour := range links.Neighbours(end) {
			if neighbour != node {
				d.setNAV(now, neighbour, d.info.Airtime(*tx), false)
			}
		}
	}
	d.sendTry(now, node)
}

// reaches reports whether ideal signalling gets an answer from a node.
func (c *Channel) reaches(now drivers.Time, links *mesh.Graph, from, to mesh.NodeID) bool {
	return (links.P(from, to) > 0 || links.P(to, from) > 0) && c.listening(now, to)
}

// signalUnicast passes a station's unicast control frame under ideal signalling, in one try.
func (c *Channel) signalUnicast(now drivers.Time, f *frame) {
	links := c.links.At(c.info.RateMbps)
	f.tx.Tries, f.tx.Acked = 1, c.reaches(now, links, f.from, f.tx.To)
	if c.observe(now, f.from, c.describeTry(&f.tx, false)); f.tx.Acked {
		c.observe(now, f.tx.To, drivers.MACFrame{Class: drivers.Control, Bytes: drivers.ACKBytes})
	}
	c.reportSent(now, f.from, f.tx)
	for _, node := range links.Neighbours(f.from) {
		if node != f.tx.To || f.tx.Acked {
			c.receive(now, node, f, drivers.Rx{RateMbps: f.tx.RateMbps, Unicast: true, From: f.from, To: f.tx.To})
		}
	}
}
