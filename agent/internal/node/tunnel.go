package node

import (
	"github.com/overhear-testbed/overhear/agent/internal/traffic"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
)

// Guard has the node authenticate all frames. Call it before the run starts.
func (n *Node) Guard(guard *frame.Guard) { n.guard, n.tagBytes = guard, frame.TagBytes }

// Carry offers an application's packet through one of the node's sources.
func (n *Node) Carry(now drivers.Time, inlet *traffic.Source, packet []byte) {
	n.now = now
	inlet.Carry(now, packet, n.protocol)
}

func (n *Node) seal(bytes []byte, header frame.Header) {
	if n.guard == nil {
		frame.Seal(bytes, header)
	} else {
		n.guard.Seal(bytes, header)
	}
}
