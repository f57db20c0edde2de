package agent

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
)

// noise is a spell of interfering frames. A later one takes the place of an earlier.
type noise struct {
	From, Until drivers.Time
	Bytes       int
	// RatePPS is 0 for as many as the radio takes.
	RatePPS float64
}

// interferer sends as another run would, so that all who hear it ignore it.
type interferer struct {
	spells []noise
	due    drivers.Time
	seq    uint32
	// hadTurn lets the node's own frames go in between.
	hadTurn bool
}

// dueAt is when the next frame is, which may be past.
func (i *interferer) dueAt(now drivers.Time) drivers.Time {
	for len(i.spells) > 0 && (now >= i.spells[0].Until || len(i.spells) > 1 && now >= i.spells[1].From) {
		i.spells, i.due = i.spells[1:], 0
	}
	switch len(i.spells) {
	case 0:
		return drivers.Never
	case 1:
		return max(i.due, i.spells[0].From)
	}
	return min(max(i.due, i.spells[0].From), i.spells[1].From)
}

func (i *interferer) tick(now drivers.Time) drivers.Time {
	if at := i.dueAt(now); at > now {
		return at
	}
	return drivers.Never // the radio asks when it has room
}

// nextWithNoise is Next for a node that interferes at times.
func (n *Node) nextWithNoise(now drivers.Time, grant drivers.Grant, buf []byte) (drivers.Tx, bool) {
	i := &n.interferer
	due := i.dueAt(now) <= now && grant.Allows(drivers.Data) && !n.battery.empty
	if !due || i.hadTurn {
		if tx, ok := n.nextOwn(now, grant, buf); ok || !due {
			i.hadTurn = i.hadTurn && !ok
			return tx, ok
		}
	}
	spell := i.spells[0]
	if spell.RatePPS > 0 {
		// Frames that found the channel busy for long are not made up for.
		gap := time.Duration(min(1/spell.RatePPS, spell.Until.Seconds()) * float64(time.Second))
		i.due = max(max(i.due, spell.From)+gap, now)
	}
	clear(buf[:spell.Bytes])
	frame.Seal(buf[:spell.Bytes], frame.Header{Sender: n.config.Self, Run: ^n.config.Run, Seq: i.seq})
	tx := drivers.Tx{Class: drivers.Data, Bytes: spell.Bytes}
	i.seq, i.hadTurn, n.now, n.inRadio = i.seq+1, true, now, append(n.inRadio, ofInterferer)
	n.payToSend(grant, tx)
	return tx, true
}
