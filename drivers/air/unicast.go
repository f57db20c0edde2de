package air

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/mac/minstrel"
	"github.com/overhear-testbed/overhear/mesh"
)

// The messages of a unicast frame have these bytes before the frame: the addresses of its sender (2)
// and its receiver (2), its class (1), its retries (1), its tries so far (2), and flags (1).
const unicastHeadBytes = 9

const (
	flagRTS = 1 << iota
	flagAutoRate
	flagAcked
)

func unicastMessage(k kind, from mesh.NodeID, tx drivers.Tx, frame, buf []byte) message {
	var flags byte
	for i, set := range [...]bool{tx.RTS, tx.AutoRate, tx.Acked} {
		if set {
			flags |= 1 << i
		}
	}
	buf = binary.BigEndian.AppendUint16(buf[:0], uint16(from))
	buf = binary.BigEndian.AppendUint16(buf, uint16(tx.To))
	buf = binary.BigEndian.AppendUint16(append(buf, byte(tx.Class), tx.Retries), tx.Tries)
	return frameMessage(k, tx.RateMbps, append(append(buf, flags), frame...))
}

func (m message) unicast() (from mesh.NodeID, tx drivers.Tx, frame []byte) {
	head, frame := m.bytes[:unicastHeadBytes], m.bytes[unicastHeadBytes:]
	return mesh.NodeID(binary.BigEndian.Uint16(head)), drivers.Tx{
		Class: min(drivers.Class(head[4]), drivers.Probe), Bytes: len(frame), RateMbps: m.rateMbps(),
		Unicast: true, To: mesh.NodeID(binary.BigEndian.Uint16(head[2:])), Retries: head[5], Tries: binary.BigEndian.Uint16(head[6:]),
		RTS: head[8]&flagRTS != 0, AutoRate: head[8]&flagAutoRate != 0, Acked: head[8]&flagAcked != 0,
	}, frame
}

// A report of the MAC's own frame has its class, whether it is a try, whether it was heard (1 byte each), and its airtime in µs (4).
const macReportBytes = 7

func macReportMessage(f drivers.MACFrame) message {
	return message{macReport, uint16(f.Bytes), binary.BigEndian.AppendUint32([]byte{byte(f.Class), flag(f.Try), flag(f.Heard)}, uint32(f.Airtime.Microseconds()))}
}

func (m message) macFrame() drivers.MACFrame {
	return drivers.MACFrame{
		Class: min(drivers.Class(m.bytes[0]), drivers.Probe), Try: m.bytes[1] != 0, Heard: m.bytes[2] != 0,
		Bytes: int(m.number), Airtime: time.Duration(binary.BigEndian.Uint32(m.bytes[3:])) * time.Microsecond,
	}
}

func flag(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// unicastFrame is an agent's frame in the medium's MAC. Its addresses are the run's, which may number the nodes otherwise than the lab does.
type unicastFrame struct {
	sender *socketRadio
	from   mesh.NodeID
	tx     drivers.Tx
	bytes  []byte
}

func (r *socketRadio) sendUnicast(m message) {
	from, tx, frame := m.unicast()
	f := &unicastFrame{r, from, tx, slices.Clone(frame)}
	tx.To = mesh.NoNode // nobody answers for an agent that has gone
	for node := range r.air.radios {
		if radio := r.air.radios[node].Load(); radio != nil && radio.channel == r.channel && mesh.NodeID(radio.address.Load()) == f.tx.To {
			tx.To = radio.node
		}
	}
	r.hold(1)
	r.air.submit(r.node, tx, f)
}

func (*unicastFrame) chain() (minstrel.Chain, bool) { return minstrel.Chain{}, false }

func (*unicastFrame) tried() {}

func (f *unicastFrame) ended(tx drivers.Tx) {
	f.tx.Acked, f.tx.Tries, f.tx.RateMbps = tx.Acked, tx.Tries, tx.RateMbps
}

// heardBy passes one try on to a node.
func (f *unicastFrame) heardBy(hearer *station, rx drivers.Rx) error {
	radio := hearer.radio.Load()
	if radio == nil || radio.channel != f.sender.channel {
		return nil
	}
	tx := f.tx
	tx.RateMbps, tx.Tries = rx.RateMbps, 1+uint16(flag(rx.Retry))
	return radio.post(unicastMessage(heardUnicast, f.from, tx, f.bytes, nil).appendTo(nil))
}

// finish tells the sender of the outcome. Each try has already gone to those who heard it.
func (f *unicastFrame) finish([]mesh.NodeID) error {
	f.sender.hold(-1)
	return f.sender.post(unicastMessage(outcome, f.from, f.tx, f.bytes, nil).appendTo(nil))
}
