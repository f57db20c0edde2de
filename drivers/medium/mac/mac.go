// Package mac decides who sends when: by 802.11's DCF, by a scheduler in slots, or
// on wires. It pulls frames from stations and hands them to those who heard them.
// Who hears what is package phy's to say. It has no clock, and never looks inside a frame.
package mac

import (
	"errors"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/mesh"
)

// Channel joins stations by one access method. It is not safe for concurrent use.
type Channel struct {
	// OnAired, if set, is called under DCF at the end of each data frame or try, with who received it and who would have but for a collision.
	OnAired func(now drivers.Time, from mesh.NodeID, rateMbps float64, received, collided []mesh.NodeID)

	info     drivers.Info
	links    *phy.Links
	access   access
	stations []drivers.Transceiver
	// observers has those of the stations that follow the MAC's own frames.
	observers []drivers.MACObserver
	down      []bool
	err       error
	// dcf repeats access under DCF, and is otherwise nil.
	dcf          *dcf
	inexactSlots int64

	// Nodes whose state changed in the current event, and so may have a frame now.
	changed nodeQueue
	// Of those, the ones not yet asked for free signalling.
	unflushed nodeQueue
	signal    frame
	hearers   []mesh.NodeID
}

// access is an access method.
type access interface {
	// poll tells it that a node may have something new to send.
	poll(now drivers.Time, node mesh.NodeID)
	nextEvent() drivers.Time
	step(now drivers.Time)
}

func newChannel(info drivers.Info, links *phy.Links) *Channel {
	nodes := links.Table().Len()
	return &Channel{
		info: info, links: links, stations: make([]drivers.Transceiver, nodes), down: make([]bool, nodes),
		observers: make([]drivers.MACObserver, nodes), changed: newNodeQueue(nodes), unflushed: newNodeQueue(nodes),
	}
}

// Info describes the medium as its radios see it. The tier is left to the driver.
func (c *Channel) Info() drivers.Info { return c.info }

// InexactSlots counts the slots in which MaxWeight ran out of search steps.
func (c *Channel) InexactSlots() int64 { return c.inexactSlots }

// Err returns the first fault of a station. A run that has one is void.
func (c *Channel) Err() error { return c.err }

// Attach connects a node's station; nil disconnects it.
func (c *Channel) Attach(node mesh.NodeID, station drivers.Transceiver) {
	c.stations[node] = station
	c.observers[node], _ = station.(drivers.MACObserver)
}

// SetDown switches a node's radio off or on. A frame on the air is finished,
// and frames in its queue wait.
func (c *Channel) SetDown(now drivers.Time, node mesh.NodeID, down bool) {
	c.down[node] = down
	c.Poll(now, node)
}

// SetTiming replaces the constants of DCF, from each node's next countdown on.
func (c *Channel) SetTiming(timing drivers.Timing) {
	if c.dcf != nil {
		c.dcf.timing = timing
	}
}

// Busy is how long a node has been sending or sensing a frame under DCF.
func (c *Channel) Busy(now drivers.Time, node mesh.NodeID) time.Duration {
	if c.dcf == nil {
		return 0
	}
	r := &c.dcf.radios[node]
	if !r.busy {
		return r.idleSince - r.idleTime
	}
	return now - r.idleTime
}

// Poll tells the medium that a node may have something new to send. After
// calling a station itself, the medium needs no telling.
func (c *Channel) Poll(now drivers.Time, node mesh.NodeID) {
	c.touch(node)
	c.settle(now)
}

// NextEvent returns when Step is due, or [drivers.Never] while the medium is idle.
func (c *Channel) NextEvent() drivers.Time { return c.access.nextEvent() }

// Step carries out the event that is due at NextEvent.
func (c *Channel) Step() {
	if now := c.access.nextEvent(); now != drivers.Never {
		c.access.step(now)
		c.settle(now)
	}
}

func (c *Channel) touch(node mesh.NodeID) {
	c.changed.push(node)
	if c.info.Ideal {
		c.unflushed.push(node)
	}
}

func (c *Channel) settle(now drivers.Time) {
	c.exchangeSignalling(now)
	for node, ok := c.changed.pop(); ok; node, ok = c.changed.pop() {
		c.access.poll(now, node)
	}
}

var errEndlessSignalling = errors.New("control frames answer each other without end under ideal signalling")

// exchangeSignalling passes control frames and probes in zero time until none is left.
func (c *Channel) exchangeSignalling(now drivers.Time) {
	// Room for every node to pass on a flood from every other.
	budget := 10_000 + len(c.stations)*len(c.stations)
	grant := drivers.Grant{Classes: drivers.Only(drivers.Control) | drivers.Only(drivers.Probe)}
	for node, ok := c.unflushed.pop(); ok; node, ok = c.unflushed.pop() {
		if !c.pull(now, node, grant, &c.signal) {
			continue
		}
		if budget--; budget < 0 {
			c.fail(node, errEndlessSignalling)
			return
		}
		switch {
		case c.signal.tx.Unicast:
			c.signalUnicast(now, &c.signal)
		case c.signal.tx.Class == drivers.Control:
			c.finish(now, &c.signal, c.links.At(c.info.RateMbps).Neighbours(node))
		default:
			c.hearers = c.links.Draw(now, node, c.signal.tx.RateMbps, c.hearers[:0])
			c.finish(now, &c.signal, c.hearers)
		}
	}
}

// contended returns the classes that need access to the channel.
func (c *Channel) contended() drivers.Classes {
	if c.info.Ideal {
		return drivers.Only(drivers.Data)
	}
	return drivers.AnyClass
}

func (c *Channel) live(node mesh.NodeID) bool { return c.stations[node] != nil && !c.down[node] }

// listening reports whether a node answers the frames that are addressed to it.
func (c *Channel) listening(now drivers.Time, node mesh.NodeID) bool {
	return c.live(node) && (c.observers[node] == nil || c.observers[node].Listening(now))
}

func (c *Channel) observe(now drivers.Time, node mesh.NodeID, f drivers.MACFrame) {
	if observer := c.observers[node]; observer != nil {
		observer.OnMACFrame(now, f)
	}
}

// frame is a frame between its station's Next and Sent.
type frame struct {
	from mesh.NodeID
	tx   drivers.Tx
	// bytes lie apart, so that asking a node with nothing to send touches little memory.
	bytes []byte
}

// room returns all of the frame's buffer.
func (f *frame) room() []byte {
	if f.bytes == nil {
		f.bytes = make([]byte, drivers.MaxFrameBytes)
	}
	return f.bytes
}

// pull asks a node for a frame.
func (c *Channel) pull(now drivers.Time, node mesh.NodeID, grant drivers.Grant, f *frame) bool {
	if !c.live(node) || c.err != nil {
		return false
	}
	tx, ok := c.stations[node].Next(now, grant, f.room())
	if !ok {
		return false
	}
	if tx.RateMbps == 0 || c.info.Slot > 0 {
		tx.RateMbps = c.info.RateMbps
	}
	if !grant.Allows(tx.Class) {
		c.fail(node, fmt.Errorf("sent a frame of class %d without a grant for it", tx.Class))
	} else if err := c.info.Check(tx); err != nil {
		c.fail(node, err)
	}
	tx.Acked, tx.Tries = false, 0
	f.from, f.tx = node, tx
	return c.err == nil
}

// finish ends a frame's transmission and hands it to those who heard it.
func (c *Channel) finish(now drivers.Time, f *frame, hearers []mesh.NodeID) {
	c.reportSent(now, f.from, f.tx)
	c.deliver(now, f, hearers)
}

func (c *Channel) reportSent(now drivers.Time, node mesh.NodeID, tx drivers.Tx) {
	if sender := c.stations[node]; sender != nil {
		sender.Sent(now, tx)
		c.touch(node)
	}
}

func (c *Channel) deliver(now drivers.Time, f *frame, hearers []mesh.NodeID) {
	for _, node := range hearers {
		c.receive(now, node, f, drivers.Rx{RateMbps: f.tx.RateMbps})
	}
}

func (c *Channel) receive(now drivers.Time, node mesh.NodeID, f *frame, rx drivers.Rx) {
	if c.live(node) {
		c.stations[node].Receive(now, f.bytes[:f.tx.Bytes], rx)
		c.touch(node)
	}
}

func (c *Channel) fail(node mesh.NodeID, err error) {
	if c.err == nil {
		c.err = fmt.Errorf("node %q: %w", c.links.Table().Name(node), err)
	}
}
