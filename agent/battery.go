package agent

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// battery follows an instrument, or else the modelled cost of frames. It is the protocol's meter.
type battery struct {
	// instrument may be nil. It was last read at readAt.
	instrument protocol.Meter
	readAt     drivers.Time
	// totalJ counts from the start of the run, and measuredJ from the end of the warmup.
	totalJ, measuredJ float64
	empty             bool
	emptyAt           drivers.Time
}

func (b *battery) UsedJ() float64 {
	if b.instrument != nil {
		return b.instrument.UsedJ()
	}
	return b.totalJ
}

// readInstrument charges the battery with what was used since the last call, and says when to call again.
func (n *Node) readInstrument(now drivers.Time) drivers.Time {
	const readEvery = 100 * time.Millisecond
	b := &n.battery
	if b.instrument == nil || b.empty {
		return drivers.Never
	}
	n.now = now
	n.pay(b.instrument.UsedJ()-b.totalJ, b.readAt >= n.config.MeasureFrom)
	if b.readAt = now; now < n.config.MeasureFrom {
		return n.config.MeasureFrom
	}
	return now + readEvery
}

func (n *Node) modelsEnergy() bool { return n.config.Energy != nil && n.battery.instrument == nil }

// paidBytes is the part of a frame that costs energy: what takes airtime.
func (n *Node) paidBytes(bytes int, isData bool) float64 {
	switch radio := &n.config.Radio; {
	case radio.Ideal && isData:
		return float64(n.config.PacketBytes)
	case radio.Ideal:
		return 0
	case radio.Slot == 0:
		return float64(drivers.FramingBytes + bytes)
	}
	return float64(bytes)
}

func (n *Node) payToSend(grant drivers.Grant, tx drivers.Tx) {
	if !n.modelsEnergy() || tx.Unicast { // that is paid for try by try
		return
	}
	to := mesh.NoNode
	if grant.Chosen != nil && len(grant.Chosen.Receivers) == 1 && tx.Class == drivers.Data {
		to = grant.Chosen.Receivers[0]
	}
	n.pay(n.paidBytes(tx.Bytes, tx.Class == drivers.Data)*n.config.Energy.SendJ(to), n.measuring())
}

func (n *Node) payToHear(bytes int, isData bool) {
	if n.modelsEnergy() {
		n.pay(n.paidBytes(bytes, isData)*n.config.Energy.ReceiveJ, n.measuring())
	}
}

func (n *Node) pay(joules float64, measured bool) {
	b := &n.battery
	if b.empty {
		return
	}
	if b.totalJ += joules; !measured {
		return
	}
	if b.measuredJ += joules; n.config.Energy == nil {
		return
	}
	if full := n.config.Energy.BatteriesJ[n.config.Self]; b.measuredJ >= full {
		b.measuredJ, b.empty, b.emptyAt = full, true, n.now-n.config.MeasureFrom
	}
}
