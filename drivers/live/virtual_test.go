package live

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/mesh"
)

// Behaviour is what a chip and its driver tell a host.
type Behaviour struct {
	// Echo says when a frame is echoed, with padding. It is nil for never.
	Echo                    func(givenAt, endedAt drivers.Time) drivers.Time
	EchoesEarly, CountsBusy bool
	// Drift is how much faster than true the host's clock runs.
	Drift float64
	// Foreign frames are another network's. Garbled ones are sensed, and decoded by nobody.
	Foreign, Garbled bool
}

// Virtual runs queues on chips of unlimited depth, on the modelled medium in virtual time.
type Virtual struct {
	medium *medium.Medium
	rng    *rand.Rand
	now    drivers.Time
	Chips  []*Chip
	// The frame that has just ended, and its chip.
	ended  drivers.Event
	sender *Chip
}

// Chip is a port to its queue, and a transceiver to the medium.
type Chip struct {
	drivers.Port
	Behaviour
	net   *Virtual
	node  mesh.NodeID
	queue *queue

	fifo  []timedEvent
	taken int
	// inbox is in order of time.
	inbox  []timedEvent
	wakeAt drivers.Time
	load   drivers.Load

	// Ahead has, for each frame, the number that it found in the chip.
	Ahead []int
}

type timedEvent struct {
	at drivers.Time
	drivers.Event
}

func NewVirtual(table *mesh.Table, config medium.Config, seed uint64) *Virtual {
	model, err := medium.New(table, config, seed)
	if err != nil {
		panic(err)
	}
	return &Virtual{medium: model, rng: rand.New(rand.NewPCG(seed, 0))}
}

// Add attaches the next node's station.
func (v *Virtual) Add(station drivers.Station, b Behaviour) {
	c := &Chip{Behaviour: b, net: v, node: mesh.NodeID(len(v.Chips))}
	c.queue = newQueue(c)
	c.queue.station, v.Chips = station, append(v.Chips, c)
	v.medium.Attach(c.node, c)
}

// latency is a host's, for each wake-up.
func (v *Virtual) latency() time.Duration {
	return time.Duration(v.rng.ExpFloat64() * float64(50*time.Microsecond))
}

func (v *Virtual) RunUntil(end drivers.Time) {
	for v.now < end {
		c := slices.MinFunc(v.Chips, func(a, b *Chip) int { return int(a.due() - b.due()) })
		if v.medium.NextEvent() <= c.due() {
			v.now = v.medium.NextEvent()
			v.medium.Step()
			continue
		}
		v.now = max(v.now, c.due())
		for ; len(c.inbox) > 0 && c.inbox[0].at <= v.now; c.inbox = c.inbox[1:] {
			c.queue.handle(c.clock(), &c.inbox[0].Event)
		}
		wakeAt, err := c.queue.serve(c.clock())
		if err != nil {
			panic(err)
		}
		c.wakeAt = v.now + min(wakeAt-c.clock(), pulse) + v.latency()
		v.medium.Poll(v.now, c.node)
	}
}

// Busy is how long the channel has been in use at the chip.
func (c *Chip) Busy() time.Duration { return c.net.medium.Busy(c.net.now, c.node) }

// clock is the host's. No two agree.
func (c *Chip) clock() drivers.Time {
	return time.Duration(c.node)*7*time.Millisecond + scale(c.net.now, 1+c.Drift)
}

func (c *Chip) due() drivers.Time {
	if len(c.inbox) > 0 {
		return min(c.wakeAt, c.inbox[0].at)
	}
	return c.wakeAt
}

func (c *Chip) post(at drivers.Time, event drivers.Event) {
	at += c.net.latency()
	place := len(c.inbox)
	for place > 0 && c.inbox[place-1].at > at && c.inbox[place-1].Echo != event.Echo {
		place--
	}
	c.inbox = slices.Insert(c.inbox, place, timedEvent{at, event})
}

func (c *Chip) Info() drivers.Info { return c.net.medium.Info() }

func (c *Chip) Send(sent []byte, rateMbps float64) error {
	c.Ahead = append(c.Ahead, len(c.fifo))
	event := drivers.Event{Frame: slices.Clone(sent), Rx: drivers.Rx{RateMbps: rateMbps}}
	if c.fifo = append(c.fifo, timedEvent{c.net.now, event}); c.EchoesEarly {
		c.post(c.net.now, drivers.Event{Echo: true, Frame: event.Frame})
	}
	return nil
}

func (c *Chip) Load() drivers.Load {
	if now := c.net.now; c.CountsBusy && now-c.load.Observed >= drivers.SurveyInterval {
		c.load.Observed, c.load.Busy = now.Truncate(time.Millisecond), c.net.medium.Busy(now, c.node).Truncate(time.Millisecond)
	}
	return c.load
}

func (*Chip) Intents(_ drivers.Time, dst []drivers.Intent) []drivers.Intent { return dst }

func (c *Chip) Next(drivers.Time, drivers.Grant, []byte) (drivers.Tx, bool) {
	if c.taken == len(c.fifo) {
		return drivers.Tx{}, false
	}
	c.taken++
	return drivers.Tx{Bytes: len(c.fifo[c.taken-1].Frame), RateMbps: c.fifo[c.taken-1].Rx.RateMbps}, true
}

func (c *Chip) Sent(now drivers.Time, _ drivers.Tx) {
	ended := c.fifo[0]
	c.fifo, c.taken = c.fifo[1:], c.taken-1
	c.net.sender, c.net.ended = c, ended.Event
	if c.Echo != nil {
		c.post(c.Echo(ended.at, now), drivers.Event{Echo: true, Frame: append(slices.Clip(ended.Frame), 0, 0, 0, 0)})
	}
}

func (c *Chip) Receive(now drivers.Time, heard []byte, rx drivers.Rx) {
	switch info := c.Info(); {
	case c.net.sender.Garbled:
	case c.net.sender.Foreign:
		c.load.ForeignFrames++
		c.load.ForeignAirtime += info.Airtime(drivers.Tx{Bytes: len(heard), RateMbps: rx.RateMbps})
	default:
		c.post(now, drivers.Event{Frame: slices.Clone(c.net.ended.Frame), Rx: rx})
	}
}

// Saturated always has a frame.
type Saturated struct {
	Node  mesh.NodeID
	Built uint32
}

func (*Saturated) Tick(drivers.Time) drivers.Time                                { return drivers.Never }
func (*Saturated) Intents(_ drivers.Time, dst []drivers.Intent) []drivers.Intent { return dst }
func (*Saturated) Sent(drivers.Time, drivers.Tx)                                 {}
func (*Saturated) Receive(drivers.Time, []byte, drivers.Rx)                      {}

func (s *Saturated) Next(_ drivers.Time, _ drivers.Grant, buf []byte) (drivers.Tx, bool) {
	const bytes = 1040
	frame.Seal(buf[:bytes], frame.Header{Sender: s.Node, Seq: s.Built})
	s.Built++
	return drivers.Tx{Bytes: bytes}, true
}
