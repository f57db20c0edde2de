package parn

import (
	"math"

	"github.com/overhear-testbed/overhear/agent/protocol/blockack"
)

// follow brings the node up to date with its view of the links.
func (n *node) follow() {
	if !n.view.Update(n.env) {
		return
	}
	view := n.view.Links
	n.speed = 1
	for _, edge := range view.Out(n.env.Self) {
		n.link(edge.Node)
		if n.env.Radio.Wired {
			n.speed = max(n.speed, edge.Capacity*n.env.Radio.Slot.Seconds())
		}
	}
	for _, l := range n.links.all {
		l.quality = 1 / view.LinkCost(n.env.Self, l.to, n.env.DataMetric())
		l.out.Aim(l.to)
	}
	for _, d := range n.destinations.all {
		n.survey(d)
	}
	n.reroute()
}

// survey works out which links can lead to a destination, and how steeply.
func (n *node) survey(d *destination) {
	routes := n.view.Links.RoutesTo(d.id, n.env.DataMetric())
	d.distance = routes.Cost(n.env.Self)
	d.shortest, _ = n.links.find(routes.Next(n.env.Self))
	for _, l := range n.links.all {
		far, onward := l.far[d.index], routes.Cost(l.to)
		far.slope, far.closer = closed, onward < d.distance
		if l.quality > 0 && !math.IsInf(onward, 1) {
			// The conversions forbid fused multiply-add, so all processors agree.
			progress := d.distance - onward
			far.slope = float64(n.floor*progress) - float64(n.Detour*(1/l.quality-progress))
		}
		l.version++
	}
	for _, in := range n.previousHops {
		in.queues[d.index].routes.prune(d)
	}
}

// reroute frees the packets that wait for a link that no longer leads anywhere.
func (n *node) reroute() {
	unrouted := n.stranded
	n.stranded = fifo{}
	for _, l := range n.links.all {
		for _, lane := range l.lanes {
			for range lane.packets.Len() {
				if p := lane.packets.Pop(); l.far[p.State.queue.to.index].slope == closed {
					unrouted.Push(p)
					l.waiting--
				} else {
					lane.packets.Push(p)
				}
			}
		}
		if l.quality == 0 {
			n.withdraw(l, &unrouted)
		}
	}
	for unrouted.Len() > 0 {
		p := unrouted.Pop()
		n.relay(p.State.queue, p)
	}
}

// withdraw takes back what a lost neighbour has not acknowledged. Packets with no
// other way stay, so the node keeps asking a neighbour that may only be drowned out.
func (n *node) withdraw(l *neighbour, unrouted *fifo) {
	l.out.Withdraw(func(item *blockack.Item) bool {
		to := n.destination(n.env.Flows[item.Flow].Sink())
		if to.reachable() {
			p := n.pool.Copy(item.Packet)
			p.Hops, p.State.queue = int(item.Hops), n.previousHops[0].queues[to.index]
			unrouted.Push(p)
		}
		return to.reachable()
	})
}
