// Package medium models a shared channel: who gets to send, and who hears it.
// It has no clock. Its owner asks when the next event is due and steps it then,
// in virtual or in real time. It never looks inside a frame.
package medium

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

// Medium is one channel. It is not safe for concurrent use.
type Medium struct {
	info     drivers.Info
	channel  *channel
	access   access
	stations []drivers.Transceiver
	down     []bool
	stats    Stats
	err      error

	// Nodes whose state changed in the current event, and so may have a frame now.
	changed nodeQueue
	// Of those, the ones not yet asked for free signalling.
	unflushed nodeQueue
	signal    frame
	hearers   []mesh.NodeID
}

// access is a MAC.
type access interface {
	// poll tells it that a node may have something new to send.
	poll(now drivers.Time, node mesh.NodeID)
	nextEvent() drivers.Time
	step(now drivers.Time)
}

// Stats counts what no node can see.
type Stats struct {
	// Collisions counts receptions that would have succeeded but for another
	// transmission, the receiver's own included.
	Collisions int64
	// InexactSlots counts the slots in which MaxWeight ran out of search steps
	// and used the heaviest set it had found.
	InexactSlots int64
}

// New returns an idle medium with no station attached.
func New(table *mesh.Table, config Config, seed uint64) (*Medium, error) {
	info, err := config.Describe(table)
	if err != nil {
		return nil, err
	}
	if config.AnyRate {
		info.RatesMbps = slices.Concat(drivers.PHY11b.RatesMbps(), drivers.PHY11a.RatesMbps(), drivers.PHY11n.RatesMbps())
	}
	nodes := table.Len()
	m := &Medium{
		info:      info,
		channel:   newChannel(config, info.RatesMbps, stream.New(seed, "loss", 0)),
		stations:  make([]drivers.Transceiver, nodes),
		down:      make([]bool, nodes),
		changed:   newNodeQueue(nodes),
		unflushed: newNodeQueue(nodes),
	}
	if err := m.channel.setTable(table); err != nil {
		return nil, err
	}
	if rng := stream.New(seed, "access", 0); config.MAC == DCF {
		m.access = newDCF(m, rng)
	} else {
		m.access = newSlotted(m, config, rng)
	}
	return m, nil
}

// Info describes the medium as its radios see it. The tier is left to the driver.
func (m *Medium) Info() drivers.Info { return m.info }

// Stats returns the counts so far.
func (m *Medium) Stats() Stats { return m.stats }

// Err returns the first fault of a station. A run that has one is void.
func (m *Medium) Err() error { return m.err }

// Attach connects a node's station; nil disconnects it.
func (m *Medium) Attach(node mesh.NodeID, station drivers.Transceiver) { m.stations[node] = station }

// SetDown switches a node's radio off or on. A frame on the air is finished,
// and frames in its queue wait.
func (m *Medium) SetDown(now drivers.Time, node mesh.NodeID, down bool) {
	m.down[node] = down
	m.Poll(now, node)
}

// SetTable replaces the links from the next frame on. The nodes stay the same.
func (m *Medium) SetTable(table *mesh.Table) error {
	if table.Len() != len(m.stations) {
		return fmt.Errorf("the new table has %d nodes, but the medium has %d", table.Len(), len(m.stations))
	}
	return m.channel.setTable(table)
}

// SetTiming replaces the constants of DCF, from each node's next countdown on.
func (m *Medium) SetTiming(timing drivers.Timing) {
	if d, contends := m.access.(*dcf); contends {
		d.timing = timing
	}
}

// Busy is how long a node has been sending or sensing a frame under DCF.
func (m *Medium) Busy(now drivers.Time, node mesh.NodeID) time.Duration {
	d, contends := m.access.(*dcf)
	if !contends {
		return 0
	}
	r := &d.radios[node]
	if r.busy == 0 {
		return r.idleSince - r.idleTime
	}
	return now - r.idleTime
}

// Poll tells the medium that a node may have something new to send. After
// calling a station itself, the medium needs no telling.
func (m *Medium) Poll(now drivers.Time, node mesh.NodeID) {
	m.touch(node)
	m.settle(now)
}

// NextEvent returns when Step is due, or [drivers.Never] while the medium is idle.
func (m *Medium) NextEvent() drivers.Time { return m.access.nextEvent() }

// Step carries out the event that is due at NextEvent.
func (m *Medium) Step() {
	if now := m.access.nextEvent(); now != drivers.Never {
		m.access.step(now)
		m.settle(now)
	}
}

func (m *Medium) touch(node mesh.NodeID) {
	m.changed.push(node)
	if m.info.Ideal {
		m.unflushed.push(node)
	}
}

func (m *Medium) settle(now drivers.Time) {
	m.exchangeSignalling(now)
	for node, ok := m.changed.pop(); ok; node, ok = m.changed.pop() {
		m.access.poll(now, node)
	}
}

var errEndlessSignalling = errors.New("control frames answer each other without end under ideal signalling")

// exchangeSignalling passes control frames and probes in zero time until none is left.
func (m *Medium) exchangeSignalling(now drivers.Time) {
	// Room for every node to pass on a flood from every other.
	budget := 10_000 + len(m.stations)*len(m.stations)
	grant := drivers.Grant{Classes: drivers.Only(drivers.Control) | drivers.Only(drivers.Probe)}
	for node, ok := m.unflushed.pop(); ok; node, ok = m.unflushed.pop() {
		if !m.pull(now, node, grant, &m.signal) {
			continue
		}
		if budget--; budget < 0 {
			m.fail(node, errEndlessSignalling)
			return
		}
		if m.signal.tx.Class == drivers.Control {
			m.finish(now, &m.signal, m.channel.graph(m.info.RateMbps).Neighbours(node))
		} else {
			m.hearers = m.channel.draw(now, &m.signal, m.hearers[:0])
			m.finish(now, &m.signal, m.hearers)
		}
	}
}

// contended returns the classes that need access to the channel.
func (m *Medium) contended() drivers.Classes {
	if m.info.Ideal {
		return drivers.Only(drivers.Data)
	}
	return drivers.AnyClass
}

func (m *Medium) live(node mesh.NodeID) bool { return m.stations[node] != nil && !m.down[node] }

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
func (m *Medium) pull(now drivers.Time, node mesh.NodeID, grant drivers.Grant, f *frame) bool {
	if !m.live(node) || m.err != nil {
		return false
	}
	tx, ok := m.stations[node].Next(now, grant, f.room())
	if !ok {
		return false
	}
	if tx.RateMbps == 0 || m.info.Slot > 0 {
		tx.RateMbps = m.info.RateMbps
	}
	if !grant.Allows(tx.Class) {
		m.fail(node, fmt.Errorf("sent a frame of class %d without a grant for it", tx.Class))
	} else if err := m.info.Check(tx); err != nil {
		m.fail(node, err)
	}
	f.from, f.tx = node, tx
	return m.err == nil
}

// finish ends a frame's transmission and hands it to those who heard it.
func (m *Medium) finish(now drivers.Time, f *frame, hearers []mesh.NodeID) {
	m.reportSent(now, f.from, f.tx)
	m.deliver(now, f, hearers)
}

func (m *Medium) reportSent(now drivers.Time, node mesh.NodeID, tx drivers.Tx) {
	if sender := m.stations[node]; sender != nil {
		sender.Sent(now, tx)
		m.touch(node)
	}
}

func (m *Medium) deliver(now drivers.Time, f *frame, hearers []mesh.NodeID) {
	for _, node := range hearers {
		if m.live(node) {
			m.stations[node].Receive(now, f.bytes[:f.tx.Bytes], drivers.Rx{RateMbps: f.tx.RateMbps})
			m.touch(node)
		}
	}
}

func (m *Medium) fail(node mesh.NodeID, err error) {
	if m.err == nil {
		m.err = fmt.Errorf("node %q: %w", m.channel.table.Name(node), err)
	}
}
