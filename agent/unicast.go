package agent

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

var _, _ drivers.MACObserver = (*Node)(nil), (*Player)(nil)

// Listening is true until the battery is empty.
func (n *Node) Listening(drivers.Time) bool { return !n.battery.empty }

// OnMACFrame counts and pays for the frames of unicast exchanges, of which Sent only gives the outcome.
func (n *Node) OnMACFrame(now drivers.Time, f drivers.MACFrame) {
	n.now = now
	bytes, isData := f.Bytes-drivers.FramingBytes, f.Class == drivers.Data
	if f.Heard {
		n.payToHear(bytes, isData)
		return
	}
	if n.measuring() {
		*n.report.Frames.Of(f.Class)++
		*n.report.Airtime.Of(f.Class) += f.Airtime
	}
	if n.modelsEnergy() {
		n.pay(n.paidBytes(bytes, isData)*n.config.Energy.SendJ(mesh.NoNode), n.measuring())
	}
	if f.Try && isData {
		n.traceTry()
	}
}

// acknowledged reports whether the node's radio has taken responsibility for a frame. A radio in
// real time learns late that its node is off, and the packet would have no fate if the node ignored it.
func (n *Node) acknowledged(rx drivers.Rx) bool { return rx.Unicast && rx.To == n.config.Self }

// Listening is false while the node is down.
func (p *Player) Listening(now drivers.Time) bool { return !p.down && p.node.Listening(now) }

// OnMACFrame passes the news on.
func (p *Player) OnMACFrame(now drivers.Time, f drivers.MACFrame) {
	if !p.over(now) && (!p.down || !f.Heard) {
		p.node.OnMACFrame(now, f)
	}
}

// holdAtTheEnd keeps the node responsible for its packets when an ACK comes just before the run
// ends. The ACK is the radio's, so the receiver's agent may not get to the frame in time.
func (p *Player) holdAtTheEnd(now drivers.Time, tx drivers.Tx) {
	const slowestAgent = 200 * time.Millisecond
	if tx.Acked && p.over(now+slowestAgent) {
		p.node.Held(p.node.hold)
	}
}
