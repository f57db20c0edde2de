package mac

import (
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// fixedFrames is the part of a dcf radio that sends outside contention, as a
// chipset sends its acknowledgements. While it has such a frame, the radio's
// start timer is that frame's.
type fixedFrames struct {
	fixed                *frame
	hasFixed, fixedOnAir bool
	// left counts the contending frames that were sent, and turn is the count at
	// which all that were built before the fixed one are.
	left, turn int
	// Stations are promised Sent in the order of Next, so an overtaker's waits here.
	unreported []overtaker
}

type overtaker struct {
	tx   drivers.Tx
	turn int
}

func (d *dcf) scheduleFixed(now drivers.Time, node mesh.NodeID, f *frame) {
	r := &d.radios[node]
	d.freeze(now, node)
	if r.fixed == nil {
		r.fixed = new(frame)
	}
	r.fixed.from, r.fixed.tx = f.from, f.tx
	copy(r.fixed.room(), f.bytes[:f.tx.Bytes])
	r.hasFixed, r.turn = true, r.left+r.count
	d.events.Set(d.startTimer(node), max(now+f.tx.FixedDelay, r.endsAt))
}

func (d *dcf) finishFixed(now drivers.Time, node mesh.NodeID, hearers []mesh.NodeID) {
	r := &d.radios[node]
	r.hasFixed, r.fixedOnAir = false, false
	r.unreported = append(r.unreported, overtaker{r.fixed.tx, r.turn})
	d.reportFixed(now, node)
	d.touch(node)
	d.deliver(now, r.fixed, hearers)
}

func (d *dcf) reportFixed(now drivers.Time, node mesh.NodeID) {
	r := &d.radios[node]
	due := 0
	for ; due < len(r.unreported) && r.unreported[due].turn <= r.left; due++ {
		d.reportSent(now, node, r.unreported[due].tx)
	}
	r.unreported = slices.Delete(r.unreported, 0, due)
}

// reserve holds back the sender and the hearers of a frame that has just ended.
func (d *dcf) reserve(now drivers.Time, f *frame, hearers []mesh.NodeID) {
	if f.tx.Reserve <= 0 {
		return
	}
	d.holdBack(now, f.from, now+f.tx.Reserve)
	for _, node := range hearers {
		d.holdBack(now, node, now+f.tx.Reserve)
	}
}

func (d *dcf) holdBack(now drivers.Time, node mesh.NodeID, until drivers.Time) {
	d.radios[node].reservedUntil = max(d.radios[node].reservedUntil, until)
	// One that heard the frame over a weak link did not sense it, and is still counting.
	d.freeze(now, node)
	d.contend(now, node)
}
