package mac

import (
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/internal/agenda"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/mesh"
)

// dcf is 802.11's distributed coordination function for broadcasts: DIFS, then
// a backoff that freezes while the channel is busy.
type dcf struct {
	*Channel
	reception phy.Model
	timing    drivers.Timing
	// ackWait is what EIFS has beyond DIFS.
	ackWait time.Duration
	rng     *rand.Rand
	radios  []dcfRadio
	// Timer n ends node n's frame, and timer len(radios)+n starts its next. Ends
	// come first, so that frames which only touch do not collide.
	events *agenda.Agenda
}

type dcfRadio struct {
	queue       [drivers.QueueDepth]frame
	head, count int

	backoff   int          // slots left, or noBackoff
	countFrom drivers.Time // when the countdown began or will begin
	idleSince drivers.Time
	idleTime  time.Duration // in the idle periods that have ended
	busy      bool          // it senses a transmission, which may be its own
	endsAt    drivers.Time  // of its own frame on the air

	fixedFrames
}

const noBackoff = -1

// NewDCF returns an idle channel with 802.11's access for broadcasts.
func NewDCF(info drivers.Info, links *phy.Links, reception phy.Model, rng *rand.Rand) *Channel {
	c := newChannel(info, links)
	c.dcf = &dcf{
		Channel: c, reception: reception, timing: info.Timing(), ackWait: info.PHY.EIFS() - info.PHY.Timing().DIFS, rng: rng,
		radios: make([]dcfRadio, len(c.stations)), events: agenda.New(2 * len(c.stations)),
	}
	for i := range c.dcf.radios {
		c.dcf.radios[i].backoff = noBackoff
	}
	c.access = c.dcf
	return c
}

func (d *dcf) startTimer(node mesh.NodeID) int { return len(d.radios) + int(node) }

func (d *dcf) nextEvent() drivers.Time {
	_, at := d.events.First()
	return at
}

func (d *dcf) step(now drivers.Time) {
	timer, _ := d.events.First()
	d.events.Set(timer, drivers.Never)
	if timer < len(d.radios) {
		d.end(now, mesh.NodeID(timer))
	} else if node := mesh.NodeID(timer - len(d.radios)); d.live(node) {
		d.start(now, node)
	} else if d.radios[node].hasFixed {
		d.finishFixed(now, node, nil) // its moment has passed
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
		} else {
			r.count++
		}
	}
	d.contend(now, node)
}

// contend starts or resumes a node's countdown, if it has a frame and an idle
// channel. Every frame backs off: otherwise relays that answer the same frame
// would always collide, which the jitter of real hosts prevents.
func (d *dcf) contend(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	if r.count == 0 || r.busy || r.hasFixed || !d.live(node) || d.events.When(d.startTimer(node)) != drivers.Never {
		return
	}
	if r.backoff == noBackoff {
		r.backoff = d.rng.IntN(d.timing.CWMin + 1)
	}
	slot := d.timing.Slot
	free := r.idleSince
	if d.reception.Garbled(node) {
		free += d.ackWait // EIFS: the frame may have been one that another node is about to acknowledge
	}
	r.countFrom = max(free, r.reservedUntil) + d.timing.DIFS
	if late := now - r.countFrom; late > 0 {
		r.countFrom += (late + slot - 1) / slot * slot
	}
	d.events.Set(d.startTimer(node), r.countFrom+time.Duration(r.backoff)*slot)
}

func (d *dcf) start(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	f := &r.queue[r.head]
	if r.fixedOnAir = r.hasFixed; r.fixedOnAir {
		f = r.fixed
	} else {
		r.backoff = noBackoff
	}
	for _, sensing := range d.reception.Start(now, node, phy.Frame{RateMbps: f.tx.RateMbps, Bytes: drivers.FramingBytes + f.tx.Bytes}) {
		d.occupy(now, sensing)
	}
	r.endsAt = now + d.info.Airtime(f.tx)
	d.events.Set(int(node), r.endsAt)
}

// occupy freezes the countdown of a node whose channel has turned busy.
func (d *dcf) occupy(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	r.busy, r.idleTime = true, r.idleTime+now-r.idleSince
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
	if r.fixedOnAir {
		d.reserve(now, r.fixed, hearers)
		d.finishFixed(now, node, hearers)
	} else {
		d.reserve(now, &r.queue[r.head], hearers)
		d.finish(now, &r.queue[r.head], hearers)
		r.head, r.count, r.left = (r.head+1)%len(r.queue), r.count-1, r.left+1
		d.reportFixed(now, node)
	}
	for _, node := range idle {
		d.radios[node].busy, d.radios[node].idleSince = false, now
		d.contend(now, node)
	}
}
