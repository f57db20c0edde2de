// Package phy decides who senses a transmission and who receives it. [Links] gives
// the fate of a frame that is alone on the air, and a [Model] that of frames that
// overlap. It does not know who may send, or when.
package phy

import (
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// Frame is a transmission as the PHY sees it.
type Frame struct {
	RateMbps float64
	// Bytes includes the MAC header and the FCS.
	Bytes int
}

// Model follows the transmissions on the air, of which a node has at most one. It reports
// changes of carrier sense and not who senses whom, so a model may add up signals.
// The lists that it returns are valid until its next Start or End.
type Model interface {
	// Start begins a transmission, and returns the nodes whose channel turns busy.
	// A sender senses its own frame.
	Start(now drivers.Time, from mesh.NodeID, frame Frame) (busy []mesh.NodeID)
	// End finishes it, and returns the nodes that received it and those whose channel turns idle.
	End(now drivers.Time, from mesh.NodeID) (received, idle []mesh.NodeID)
	// Garbled reports whether the last frame that a node began to receive was lost, and when that ended. EIFS counts from then.
	Garbled(node mesh.NodeID) (endedAt drivers.Time, lost bool)
	// Collisions counts the receptions so far that only another transmission prevented.
	Collisions() int64
	// Collided lists those of a node's last frame. It is valid until that node next starts one.
	Collided(from mesh.NodeID) []mesh.NodeID
}

// collisions is the part of a model that keeps track of them.
type collisions struct {
	count int64
	// collided is by sender.
	collided [][]mesh.NodeID
}

func newCollisions(links *Links) collisions {
	return collisions{collided: make([][]mesh.NodeID, links.Table().Len())}
}

func (c *collisions) collide(from, at mesh.NodeID) {
	c.count, c.collided[from] = c.count+1, append(c.collided[from], at)
}

func (c *collisions) Collisions() int64 { return c.count }

func (c *collisions) Collided(from mesh.NodeID) []mesh.NodeID { return c.collided[from] }
