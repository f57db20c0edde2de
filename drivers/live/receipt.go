package live

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
)

// receipts stand in for echoes. A radio that has none, or late ones, asks its neighbours, and
// each tells on its own next frame when it heard the last frame that asked.
type receipts struct {
	// owed is for our next frame.
	owed frame.Marks
	// confirmed is the first of our frames that no receipt has covered.
	confirmed int64
}

// mark returns a frame as it goes to the device. It is changed in place.
func (q *queue) mark(f *waiting) []byte {
	sent := f.bytes[:f.tx.Bytes]
	if !frame.SeemsOurs(sent) || f.tx.Unpaced {
		return sent
	}
	marks := q.receipts.owed
	marks.WantsReceipt = !q.byEchoAlone()
	// A receipt must not push a frame over a limit, which is lower on some devices.
	const longestMarked = 2048
	marks.HasReceipt = marks.HasReceipt && len(sent) <= longestMarked
	q.receipts.owed.HasReceipt = q.receipts.owed.HasReceipt && !marks.HasReceipt
	return frame.Mark(sent, marks)
}

// hear takes in a neighbour's frame, and returns it as its station built it.
func (q *queue) hear(now drivers.Time, event *drivers.Event) []byte {
	heard := drivers.Tx{Bytes: len(event.Frame)}
	if event.Rx.RateMbps >= 1 { // radiotap can name half of that, which no radio has
		heard.RateMbps = event.Rx.RateMbps
	}
	airtime := q.info.Airtime(heard)
	sealed, marks := frame.Unmark(event.Frame)
	header, ours := frame.Peek(sealed)
	if !ours {
		return sealed // the port counts it as foreign
	}
	n := q.neighbours[sender{header.Sender, header.Run}]
	if n == nil {
		if len(q.neighbours) == mostNeighbours {
			clear(q.neighbours)
		}
		n = &neighbour{seq: header.Seq - 1, airtime: airtime}
		q.neighbours[sender{header.Sender, header.Run}] = n
	}
	overtaken := n.hear(now, header.Seq, airtime, &q.pacer)
	if marks.WantsReceipt {
		q.receipts.owed = frame.Marks{HasReceipt: true, Receipt: frame.Receipt{ID: frame.ID(sealed), At: now}}
	}
	if marks.HasReceipt {
		q.takeReceipt(now, n, marks.Receipt)
	}
	if overtaken && q.given > 0 {
		q.setPacedAt(q.oldest(), min(q.pacedAt(q.oldest()), now))
	}
	return sealed
}

// takeReceipt sets the pacer by when a frame really ended, and by what has happened since.
func (q *queue) takeReceipt(now drivers.Time, from *neighbour, receipt frame.Receipt) {
	e := &q.echoes
	for number := e.next - 1; number >= max(q.receipts.confirmed, e.next-remembered); number-- {
		f := e.frame(number)
		if frame.ID(f.header[:]) != receipt.ID {
			continue
		}
		endedAt := from.endedAt(now, f.givenAt+f.airtime, receipt.At)
		// The chip has been at work since then, or since it was given a later frame.
		var freeAt, cost time.Duration
		behind := 0
		for later := e.next - 1; later > number; later-- {
			f := e.frame(later)
			if cost += f.cost; f.givenAt > endedAt {
				freeAt = max(freeAt, f.givenAt+cost+q.pacer.delayAfter(f.givenAt))
			} else {
				behind++
			}
		}
		q.pacer.unheard.takeQueue(behind)
		q.pacer.freeAt, q.receipts.confirmed = max(freeAt, endedAt+cost+q.pacer.delayAfter(endedAt)), number+1
		return
	}
}
