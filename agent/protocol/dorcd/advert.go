package dorcd

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// adverts sends the paper's control packets, and keeps the time of its cycles.
type adverts struct {
	*node
	// Adverts begin with the first sign of traffic. Earlier ones would collide with
	// the warmup's probes, and each algorithm would start from different links.
	awake bool
	// The queues are sampled at every multiple of T_s, which all nodes agree on.
	sampleAt protocol.Time
	timer    link.AdvertTimer
	// resumeAt is the first destination that the last frame had no room for.
	resumeAt int
	inRadio  bool
}

const advertBytes = 1200

func newAdverts(n *node) adverts {
	return adverts{node: n, sampleAt: protocol.Never, timer: link.NewAdvertTimer(n.env)}
}

func (a *adverts) wake(now protocol.Time) {
	if a.awake || a.rule == byETX {
		return
	}
	a.awake, a.sampleAt = true, (now/a.params.Advert+1)*a.params.Advert
	a.trigger(now)
}

func (a *adverts) trigger(now protocol.Time) {
	a.timer.Within(now, triggerJitterFrames*a.env.FrameTime)
}

func (a *adverts) tick(now protocol.Time) protocol.Time {
	if now >= a.sampleAt {
		interval := now / a.params.Advert
		if a.rule == byCongestion {
			a.sampleQueues(interval%time.Duration(a.params.Cycle) == 0)
		}
		a.sampleAt = (interval + 1) * a.params.Advert
		a.timer.Within(now, a.params.Advert)
	}
	return min(a.sampleAt, link.WakeAt(now, a.timer.DueAt()))
}

func (a *adverts) build(now protocol.Time, m *message) {
	m.reset(kindAdvert)
	for room := advertBytes; a.resumeAt < len(a.destinations) && room > 0; a.resumeAt++ {
		d := a.destinations[a.resumeAt]
		if d.sink == a.env.Self {
			continue // everybody knows that its queue and its measure are 0
		}
		r := m.addReport(a.report(now, d))
		if a.rule == byCongestion {
			r.measure = a.measure(d)
			if d.advertised = r.measure; a.params.Poison {
				r.poisoned = a.chooser.appendChosen(r.poisoned)
			}
		}
		room -= advertReportBytes + 2*len(r.poisoned)
	}
	if a.resumeAt == len(a.destinations) {
		a.resumeAt = 0
		a.timer.Stop()
	}
}
