package medium

import (
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/internal/agenda"
	"github.com/overhear-testbed/overhear/mesh"
)

// dcf is 802.11's distributed coordination function for broadcasts: DIFS, then
// a backoff that freezes while the channel is busy. There is no capture and no EIFS.
type dcf struct {
	*Medium
	timing drivers.Timing
	rng    *rand.Rand
	radios []dcfRadio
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
	busy      int           // transmissions it senses, its own included
	// overlaps counts the transmissions it ever sensed: a reception is clean if
	// this has not moved between the frame's start and its end.
	overlaps uint32

	fixedFrames

	// About its own frame on the air:
	endsAt     drivers.Time
	sensedBy   []mesh.Edge
	receptions []reception
}

type reception struct {
	node     mesh.NodeID
	overlaps uint32
}

const noBackoff = -1

func newDCF(m *Medium, rng *rand.Rand) *dcf {
	d := &dcf{
		Medium: m, timing: m.info.Timing(), rng: rng,
		radios: make([]dcfRadio, len(m.stations)), events: agenda.New(2 * len(m.stations)),
	}
	for i := range d.radios {
		d.radios[i] = dcfRadio{backoff: noBackoff}
	}
	return d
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
	if r.count == 0 || r.busy > 0 || r.hasFixed || !d.live(node) || d.events.When(d.startTimer(node)) != drivers.Never {
		return
	}
	if r.backoff == noBackoff {
		r.backoff = d.rng.IntN(d.timing.CWMin + 1)
	}
	slot := d.timing.Slot
	r.countFrom = max(r.idleSince, r.reservedUntil) + d.timing.DIFS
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

	r.receptions = r.receptions[:0]
	d.hearers = d.channel.draw(now, f, d.hearers[:0])
	for _, hearer := range d.hearers {
		if d.radios[hearer].busy == 0 {
			r.receptions = append(r.receptions, reception{node: hearer})
		} else {
			d.stats.Collisions++
		}
	}

	d.occupy(now, node)
	r.sensedBy = d.channel.sensing.Out(node)
	for _, edge := range r.sensedBy {
		d.occupy(now, edge.Node)
	}
	for i := range r.receptions {
		r.receptions[i].overlaps = d.radios[r.receptions[i].node].overlaps
	}
	r.endsAt = now + d.info.Airtime(f.tx)
	d.events.Set(int(node), r.endsAt)
}

// occupy makes a node sense one more transmission, and freezes its countdown.
func (d *dcf) occupy(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	if r.busy == 0 {
		r.idleTime += now - r.idleSince
	}
	r.busy++
	r.overlaps++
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

func (d *dcf) release(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	if r.busy--; r.busy == 0 {
		r.idleSince = now
		d.contend(now, node)
	}
}

func (d *dcf) end(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	d.hearers = d.hearers[:0]
	for _, rx := range r.receptions {
		if d.radios[rx.node].overlaps == rx.overlaps {
			d.hearers = append(d.hearers, rx.node)
		} else {
			d.stats.Collisions++
		}
	}
	if r.fixedOnAir {
		d.reserve(now, r.fixed, d.hearers)
		d.finishFixed(now, node, d.hearers)
	} else {
		d.reserve(now, &r.queue[r.head], d.hearers)
		d.finish(now, &r.queue[r.head], d.hearers)
		r.head, r.count, r.left = (r.head+1)%len(r.queue), r.count-1, r.left+1
		d.reportFixed(now, node)
	}

	d.release(now, node)
	for _, edge := range r.sensedBy {
		d.release(now, edge.Node)
	}
}
