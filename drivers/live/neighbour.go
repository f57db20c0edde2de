package live

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// longestGap is the most frames that one gap in a neighbour's numbers is believed to hide.
	// A neighbour that is heard more rarely is mostly not sensed either.
	longestGap = 8
	// mostOvertakes is how often in a row a neighbour may win the channel while a frame waits.
	// Four of its backoffs add up to less than one of ours once in 120 times.
	mostOvertakes = 4
	// clockDrift is the most that two boards' crystals differ by.
	clockDrift = 100e-6
	// mostNeighbours bounds the memory that damaged headers can take.
	mostNeighbours = 4096
)

// sender tells a node's own frames from those that it sends as an interferer, which are numbered apart.
type sender struct {
	node mesh.NodeID
	run  uint32
}

// neighbour is what the frames of one sender have shown.
type neighbour struct {
	seq     uint32
	heardAt drivers.Time
	// airtime and loss are moving means.
	airtime time.Duration
	loss    float64

	// It has been heard overtakes times in a row, since the channel had been free for freeBefore.
	overtakes  int
	freeBefore time.Duration

	// offset is how far its clock was ahead of ours at offsetAt, which is 0 until its first receipt.
	offset   time.Duration
	offsetAt drivers.Time
}

// hear tells the pacer of a frame that has just ended, and of those that are missing before it.
// It reports whether the neighbour has now won the channel so often, with no room
// for a frame of ours between, that the chip cannot have had one waiting.
func (n *neighbour) hear(now drivers.Time, seq uint32, airtime time.Duration, p *pacer) (overtaken bool) {
	const meanOver = 32
	began, gap := now-airtime, int32(seq-n.seq-1)
	if missed := min(gap, longestGap); missed > 0 {
		for range missed {
			n.loss += (1 - n.loss) / meanOver
		}
		// Those that drew the same backoff as a frame of ours took no time of their own.
		collided := min(1/float64(p.timing.CWMin+1)/n.loss, 1)
		took := min(scale(n.airtime, float64(missed)*(1-collided)), max(began-n.heardAt, 0))
		p.occupy(n.heardAt, began, int64(missed), took)
		p.missed.took += took
	}
	p.occupy(began, now, 1, airtime)
	p.unheard.owed += p.timing.DIFS
	n.seq, n.heardAt = seq, now
	n.airtime, n.loss = n.airtime+(airtime-n.airtime)/8, n.loss-n.loss/meanOver

	free := now - p.othersTook
	if n.overtakes++; gap != 0 || began < p.since || free-n.freeBefore > p.lastAirtime/2+2*p.timing.Access() {
		n.overtakes, n.freeBefore = 1, free
	}
	if n.overtakes < mostOvertakes {
		return false
	}
	n.overtakes, n.freeBefore = 0, free
	return true
}

// endedAt turns the time on the neighbour's receipt into ours, for a frame that could not end before
// soonest. The frame that was held up least gives the offset between the clocks, as in LEDBAT (RFC 6817).
func (n *neighbour) endedAt(now, soonest drivers.Time, receiptAt time.Duration) drivers.Time {
	const period = frame.ReceiptPeriod
	n.offset += scale(now-n.offsetAt, clockDrift)
	wait := ((receiptAt-soonest-n.offset)%period + period) % period
	// It ended neither before it could, nor after it was reported.
	if wait > now-soonest || n.offsetAt == 0 {
		n.offset, wait = receiptAt-soonest, 0
	}
	n.offsetAt = now
	return soonest + wait
}
