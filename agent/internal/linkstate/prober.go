package linkstate

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/mesh"
)

// A message is: whether it is a probe (1 byte), the probe's number (4), the data
// frames built at its rate (4), a count of records (1), and the records. A probe is
// padded to the size of a data frame, so most link state travels in bytes that
// would be sent anyway.
const messageHeadBytes = 10

const (
	// viewLife is how long a view is kept when only estimates have drifted.
	// Every new view makes the protocol compute its routes again.
	viewLife = 2 * time.Second
	// silence is how long an unanswering neighbour must go unheard to be taken for dead.
	silence = 500 * time.Millisecond
	// A change to a link weaker than this is not worth an advert of its own.
	usefulP = 0.3
)

// Prober measures a node's incoming links and learns all others by flooding.
type Prober struct {
	self      mesh.NodeID
	config    Config
	schedule  schedule
	rng       *rand.Rand
	estimator estimator
	database  database
	estimates []estimate
	// dataBuilt counts this node's data frames by rate, and framesBuilt all that take airtime.
	dataBuilt   []uint32
	framesBuilt int64

	round    int // the next in which the node has a turn
	nextTurn drivers.Time
	// turnWaiting says that the last turn's frame is yet to be sent.
	turnWaiting bool
	adverts     advertBudget

	views     []*mesh.Graph // by rate, built when asked for
	viewsFrom drivers.Time
	stale     bool
	// The view last asked for: protocols ask after every event.
	lastRateMbps float64
	lastView     *mesh.Graph
}

// NewProber returns the link state of a node that has heard nothing yet.
func NewProber(self mesh.NodeID, config Config, rng *rand.Rand) *Prober {
	rates := len(config.RatesMbps)
	p := &Prober{
		self: self, config: config, schedule: newSchedule(config), rng: rng,
		estimator: estimator{rates: rates},
		database:  newDatabase(config.Nodes, rates),
		dataBuilt: make([]uint32, rates),
		adverts:   newAdvertBudget(config),
		views:     make([]*mesh.Graph, rates),
	}
	p.nextTurn = p.schedule.turnAt(0, self, rng)
	return p
}

// Graph returns the estimated links; at a rate that is not probed there are none.
func (p *Prober) Graph(rateMbps float64) *mesh.Graph {
	if p.lastView != nil && p.lastRateMbps == rateMbps {
		return p.lastView
	}
	rate := slices.Index(p.config.RatesMbps, rateMbps)
	if rate < 0 {
		return mesh.NewGraph(p.config.Nodes, nil)
	}
	if p.views[rate] == nil {
		p.views[rate] = p.database.graph(rate)
	}
	p.lastRateMbps, p.lastView = rateMbps, p.views[rate]
	return p.lastView
}

// Samples returns how many probes the newest estimate of a link counts.
func (p *Prober) Samples(from, to mesh.NodeID, rateMbps float64) int {
	links := p.database.records[to].links
	for i := range links.len() {
		if link := links.at(i); link.from == from && p.config.RatesMbps[link.rate] == rateMbps {
			return int(link.samples)
		}
	}
	return 0
}

// Heard takes any frame as a sign of life, and a data frame as a sample of the link.
func (p *Prober) Heard(now drivers.Time, from mesh.NodeID, data bool, rateMbps float64) {
	n := p.estimator.lookup(from)
	if n == nil {
		return
	}
	n.lastHeard = now
	p.countHeard(n, data, rateMbps)
	if n.dead {
		n.dead = false
		n.stopCounting()
		p.publish(now, n.bestP >= usefulP)
	}
}

// Unanswered withdraws the link from a neighbour that is also silent.
func (p *Prober) Unanswered(now drivers.Time, id mesh.NodeID) {
	if n := p.estimator.lookup(id); n != nil && !n.dead && now-n.lastHeard >= silence {
		n.dead = true
		p.publish(now, true)
	}
}

// buryDead withdraws the links of neighbours that have stopped probing, and
// reports whether one of them mattered.
func (p *Prober) buryDead(now drivers.Time) (urgent bool) {
	sent := p.schedule.probesBy(now)
	for i := range p.estimator.neighbours {
		n := &p.estimator.neighbours[i]
		if missed := (sent - p.schedule.probesBy(n.lastHeard) - 1) / p.estimator.rates; !n.dead && n.implausiblySilent(missed) {
			n.dead = true
			urgent = urgent || n.bestP >= usefulP
		}
	}
	return urgent
}

func (p *Prober) publish(now drivers.Time, urgent bool) {
	p.estimates = p.estimator.estimate(p.schedule.probesBy(now), p.estimates[:0])
	if p.database.originate(p.self, urgent, p.estimates) {
		p.changed(now, urgent)
	}
}

func (p *Prober) changed(now drivers.Time, urgent bool) {
	p.stale = true
	if urgent {
		p.renewViews(now)
		p.planAdvert(now)
	}
}

func (p *Prober) renewViews(now drivers.Time) {
	clear(p.views)
	p.viewsFrom, p.stale, p.lastView = now, false, nil
}

// Tick takes the node's turns, and renews its view.
func (p *Prober) Tick(now drivers.Time) drivers.Time {
	if now >= p.nextTurn {
		for now >= p.nextTurn {
			p.round++
			p.nextTurn = p.schedule.turnAt(p.round, p.self, p.rng)
		}
		p.turnWaiting = true
		p.publish(now, p.buryDead(now))
	}
	wakeAt := p.nextTurn
	if renewAt := p.viewsFrom + viewLife; p.stale && now >= renewAt {
		p.renewViews(now)
	} else if p.stale {
		wakeAt = min(wakeAt, renewAt)
	}
	if p.adverts.dueAt > now {
		wakeAt = min(wakeAt, p.adverts.dueAt)
	}
	return wakeAt
}

// planAdvert sets the time of the next frame outside the node's turns. Urgent
// news goes as soon as the budget allows. Other news rides on probes, and gets
// an advert only from budget that would otherwise be lost.
func (p *Prober) planAdvert(now drivers.Time) {
	switch {
	case p.database.pressing > 0:
		_, bytes := p.database.pick(advertBytes-messageHeadBytes, true)
		// Neighbours that heard the same news must not all repeat it at once.
		jitter := time.Duration(p.rng.Int64N(int64(p.schedule.quickRound)))
		p.adverts.dueAt = max(now+jitter, p.adverts.affordableAt(p.airtime(messageHeadBytes+bytes)))
	case p.database.pending > 0:
		p.adverts.dueAt = max(now+p.schedule.steadyRound/2, p.adverts.fullAt())
	default:
		p.adverts.dueAt = drivers.Never
	}
}

func (p *Prober) airtime(bodyBytes int) time.Duration {
	return p.config.Radio.Airtime(drivers.Tx{Class: drivers.Probe, Bytes: frame.HeaderBytes + bodyBytes})
}

func (p *Prober) probeWaiting() (number int, ok bool) {
	number, ok = p.schedule.probeIn(p.round - 1)
	return number, ok && p.turnWaiting
}

// Intent counts adverts as probes, unless they need what only control frames get:
// ideal signalling, or the way back over a one-way wire.
func (p *Prober) Intent(now drivers.Time) (drivers.Class, bool) {
	if !p.turnWaiting && now < p.adverts.dueAt {
		return drivers.Probe, false
	}
	if _, isProbe := p.probeWaiting(); (p.config.Radio.Ideal || p.config.Radio.Wired) && !isProbe {
		return drivers.Control, true
	}
	return drivers.Probe, true
}

// Next builds a probe or an advert.
func (p *Prober) Next(now drivers.Time, buf []byte) drivers.Tx {
	var tx drivers.Tx
	tx.Class, _ = p.Intent(now)
	number, isProbe := p.probeWaiting()
	room := advertBytes
	if isProbe {
		room = p.config.PacketBytes
		tx.RateMbps = p.config.RatesMbps[number%p.estimator.rates]
	}
	origins, _ := p.database.pick(room-messageHeadBytes, !p.turnWaiting && p.database.pressing > 0)

	w := wire.Write(buf)
	w.Bool(isProbe)
	w.Uint32(uint32(number))
	w.Uint32(p.dataBuilt[max(number, 0)%p.estimator.rates])
	p.database.write(&w, origins)
	if isProbe {
		w.Reserve(room - w.Len())
	}
	if !p.turnWaiting {
		p.adverts.spend(now, p.airtime(w.Len()))
	}
	p.turnWaiting = false
	p.planAdvert(now)
	tx.Bytes = w.Len()
	return tx
}

// Receive counts a probe and stores the records that came with it.
func (p *Prober) Receive(now drivers.Time, from mesh.NodeID, body []byte) {
	r := wire.Read(body)
	if isProbe, number, dataBuilt := r.Bool(), r.Uint32(), r.Uint32(); isProbe && r.OK() {
		n := p.estimator.heardProbe(now, from, number)
		var hidden float64
		if dataBuilt > 0 || now >= p.schedule.quietUntil {
			hidden = p.framesHiddenFrom(from)
		}
		n.overheard[number%uint32(p.estimator.rates)].probed(dataBuilt, hidden)
	}
	if changed, urgent := p.database.read(&r, p.self); changed {
		p.changed(now, urgent)
	}
}
