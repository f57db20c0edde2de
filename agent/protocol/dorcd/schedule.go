package dorcd

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

// Intents lists the most urgent control frame, and the next packet. Control frames
// go first: section III-B.
func (n *node) Intents(now protocol.Time, dst []protocol.Intent) []protocol.Intent {
	if k, ok := n.nextControl(now); ok {
		var receivers []mesh.NodeID
		if k == kindAck {
			receivers = n.receiver.due.retry.Receivers()
		}
		dst = append(dst, protocol.Intent{Class: protocol.Control, Receivers: receivers})
	}
	if n.sender.dataDue(now) {
		d := n.plan.destination
		dst = append(dst, protocol.Intent{Class: protocol.Data, Receivers: d.candidates, Weight: d.gain, Commodity: uint16(d.index) + 1})
	}
	return dst
}

func (n *node) nextControl(now protocol.Time) (kind, bool) {
	switch {
	case n.sender.foDue(now):
		return kindFO, true
	case n.receiver.due != nil:
		return kindAck, true
	}
	return kindAdvert, n.adverts.timer.Due(now) && n.mayContend()
}

// mayContend keeps one place in the radio free for frames with a fixed time.
func (n *node) mayContend() bool {
	return !n.timing.fixed || n.sender.phase == idle && !n.adverts.inRadio
}

func (n *node) Next(now protocol.Time, g protocol.Grant, buf []byte) (tx protocol.Tx, ok bool) {
	k, ok := n.nextControl(now)
	if !ok || !g.Allows(protocol.Control) {
		if k = kindData; !g.Allows(protocol.Data) || !n.sender.dataDue(now) || !n.mayContend() {
			return tx, false
		}
	}
	switch k {
	case kindData:
		tx = n.sender.buildData(now, &n.built, buf)
	case kindAck:
		tx = n.receiver.buildAck(now, &n.built, buf)
	case kindFO:
		tx = n.sender.buildFO(now, &n.built, buf)
	case kindAdvert:
		n.adverts.build(now, &n.built)
		tx = n.built.write(buf)
		tx.RateMbps, n.adverts.inRadio = n.timing.controlMbps, true
	}
	tx.Tag = uint64(k)
	return tx, true
}

func (n *node) Sent(now protocol.Time, tx protocol.Tx) {
	switch kind(tx.Tag) {
	case kindData, kindFO:
		n.sender.sent(now)
	case kindAdvert:
		n.adverts.inRadio = false
	}
}
