package multicast

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/multicast/internal/routing"
	"github.com/overhear-testbed/overhear/mesh"
)

// observer measures marginals between two updates, as section V proposes.
type observer struct {
	since  protocol.Time
	usedJ  float64
	queues []queue
}

// queue is all that waits for one neighbour. Were frames slower by a small share,
// each would leave later by that share of the time since the queue was last empty.
// So the mean of that time is dD/df, whatever the arrivals: the perturbation analysis
// of Cassandras, Abidi and Towsley, "Distributed routing with on-line marginal delay estimation".
type queue struct {
	to mesh.NodeID
	// busy is being worked out, and wasBusy is what it came to last time.
	busy, wasBusy bool
	busySince     protocol.Time
	departures    int
	sum           time.Duration
}

func (o *observer) queue(to mesh.NodeID) *queue {
	for i := range o.queues {
		if o.queues[i].to == to {
			return &o.queues[i]
		}
	}
	o.queues = append(o.queues, queue{to: to})
	return &o.queues[len(o.queues)-1]
}

func (o *observer) watch(now protocol.Time, flows []*coded) {
	for _, f := range flows {
		for _, l := range f.NextHops {
			if l.HasMore || l.Ready() {
				o.queue(l.To()).busy = true
			}
		}
	}
	for i := range o.queues {
		q := &o.queues[i]
		if q.busy && !q.wasBusy {
			q.busySince = now
		}
		q.busy, q.wasBusy = false, q.busy
	}
}

func (o *observer) departed(now protocol.Time, to mesh.NodeID) {
	q := o.queue(to)
	q.departures, q.sum = q.departures+1, q.sum+now-q.busySince
}

func (o *observer) tellDelays(now protocol.Time, router *routing.Router) {
	for i := range o.queues {
		q := &o.queues[i]
		router.ObserveDelay(q.to, q.sum.Seconds()/float64(max(q.departures, 1)), float64(q.departures)/max(now-o.since, time.Millisecond).Seconds())
		q.departures, q.sum = 0, 0
	}
	o.since = now
}

func (o *observer) tellPower(now protocol.Time, meter protocol.Meter, router *routing.Router) {
	if usedJ := meter.UsedJ(); now > o.since {
		router.ObservePower((usedJ - o.usedJ) / (now - o.since).Seconds())
		o.since, o.usedJ = now, usedJ
	}
}
