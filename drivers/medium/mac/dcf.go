package mac

import (
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/internal/agenda"
	"github.com/overhear-testbed/overhear/drivers/medium/mac/minstrel"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/mesh"
)

// dcf is 802.11's distributed coordination function: DIFS, then a backoff that
// freezes while the channel is busy. A unicast frame then begins an [exchange].
type dcf struct {
	*Channel
	reception phy.Model
	timing    drivers.Timing
	// ackWait is what EIFS has beyond DIFS.
	ackWait time.Duration
	sifs    time.Duration
	rng     *rand.Rand
	radios  []dcfRadio
	events  *agenda.Agenda
	// minstrels are by sender and receiver.
	minstrels map[[2]mesh.NodeID]*minstrel.Link
}

// Each node has one timer of each kind. Ends come first, so that frames which only touch do not collide.
const (
	frameEnd = iota
	frameStart
	replyStart
	answerTimeout
	navTimeout
	timerKinds
)

type dcfRadio struct {
	queue       [drivers.QueueDepth]frame
	head, count int

	backoff   int          // slots left, or noBackoff
	countFrom drivers.Time // when the countdown began or will begin
	idleSince drivers.Time
	idleTime  time.Duration // in the idle periods that have ended
	busy      bool          // it senses a transmission, which may be its own
	endsAt    drivers.Time  // of its own frame on the air
	// exchangeEnded is when it last stopped waiting for an answer. DIFS counts from then too.
	exchangeEnded drivers.Time

	// spentSlots counts the idle slots since its last frame, while it has no other and until they pass CWmin.
	spentSlots int

	// reservedUntil is 802.11's network allocation vector (NAV). While it rests on an RTS alone, it may return to reservedBefore.
	reservedUntil, reservedBefore drivers.Time
	reservedByRTS                 bool

	onAir macFrame
	responder
	fixedFrames
	exchange
}

const noBackoff = -1

// NewDCF returns an idle channel with 802.11's access.
func NewDCF(info drivers.Info, links *phy.Links, reception phy.Model, rng *rand.Rand) *Channel {
	c := newChannel(info, links)
	c.dcf = &dcf{
		Channel: c, reception: reception, timing: info.Timing(), ackWait: info.PHY.EIFS() - info.PHY.Timing().DIFS, rng: rng,
		radios: make([]dcfRadio, len(c.stations)), events: agenda.New(timerKinds * len(c.stations)),
		sifs: info.PHY.SIFS(), minstrels: map[[2]mesh.NodeID]*minstrel.Link{},
	}
	for i := range c.dcf.radios {
		c.dcf.radios[i].backoff = noBackoff
	}
	c.access = c.dcf
	return c
}

func (d *dcf) timer(kind int, node mesh.NodeID) int { return kind*len(d.radios) + int(node) }

func (d *dcf) startTimer(node mesh.NodeID) int { return d.timer(frameStart, node) }

func (d *dcf) nextEvent() drivers.Time {
	_, at := d.events.First()
	return at
}

func (d *dcf) step(now drivers.Time) {
	timer, _ := d.events.First()
	d.events.Set(timer, drivers.Never)
	switch node := mesh.NodeID(timer % len(d.radios)); timer / len(d.radios) {
	case frameEnd:
		d.end(now, node)
	case frameStart:
		if d.live(node) {
			d.start(now, node)
		} else if d.radios[node].hasFixed {
			d.finishFixed(now, node, nil) // its moment has passed
		}
	case replyStart:
		d.sendReply(now, node)
	case answerTimeout:
		d.answered(now, node, false)
	case navTimeout:
		d.resetNAV(now, node)
	}
}

func (d *dcf) poll(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	grant := drivers.Grant{Classes: d.contended()}
	for r.count < len(r.queue) && !r.hasFixed {
		f := &r.queue[(r.head+r.count)%len(r.queue)]
		if !d.pull(now, node, grant, f) {
			break
		}
		if f.tx.FixedDelay > 0 {
			d.scheduleFixed(now, node, f)
		} else if r.count++; r.count == 1 && f.tx.Unicast {
			r.backoff = d.restOfPostBackoff(now, node)
		}
	}
	d.contend(now, node)
}

// contend starts or resumes a node's countdown, if it has a frame and an idle
// channel. Every broadcast backs off: otherwise relays that answer the same frame
// would always collide, which the jitter of real hosts prevents.
func (d *dcf) contend(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	if r.count == 0 || r.busy || r.hasFixed || r.underway || r.replying || !d.live(node) || d.events.When(d.startTimer(node)) != drivers.Never {
		return
	}
	if r.backoff == noBackoff {
		r.backoff = d.rng.IntN(d.window(r) + 1)
	}
	slot := d.timing.Slot
	r.countFrom = d.countdownStart(node)
	if late := now - r.countFrom; late > 0 {
		r.countFrom += (late + slot - 1) / slot * slot
	}
	d.events.Set(d.startTimer(node), r.countFrom+time.Duration(r.backoff)*slot)
}

// countdownStart is when an idle node's first backoff slot begins.
func (d *dcf) countdownStart(node mesh.NodeID) drivers.Time {
	r := &d.radios[node]
	free := r.idleSince
	if endedAt, lost := d.reception.Garbled(node); lost {
		free = max(free, endedAt+d.ackWait) // EIFS: the frame may have been one that another node is about to acknowledge
	}
	return max(free, r.reservedUntil, r.exchangeEnded) + d.timing.DIFS
}

func (d *dcf) start(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	if r.endsAt > now {
		d.events.Set(d.startTimer(node), r.endsAt) // a fixed frame has found an ACK on the air
		return
	}
	f := &r.queue[r.head]
	if r.fixedOnAir = r.hasFixed; r.fixedOnAir {
		f = r.fixed
	} else {
		r.backoff, r.spentSlots = noBackoff, 0
	}
	if f.tx.Unicast {
		d.beginTry(now, node)
		return
	}
	r.onAir.kind = broadcastFrame
	d.transmitFrame(now, node, &f.tx)
}

func (d *dcf) transmitFrame(now drivers.Time, node mesh.NodeID, tx *drivers.Tx) {
	d.transmit(now, node, phy.Frame{RateMbps: tx.RateMbps, Bytes: drivers.FramingBytes + tx.Bytes}, d.info.Airtime(*tx))
}

func (d *dcf) transmit(now drivers.Time, node mesh.NodeID, f phy.Frame, airtime time.Duration) {
	for _, sensing := range d.reception.Start(now, node, f) {
		d.occupy(now, sensing)
	}
	d.radios[node].endsAt = now + airtime
	d.events.Set(d.timer(frameEnd, node), now+airtime)
}

// occupy freezes the countdown of a node whose channel has turned busy.
func (d *dcf) occupy(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	if r.count == 0 && r.spentSlots < d.timing.CWMin {
		r.spentSlots += d.idleSlots(now, node)
	}
	r.busy, r.idleTime, r.reservedByRTS = true, r.idleTime+now-r.idleSince, false
	// Sensing takes time: a node due within half a slot sends anyway. That gives
	// a window of one slot, whether or not the two nodes' slots are aligned.
	if due := d.events.When(d.startTimer(node)); due != drivers.Never && due-now >= d.timing.Slot/2 {
		d.freeze(now, node)
	}
}

// freeze stops a node's countdown, and keeps the slots that are left.
func (d *dcf) freeze(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	if r.hasFixed || d.events.When(d.startTimer(node)) == drivers.Never {
		return
	}
	if now > r.countFrom {
		r.backoff -= int((now - r.countFrom) / d.timing.Slot)
	}
	d.events.Set(d.startTimer(node), drivers.Never)
}

func (d *dcf) end(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	hearers, idle := d.reception.End(now, node)
	if d.OnAired != nil && (r.onAir.kind == tryFrame || r.onAir.kind == broadcastFrame) {
		f := &r.queue[r.head]
		if r.fixedOnAir {
			f = r.fixed
		}
		if f.tx.Class == drivers.Data {
			d.OnAired(now, node, f.tx.RateMbps, hearers, d.reception.Collided(node))
		}
	}
	switch {
	case r.onAir.kind == tryFrame:
		d.endTry(now, node, hearers)
	case r.onAir.kind != broadcastFrame:
		d.endControl(now, node, hearers)
	case r.fixedOnAir:
		d.reserve(now, r.fixed, hearers)
		d.finishFixed(now, node, hearers)
	default:
		d.reserve(now, &r.queue[r.head], hearers)
		d.finish(now, &r.queue[r.head], hearers)
		d.dequeue(now, node)
	}
	for _, node := range idle {
		d.radios[node].busy, d.radios[node].idleSince = false, now
		d.contend(now, node)
	}
}

// dequeue follows the report that the frame at the head was sent.
func (d *dcf) dequeue(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	r.head, r.count, r.left = (r.head+1)%len(r.queue), r.count-1, r.left+1
	d.reportFixed(now, node)
}
