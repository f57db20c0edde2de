package phy

import (
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// A receiver locks on to a preamble that is 4 dB above the other signals, as in ns-3.
	detectionRatio = 2.512
	// It takes a moment to do so, within which it changes to any better one.
	detectionTime = 4 * time.Microsecond
	// Later it changes only to a frame that is 10 dB above the others: Lee et al., "An Experimental
	// Study on the Capture Effect in 802.11a Networks", WiNTECH 2007.
	captureRatio = 9.999
)

// sinr is the physical model. A link's own p decides a lone frame. Other signals add up,
// and cause the bit errors that they would in an ideal receiver, beyond those of the noise.
type sinr struct {
	links *Links
	site  *site
	nodes []receiver
	collisions
	// These hold the results of Start and End.
	received, changed []mesh.NodeID
}

// receiver is one node. Powers are in multiples of the noise.
type receiver struct {
	// power sums the signals that are on the air here, and sensing counts those that it defers to, its own included.
	power            float64
	signals, sensing int
	garbled          bool
	garbledAt        drivers.Time
	lock

	// About its own frame on the air:
	sending  bool
	paths    []path
	sensedBy []mesh.NodeID
}

// lock is the frame that a node is receiving. It has none if path is nil.
type lock struct {
	path *path
	from mesh.NodeID
	// intact is false once the frame is lost, or if it would have been even alone.
	intact           bool
	began, settledAt drivers.Time
	coding           *coding
	// errors is the expected number of wrong bits that interference has caused so far.
	errors float64
	// measured is the part of the power that comes from senders whose effect on this link is known, and survival the worst of those.
	measured, survival float64
}

// NewSINR returns the physical model, with nothing on the air. The seed decides what the table does not tell.
func NewSINR(links *Links, info drivers.Info, seed uint64) Model {
	return &sinr{links: links, site: newSite(links, info, seed), nodes: make([]receiver, links.Table().Len()), collisions: newCollisions(links)}
}

func (s *sinr) Garbled(node mesh.NodeID) (drivers.Time, bool) {
	return s.nodes[node].garbledAt, s.nodes[node].garbled
}

func (s *sinr) Start(now drivers.Time, from mesh.NodeID, frame Frame) []mesh.NodeID {
	sender, rate, rng := &s.nodes[from], slices.Index(s.links.ratesMbps, frame.RateMbps), s.links.rng
	paths, losses := s.site.from(from, rate)
	s.lose(sender)
	sender.sending, sender.garbled, sender.paths, sender.sensedBy, s.changed = true, false, paths, sender.sensedBy[:0], s.changed[:0]
	s.occupy(sender, from)
	s.collided[from] = s.collided[from][:0]

	config, length := &s.links.config, s.site.lengthScale(frame.Bytes)
	together, luck := config.Correlation > 0 && rng.Float64() < config.Correlation, -1.0
	for i := range paths {
		p, alone := &paths[i], false
		if loss := losses[i]; loss == 0 {
			alone = true
		} else if loss != noLink {
			if luck < 0 || !together {
				luck = rng.ExpFloat64()
			}
			if alone = luck > loss*length; config.Burst > 0 {
				alone = s.links.advanceBursty(now, linkAtRate{from, p.to, frame.RateMbps}, math.Exp(-loss), math.Exp(-luck))
			}
		}
		sensed := p.defers == 1 || p.defers > 0 && rng.Float64() < p.defers || alone && !p.surveyed
		s.arrive(now, &s.nodes[p.to], lock{path: p, from: from, intact: alone, began: now, settledAt: now, coding: &s.site.codings[rate]}, sensed)
		if sensed {
			s.occupy(sender, p.to)
		}
	}
	return s.changed
}

func (s *sinr) occupy(sender *receiver, node mesh.NodeID) {
	n := &s.nodes[node]
	if n.sensing++; n.sensing == 1 {
		s.changed = append(s.changed, node)
	}
	sender.sensedBy = append(sender.sensedBy, node)
}

// arrive adds a frame to what a node hears, and decides which one it receives from now on.
func (s *sinr) arrive(now drivers.Time, n *receiver, frame lock, sensed bool) {
	others := n.power
	n.settle(now)
	n.power, n.signals = n.power+frame.path.power, n.signals+1
	frame.survival = 1
	for _, o := range frame.path.overlaps {
		if s.nodes[o.beside].sending {
			frame.measured, frame.survival = frame.measured+o.power, min(frame.survival, o.survival)
		}
	}
	needed, spared := detectionRatio, false
	if n.path != nil {
		if o := n.path.overlap(frame.from); o != nil {
			n.measured, n.survival, spared = n.measured+o.power, min(n.survival, o.survival), n.intact
		}
		if now-n.began >= detectionTime {
			needed = captureRatio
		} else if n.path.power < detectionRatio*(n.power-n.path.power-n.measured) {
			s.lose(n)
		}
	}
	// Where the survey saw both of two frames get through at times, the likelier is received.
	wins := frame.path.power >= needed*(others-frame.measured) && frame.survival > 0 && (!spared || frame.intact && frame.survival > n.survival)
	if wins && !n.sending && (sensed || frame.intact) {
		s.lose(n)
		n.lock = frame
	} else if frame.intact {
		s.collide(frame.from, frame.path.to)
	}
}

// lose gives up the frame that a node is receiving, if any.
func (s *sinr) lose(n *receiver) {
	if n.path != nil && n.intact {
		s.collide(n.from, n.path.to)
	}
	n.path = nil
}

// settle counts the errors up to now, before the interference changes.
func (n *receiver) settle(now drivers.Time) {
	if n.path == nil || !n.intact {
		return
	}
	if n.signals > 1 {
		n.errors += n.coding.errors(n.settledAt-n.began, now-n.began, n.path.power, max(n.power-n.path.power-n.measured, 0))
	}
	n.settledAt = now
}

func (s *sinr) End(now drivers.Time, from mesh.NodeID) (received, idle []mesh.NodeID) {
	sender := &s.nodes[from]
	sender.sending, s.received, s.changed = false, s.received[:0], s.changed[:0]
	for i := range sender.paths {
		p := &sender.paths[i]
		n := &s.nodes[p.to]
		n.settle(now)
		if n.power, n.signals = n.power-p.power, n.signals-1; n.signals == 0 {
			n.power = 0 // rounding leaves a rest
		}
		switch {
		case n.path == nil:
		case n.from != from:
			if o := n.path.overlap(from); o != nil {
				n.measured -= o.power
			}
		case n.intact && s.survives(&n.lock):
			s.received, n.path, n.garbled = append(s.received, p.to), nil, false
		default:
			s.lose(n)
			n.garbled, n.garbledAt = true, now
		}
	}
	for _, node := range sender.sensedBy {
		if s.nodes[node].sensing--; s.nodes[node].sensing == 0 {
			s.changed = append(s.changed, node)
		}
	}
	return s.received, s.changed
}

func (s *sinr) survives(frame *lock) bool {
	return (frame.errors == 0 || s.links.rng.ExpFloat64() > frame.errors) && (frame.survival == 1 || s.links.rng.Float64() < frame.survival)
}
