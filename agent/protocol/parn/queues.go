package parn

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/blockack"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// A node's state is three grids, which grow as it meets destinations and neighbours:
//
//	queue     previous hop × destination    its own backlog
//	farQueue  link × destination            a neighbour's backlog
//	lane      previous hop × link           the pressure between them, and PARN's real packets

// packet is a real packet that waits at a node, in a fifo.
type (
	packet = link.Packet[origin]
	fifo   = link.Queue[origin]
)

type origin struct {
	// queue stands for where the packet came from and where it goes.
	queue *queue
	// serial names it in the history of the neighbour that sent it.
	serial uint32
}

// destination is a sink of some flow, other than this node.
type destination struct {
	id    mesh.NodeID
	index int
	// distance is its ETX, and shortest the first link of that path, or nil.
	distance float64
	shortest *neighbour
	// preferred is the link that its last real packet was given to.
	preferred *neighbour
	// saturated lists this node's saturated flows to it.
	saturated  []protocol.FlowID
	turn       int
	admittedAt protocol.Time
}

func (d *destination) reachable() bool { return d.shortest != nil }

// previousHop has the queues that one neighbour feeds (section VII-C).
type previousHop struct {
	from   *neighbour // nil for previousHops[0]
	index  int
	queues []*queue
	// busy lists the queues that are not empty.
	busy []*queue
	// version changes with their lengths.
	version uint64
}

// queue is the paper's Q in backpressure, and its shadow queue p in PARN.
type queue struct {
	previousHop *previousHop
	to          *destination
	length      int
	// packets is empty in PARN, and routes in backpressure.
	packets fifo
	routes  routes
	// busyAt is its place in previousHop.busy.
	busyAt int
	advert topic
}

func (q *queue) resize(by int) {
	in := q.previousHop
	in.version++
	if q.length == 0 {
		q.busyAt, in.busy = len(in.busy), append(in.busy, q)
	}
	if q.length += by; q.length == 0 {
		last := in.busy[len(in.busy)-1]
		in.busy[q.busyAt], last.busyAt = last, q.busyAt
		in.busy = in.busy[:len(in.busy)-1]
	}
}

// neighbour is a link, in both directions.
type neighbour struct {
	to    mesh.NodeID
	index int
	// quality is 1/ETX: the link's capacity c, in packets per activation.
	quality float64
	out     *blockack.Sender
	in      *blockack.Receiver
	// previousHop takes what the neighbour sends.
	previousHop *previousHop
	far         []*farQueue
	// version changes with anything in far.
	version uint64
	lanes   []*lane
	// A tie goes to the first lane from firstLane on, which is drawn anew at each activation.
	firstLane int
	// waiting counts the real packets in its lanes.
	waiting int
	// unconfirmed counts the shadow packets that the neighbour may not have yet.
	unconfirmed int
	// lastWeight is what the link was last activated with. Repairs inherit it.
	lastWeight float64
	// newestSerial is the last entry of the neighbour's history that was heard of.
	newestSerial uint32
}

func (l *neighbour) noteSerials(parts []part) {
	for i := range parts {
		if serial := parts[i].serial; parts[i].header.HasPacket() && int32(serial-l.newestSerial) > 0 {
			l.newestSerial = serial
		}
	}
}

// farQueue is what a node knows of the neighbour's queue that its packets would join.
type farQueue struct {
	link *neighbour
	to   *destination
	// advertised is the length that the neighbour last gave.
	advertised int
	// slope is what the link's direction adds to its pressure, or closed.
	slope float64
	// closer says that the neighbour is nearer to the destination.
	closer bool
	// Running totals, which wrap round: packets moved there, those of them that
	// advertised includes, and shadow packets taken from there.
	moved, confirmed, taken uint16
	transfer, receipt       topic
}

// closed is the slope of a link that cannot lead to the destination.
var closed = math.Inf(-1)

func (f *farQueue) underWay() int { return int(f.moved - f.confirmed) }

// lane leads from a previous hop to a next one.
type lane struct {
	previousHop *previousHop
	link        *neighbour
	// packets is PARN's real queue q.
	packets fifo
	// ends are the receivers of a coded broadcast: the next hop and the previous.
	ends [2]mesh.NodeID
	// The largest pressure on it, as of these versions of its previous hop and its link.
	cached   float64
	cachedAt [2]uint64
}

// opposite returns the lane whose packets cross this one's, if there is one.
func (l *lane) opposite() *lane {
	if from := l.previousHop.from; from != nil && from != l.link {
		return from.lanes[l.link.previousHop.index]
	}
	return nil
}

// table lists values in the order in which they came, and finds them by node.
type table[T any] struct {
	all    []T
	byNode map[mesh.NodeID]T
}

func (t *table[T]) find(id mesh.NodeID) (T, bool) {
	value, ok := t.byNode[id]
	return value, ok
}

func (t *table[T]) add(id mesh.NodeID, value T) {
	if t.byNode == nil {
		t.byNode = map[mesh.NodeID]T{}
	}
	t.all, t.byNode[id] = append(t.all, value), value
}

func (n *node) destination(id mesh.NodeID) *destination {
	if d, ok := n.destinations.find(id); ok {
		return d
	}
	n.follow()
	d := &destination{id: id, index: len(n.destinations.all)}
	n.destinations.add(id, d)
	for _, in := range n.previousHops {
		in.addQueue(d)
	}
	for _, l := range n.links.all {
		l.addFar(d)
	}
	n.survey(d)
	return d
}

// window is the packets in flight on a radio link, as in etx.
const window = 32

// link returns a neighbour. A new one carries nothing until a view includes it.
func (n *node) link(id mesh.NodeID) *neighbour {
	if l, ok := n.links.find(id); ok {
		return l
	}
	inFlight := window
	if n.env.Radio.Wired {
		inFlight = blockack.MaxWindow
	}
	l := &neighbour{
		to: id, index: len(n.links.all), previousHop: n.previousHops[0], version: 1,
		out: blockack.NewSender(n.env, inFlight, true), in: blockack.NewReceiver(n.env, id),
	}
	for _, d := range n.destinations.all {
		l.addFar(d)
	}
	for _, in := range n.previousHops {
		l.addLane(in)
	}
	n.links.add(id, l)
	if n.XOR {
		l.previousHop = &previousHop{from: l, index: len(n.previousHops)}
		n.previousHops = append(n.previousHops, l.previousHop)
		for _, d := range n.destinations.all {
			l.previousHop.addQueue(d)
		}
		for _, other := range n.links.all {
			other.addLane(l.previousHop)
		}
	}
	return l
}

func (in *previousHop) addQueue(d *destination) {
	q := &queue{previousHop: in, to: d}
	q.advert.queue = q
	in.queues = append(in.queues, q)
}

func (l *neighbour) addFar(d *destination) {
	f := &farQueue{link: l, to: d, slope: closed}
	f.transfer.far, f.receipt.far = f, f
	l.far = append(l.far, f)
}

func (l *neighbour) addLane(in *previousHop) {
	added := &lane{previousHop: in, link: l}
	if in.from != nil {
		added.ends = [2]mesh.NodeID{l.to, in.from.to}
	}
	l.lanes = append(l.lanes, added)
}
