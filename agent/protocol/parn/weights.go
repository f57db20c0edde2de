package parn

const (
	// leastWeight is what counts as positive, allowing for rounding in the slopes.
	leastWeight = 1e-3
	// extraWeight, for each waiting packet, ranks extra links below all others (section VI-C).
	extraWeight = 1e-9

	// A link stops taking shadow packets when so many are unconfirmed.
	radioShadowWindow, wireShadowWindow = 64, 1024
)

// activation is a point-to-point link or a broadcast link, with its weight.
type activation struct {
	link *neighbour
	// lane has the largest pressure on the link; nil if none makes the weight positive.
	// back is its opposite in a coded broadcast, and otherwise nil.
	lane, back *lane
	weight     float64
}

// pressure is how much longer a queue is than the one that it would feed.
func (q *queue) pressure(over *neighbour) float64 {
	far := over.far[q.to.index]
	if q.previousHop.from == over && !far.closer {
		return closed // under XOR a packet would always find room where it just came from
	}
	return float64(q.length-far.advertised-far.underWay()) + far.slope
}

// pressure is the largest over all destinations: equations (2) and (22).
func (l *lane) pressure() float64 {
	if len(l.previousHop.busy) == 0 {
		return closed
	}
	if at := [2]uint64{l.previousHop.version, l.link.version}; at != l.cachedAt {
		l.cached, l.cachedAt = closed, at
		for _, q := range l.previousHop.busy {
			if pressure := q.pressure(l.link); pressure > l.cached {
				l.cached = pressure
			}
		}
	}
	return l.cached
}

// gain is what one activation is expected to take off the pressure.
// The conversion forbids fused multiply-add, so all processors agree.
func (l *lane) gain() float64 { return float64(l.link.quality * l.pressure()) }

// steepest returns the queue with the largest pressure, breaking ties at random.
func (n *node) steepest(l *lane) (best *queue) {
	most, ties := l.pressure(), 0
	for _, q := range l.previousHop.busy {
		if q.pressure(l.link) == most {
			if ties++; ties == 1 || n.env.Rand.IntN(ties) == 0 {
				best = q
			}
		}
	}
	return best
}

// accepts reports whether a link can take a packet from a queue now.
func (n *node) accepts(l *neighbour) bool {
	shadowWindow := radioShadowWindow
	if n.env.Radio.Wired {
		shadowWindow = wireShadowWindow
	}
	return l.quality > 0 && l.unconfirmed < shadowWindow && l.out.Open()
}

// pointToPoint weighs a link: equations (10) and (20). A weight of 0 is no activation.
func (n *node) pointToPoint(l *neighbour) activation {
	a := activation{link: l}
	for i, lane := range l.lanes {
		weight := lane.gain() - n.M
		if weight > leastWeight && (weight > a.weight || weight == a.weight && i >= l.firstLane && a.lane.previousHop.index < l.firstLane) {
			a.lane, a.weight = lane, weight
		}
	}
	if a.lane != nil && !n.accepts(l) {
		a.lane, a.weight = nil, 0
	}
	if l.out.Ready() {
		a.weight = max(a.weight, l.lastWeight)
	}
	if a.weight == 0 && n.Extra && l.waiting > 0 && l.out.Open() {
		a.weight = extraWeight * float64(l.waiting)
	}
	return a
}

// broadcast weighs the coded link for a lane and its opposite. It is equation (21),
// but for charging M once, as the objective (32) does.
func (n *node) broadcast(l *lane) activation {
	back := l.opposite()
	if back == nil || l.pressure() <= 0 || back.pressure() <= 0 {
		return activation{}
	}
	weight := l.gain() + back.gain() - n.M
	if weight <= leastWeight || !n.accepts(l.link) || !n.accepts(back.link) || l.link.out.Ready() || back.link.out.Ready() {
		return activation{}
	}
	return activation{link: l.link, lane: l, back: back, weight: weight}
}

// activations lists all that have a weight. The list is valid until the next call.
func (n *node) activations() []activation {
	list := n.candidates[:0]
	for _, l := range n.links.all {
		if a := n.pointToPoint(l); a.weight > 0 {
			list = append(list, a)
		}
	}
	for _, in := range n.previousHops[1:] {
		if len(in.busy) == 0 {
			continue
		}
		for _, l := range n.links.all[:in.from.index] {
			if a := n.broadcast(l.lanes[in.index]); a.weight > 0 {
				list = append(list, a)
			}
		}
	}
	n.candidates = list
	return list
}

// hasMore reports whether a link has more to send, and so need not ask for an acknowledgement yet.
func (n *node) hasMore(l *neighbour) bool {
	if n.env.Radio.Ideal {
		return false // every frame is answered anyway
	}
	return n.Extra && l.waiting > 0 || n.pointToPoint(l).lane != nil
}
