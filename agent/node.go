// Package agent is one node's runtime. It stands between a radio and a protocol, and adds the
// frame header, link state, traffic and counters. It does no I/O and has no clock, so it is the
// same on every tier. It knows nothing of specs, repetitions or statistics.
package agent

import (
	"slices"

	"github.com/overhear-testbed/overhear/agent/internal/linkstate"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/traffic"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

// nodeConfig is a node's part in a run.
type nodeConfig struct {
	Self  mesh.NodeID
	Nodes int
	Run   uint32
	Seed  uint64
	Radio drivers.Info

	Algorithm   *protocol.Configured
	Links       linkstate.Service
	Flows       []protocol.Flow
	PacketBytes int
	// Energy may be nil. The node adds its meter.
	Energy *protocol.Energy
	// MeasureFrom is when counting begins.
	MeasureFrom drivers.Time
	// Noise is in order.
	Noise []noise
}

// owner is the part of a node that made a frame.
type owner uint8

const (
	ofProtocol owner = iota
	ofLinkState
	ofInterferer
)

// Node is a [drivers.Station].
type Node struct {
	config   nodeConfig
	protocol protocol.Protocol
	sources  []*traffic.Source
	sinks    map[protocol.FlowID]*traffic.Sink
	now      drivers.Time
	seq      uint32
	// guard is nil, and tagBytes 0, unless frames are authenticated.
	guard    *frame.Guard
	tagBytes int
	// inRadio has the frames in the radio, oldest first.
	inRadio    []owner
	interferer interferer
	// Whether some source is saturated, and when the next of the others has a packet.
	saturated   bool
	nextArrival drivers.Time

	// tracer is nil unless a packet is followed.
	tracer *tracer

	battery battery
	// report has the counts so far.
	report     run.NodeReport
	wrongRates map[senderAtRate]int64
	gauges     map[string]run.Float
	nextHops   map[mesh.NodeID]mesh.NodeID // by sink
	signals    map[mesh.NodeID]signalSum
	journal    run.Journal
	// account and hold are kept, so that an account allocates nothing.
	account run.Account
	hold    func(protocol.PacketID)
}

// newNode builds a node and its protocol.
func newNode(config nodeConfig) *Node {
	n := &Node{
		config: config, sinks: map[protocol.FlowID]*traffic.Sink{}, gauges: map[string]run.Float{},
		interferer: interferer{spells: config.Noise}, nextArrival: drivers.Never,
		nextHops: map[mesh.NodeID]mesh.NodeID{}, signals: map[mesh.NodeID]signalSum{},
		report: run.NodeReport{Drops: map[protocol.Reason]int64{}}, wrongRates: map[senderAtRate]int64{},
	}
	n.account.Accepted, n.hold = map[protocol.FlowID]uint32{}, n.journal.Hold
	if config.Energy != nil {
		config.Energy.Meter = &n.battery
	}
	n.protocol = config.Algorithm.New(&protocol.Env{
		Self: config.Self, Nodes: config.Nodes, Flows: config.Flows, Radio: config.Radio, PacketBytes: config.PacketBytes,
		FrameTime:  config.Radio.FrameTime(frame.HeaderBytes + config.PacketBytes),
		Rand:       stream.New(config.Seed, "protocol", int(config.Self)),
		Energy:     config.Energy,
		LinksAt:    config.Links.Graph,
		Samples:    config.Links.Samples,
		Unanswered: func(neighbour mesh.NodeID) { config.Links.Unanswered(n.now, neighbour) },
		Deliver:    n.deliver,
		Drop:       n.drop,
		Gauge:      func(name string, value float64) { n.gauges[name] = run.Float(value) },
		NextHop:    func(sink, next mesh.NodeID) { n.nextHops[sink] = next },
		Mixed:      func() { n.count(&n.report.Mixed) },
		Alarm:      n.raise,
	})
	return n
}

// addSource makes the node the source of a flow.
func (n *Node) addSource(source *traffic.Source) {
	n.sources, n.nextArrival = append(n.sources, source), 0
	n.saturated = n.saturated || source.Saturated()
}

// addSink makes the node a receiver of a flow.
func (n *Node) addSink(flow protocol.FlowID, sink *traffic.Sink) { n.sinks[flow] = sink }

// Held visits the packets that the protocol holds.
func (n *Node) Held(visit func(protocol.PacketID)) { n.protocol.Held(visit) }

func (n *Node) measuring() bool { return n.now >= n.config.MeasureFrom }

func (n *Node) deliver(p protocol.Packet) {
	// A packet handed to the wrong node is not delivered, and shows as unaccounted.
	if sink := n.sinks[p.Flow]; sink != nil && sink.Deliver(n.now, p) {
		n.journal.Deliver(p.PacketID)
		n.traceFate(p.PacketID, run.StepDelivered, "")
		if sink.Answers {
			n.nextArrival = n.now
		}
	}
}

func (n *Node) drop(id protocol.PacketID, reason protocol.Reason) {
	if n.measuring() {
		n.report.Drops[reason]++
	}
	n.journal.Drop(n.now, id, reason)
	n.traceFate(id, run.StepDropped, reason)
}

func (n *Node) raise(alarm string) {
	if n.measuring() && n.report.Alarm == "" {
		n.report.Alarm = alarm
	}
}

// Tick runs the timers of link state, sources and protocol.
func (n *Node) Tick(now drivers.Time) drivers.Time {
	n.now = now
	wakeAt := min(n.config.Links.Tick(now), n.interferer.tick(now))
	if len(n.sources) > 0 {
		// The protocol's timers may make room for a saturated source.
		n.protocol.Tick(now)
		n.tickSources(now)
	}
	if wakeAt = min(wakeAt, n.protocol.Tick(now)); n.tracer != nil {
		n.traceHolding()
	}
	return min(wakeAt, n.nextArrival)
}

// tickSources visits them only when one may have a packet: a node can have a flow to every other.
func (n *Node) tickSources(now drivers.Time) {
	if n.saturated || now >= n.nextArrival {
		n.nextArrival = drivers.Never
		for _, source := range n.sources {
			n.nextArrival = min(n.nextArrival, source.Tick(now, n.protocol))
		}
	}
}

// Intents lists link state's frame, which goes first, and the protocol's.
func (n *Node) Intents(now drivers.Time, dst []drivers.Intent) []drivers.Intent {
	if n.battery.empty {
		return dst
	}
	if class, ok := n.config.Links.Intent(now); ok {
		if dst = append(dst, drivers.Intent{Class: class}); !n.config.Radio.Ideal {
			return dst
		}
	}
	return n.protocol.Intents(now, dst)
}

// Next builds a frame and seals it.
func (n *Node) Next(now drivers.Time, grant drivers.Grant, buf []byte) (drivers.Tx, bool) {
	if len(n.interferer.spells) > 0 {
		return n.nextWithNoise(now, grant, buf)
	}
	return n.nextOwn(now, grant, buf)
}

func (n *Node) nextOwn(now drivers.Time, grant drivers.Grant, buf []byte) (drivers.Tx, bool) {
	n.now = now
	var (
		tx    drivers.Tx
		kind  frame.Type
		maker owner
	)
	if n.battery.empty {
		return tx, false
	}
	body := buf[frame.HeaderBytes : len(buf)-n.tagBytes]
	if class, ok := n.config.Links.Intent(now); ok && grant.Allows(class) {
		tx, kind, maker = n.config.Links.Next(now, body), frame.LinkState, ofLinkState
	} else if tx, ok = n.protocol.Next(now, grant, body); !ok {
		return tx, false
	} else if tx.Class != drivers.Data {
		kind = frame.Control
	}
	tx.Bytes += frame.HeaderBytes + n.tagBytes
	tx.HeaderBytes += frame.HeaderBytes + n.tagBytes
	// The radio refuses a frame of impossible length, and fails the run.
	if tx.Bytes >= frame.HeaderBytes+n.tagBytes && tx.Bytes <= len(buf) {
		header := frame.Header{Type: kind, Rate: n.rateNumber(tx.RateMbps), Sender: n.config.Self, Run: n.config.Run, Seq: n.seq}
		n.seal(buf[:tx.Bytes], header)
		n.traceBuilt(tx, header, buf[frame.HeaderBytes:tx.Bytes-n.tagBytes])
	}
	n.seq++
	n.payToSend(grant, tx)
	n.config.Links.Built(tx)
	if !n.free(tx) {
		n.inRadio = append(n.inRadio, maker)
	} else {
		n.inRadio = slices.Insert(n.inRadio, 0, maker)
	}
	return tx, true
}

func (n *Node) seal(bytes []byte, header frame.Header) {
	if n.guard == nil {
		frame.Seal(bytes, header)
	} else {
		n.guard.Seal(bytes, header)
	}
}

func (n *Node) rateNumber(mbps float64) uint8 {
	if mbps == n.config.Radio.RateMbps {
		return 0
	}
	return uint8(slices.Index(n.config.Radio.RatesMbps, mbps) + 1)
}

func (n *Node) askedRate(header frame.Header) float64 {
	if rates := n.config.Radio.RatesMbps; header.Rate > 0 && int(header.Rate) <= len(rates) {
		return rates[header.Rate-1]
	}
	return n.config.Radio.RateMbps
}

// free frames take no time, and so overtake those in the radio's queue.
func (n *Node) free(tx drivers.Tx) bool { return n.config.Radio.Ideal && tx.Class != drivers.Data }

// Sent counts a frame, and tells the protocol of its own.
func (n *Node) Sent(now drivers.Time, tx drivers.Tx) {
	n.now = now
	maker := n.inRadio[0]
	n.inRadio = slices.Delete(n.inRadio, 0, 1)
	// OnMACFrame has counted the tries of a unicast frame.
	if !tx.Unicast && n.measuring() && maker != ofInterferer {
		*n.report.Frames.Of(tx.Class)++
		*n.report.Airtime.Of(tx.Class) += n.config.Radio.Airtime(tx)
	}
	if maker == ofProtocol {
		n.traceSent(tx)
		tx.Bytes -= frame.HeaderBytes + n.tagBytes
		tx.HeaderBytes -= frame.HeaderBytes + n.tagBytes
		n.protocol.Sent(now, tx)
	}
}

// Receive checks a frame's header and passes its body on.
func (n *Node) Receive(now drivers.Time, bytes []byte, rx drivers.Rx) {
	n.now = now
	if n.battery.empty && !n.acknowledged(rx) {
		return
	}
	header, body, ok := frame.Open(bytes)
	n.payToHear(len(bytes), header.Type == frame.Data)
	switch {
	case ok && header.Run != n.config.Run:
		n.count(&n.report.Foreign)
		return
	case !ok || header.Sender == n.config.Self || int(header.Sender) >= n.config.Nodes:
		n.count(&n.report.Damaged)
		return
	case n.guard != nil:
		replayed := n.guard.Replayed
		if body, ok = n.guard.Admit(bytes, header); !ok {
			if rx.Retry {
				n.guard.Replayed = replayed // overhearing a frame's next try is no sign of an attack
			}
			return
		}
	}
	askedRate := n.askedRate(header)
	// The MAC chooses how often a unicast frame is sent, and may choose its rate, so it is no sample of a link.
	isSample := header.Type == frame.Data && !rx.Unicast
	// Some adapters ignore the rate that they are given, and only a neighbour can tell.
	if rx.RateMbps != 0 && isSample && rx.RateMbps != askedRate {
		n.wrongRates[senderAtRate{header.Sender, rx.RateMbps}]++
	}
	n.noteSignal(header.Sender, rx.SignalDBm)
	n.config.Links.Heard(now, header.Sender, isSample, askedRate)
	heard := protocol.Frame{From: header.Sender, Class: drivers.Data, RateMbps: rx.RateMbps, Body: body, Unicast: rx.Unicast, To: rx.To}
	switch header.Type {
	case frame.LinkState:
		n.config.Links.Receive(now, header.Sender, body)
		return
	case frame.Sounding:
		return
	case frame.Control:
		heard.Class = drivers.Control
	}
	n.traceHeard(header, body)
	n.protocol.Receive(now, heard)
}

func (n *Node) count(counter *int64) {
	if n.measuring() {
		*counter++
	}
}

// SenderAddress makes up a MAC address for a frame's sender, for captures on tiers that have none.
func SenderAddress(bytes []byte) [6]byte {
	header, _ := frame.Peek(bytes)
	return dot11.NodeAddress(header.Sender)
}
