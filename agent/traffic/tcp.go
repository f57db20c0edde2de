package traffic

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/dedupe"
	"github.com/overhear-testbed/overhear/agent/traffic/tcp"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/stream"
)

// mostConnections of a flow are open at once. Later transfers wait, and that time counts.
const mostConnections = 256

func init() {
	register(Model{Name: run.TCP, Check: checkTCP, overheadBytes: tcp.HeaderBytes, headerBytes: tcp.EncodedBytes})
}

func checkTCP(f run.Flow) error {
	switch {
	case f.Bytes < 0 || !(f.PerSecond >= 0 && f.PerSecond <= run.MaxRatePPS):
		return errors.New("bytes and per_second cannot be negative, and per_second is at most 100000")
	case f.PerSecond > 0 && f.Bytes == 0:
		return errors.New("transfers need a size, as in {traffic: tcp, bytes: 100000, per_second: 2}")
	}
	return checkRoom(f)
}

// NewTCPSender returns the source of a TCP flow, and the sink of its acknowledgements, which are a flow of their own.
func NewTCPSender(data, acks Config) (*Source, *Sink) {
	source, sink := NewSource(data), NewSink(acks)
	sender := &tcpSender{config: &source.config, arrivals: transferSchedule(&data), finished: newDurations()}
	source.transport, sink.listener, sink.Answers = sender, sender, true
	return source, sink
}

// NewTCPReceiver returns the other end.
func NewTCPReceiver(data, acks Config) (*Source, *Sink) {
	source, sink, receiver := NewSource(acks), NewSink(data), &tcpReceiver{}
	source.transport, sink.listener, sink.Answers = receiver, receiver, true
	return source, sink
}

// transferSchedule has Poisson arrivals, or else one: bulk as soon as traffic may begin, and a transfer when the warmup ends.
func transferSchedule(c *Config) schedule {
	s := schedule{due: c.Start, arrivals: func() float64 { return math.Inf(1) }}
	if c.Traffic.PerSecond > 0 {
		s.arrivals = poisson(run.Flow{RatePPS: c.Traffic.PerSecond}, c.End, stream.New(c.Seed, "arrivals", int(c.Flow)))
		s.draw()
	} else if on, until := c.running(c.MeasureFrom); c.Traffic.Bytes > 0 && !on {
		s.due = min(until, c.End)
	} else if c.Traffic.Bytes > 0 {
		s.due = c.MeasureFrom
	}
	return s
}

type tcpSender struct {
	config   *Config
	arrivals schedule
	open     []connection
	// finished has the completion times of the transfers that arrived after the warmup.
	finished *durations
}

type connection struct {
	*tcp.Sender
	id        uint32
	arrivedAt protocol.Time
}

func (t *tcpSender) tick(now protocol.Time, from *Source, to protocol.Protocol) protocol.Time {
	flow, full := &t.config.Traffic, int64(t.config.PacketBytes-tcp.HeaderBytes)
	bulk, segments := flow.Bytes == 0, uint32(tcp.Endless)
	if !bulk {
		segments = uint32(min((flow.Bytes+full-1)/full, tcp.Endless))
	}
	for a := &t.arrivals; a.due <= now && len(t.open) < mostConnections; a.advance() {
		if on, _ := t.config.running(a.due); on || bulk {
			t.open = append(t.open, connection{tcp.NewSender(a.number, segments, flow.Congestion != "newreno"), a.number, a.due})
		}
	}
	on, wakeAt := t.config.running(now)
	if len(t.open) < mostConnections {
		wakeAt = min(wakeAt, t.arrivals.due)
	}
	for _, c := range t.open {
		c.Paused = bulk && !on
		for segment, ok := c.Next(now); ok; segment, ok = c.Next(now) {
			bytes := full
			if segment.Number == 0 {
				bytes = 0
			} else if segment.Last {
				bytes = (flow.Bytes-1)%full + 1
			}
			segment.Append(from.header()[:0])
			from.send(now, to, tcp.HeaderBytes+int(bytes))
		}
		wakeAt = min(wakeAt, c.WakeAt())
	}
	return wakeAt
}

func (t *tcpSender) hear(now protocol.Time, _ time.Duration, header []byte, _ int) int {
	ack := tcp.Decode([tcp.EncodedBytes]byte(header))
	i := slices.IndexFunc(t.open, func(c connection) bool { return c.id == ack.Connection })
	if i < 0 {
		return 0
	}
	if t.open[i].Acknowledge(now, ack); t.open[i].Done() {
		if arrivedAt := t.open[i].arrivedAt; arrivedAt >= t.config.MeasureFrom {
			t.finished.add(now - arrivedAt)
		}
		t.open = slices.Delete(t.open, i, i+1)
	}
	return 0
}

func (*tcpSender) report(*run.SinkReport) {}

// transfers counts an unfinished one with its age at the end, unless that is below the
// mean of the finished. It then began too late to tell anything, and would only lower the figures.
func (t *tcpSender) transfers() *run.Transfers {
	if t.config.Traffic.Bytes == 0 {
		return nil
	}
	c, times, unfinished := t.config, t.finished.clone(), int64(0)
	count := func(arrivedAt protocol.Time) {
		if arrivedAt >= c.MeasureFrom && c.End-arrivedAt >= t.finished.mean() {
			times.add(c.End - arrivedAt)
			unfinished++
		}
	}
	for _, open := range t.open {
		count(open.arrivedAt)
	}
	for waiting := transferSchedule(c); waiting.due < c.End; waiting.advance() {
		if on, _ := c.running(waiting.due); on && waiting.number >= t.arrivals.number {
			count(waiting.due)
		}
	}
	return &run.Transfers{Finished: t.finished.count, Unfinished: unfinished, Completion: times.summary()}
}

type tcpReceiver struct {
	open     []receiving
	finished dedupe.Set
	// acks wait for the next tick, since a protocol takes no packet while it delivers one.
	acks []tcp.Segment
}

type receiving struct {
	*tcp.Receiver
	id uint32
}

func (t *tcpReceiver) hear(now protocol.Time, _ time.Duration, header []byte, bytes int) (readable int) {
	segment := tcp.Decode([tcp.EncodedBytes]byte(header))
	id := segment.Connection
	if t.finished.Contains(id) {
		t.acks = append(t.acks, tcp.Segment{Connection: id, Stamp: segment.Stamp, Last: true})
		return 0
	}
	i := slices.IndexFunc(t.open, func(r receiving) bool { return r.id == id })
	if i < 0 {
		i, t.open = len(t.open), append(t.open, receiving{tcp.NewReceiver(id), id})
	}
	if readable = t.open[i].Receive(now, segment, bytes); t.open[i].AckAt() <= now {
		if t.acks = append(t.acks, t.open[i].Ack()); t.acks[len(t.acks)-1].Last {
			t.finished.Add(id)
			t.open = slices.Delete(t.open, i, i+1)
		}
	}
	return readable
}

func (t *tcpReceiver) tick(now protocol.Time, from *Source, to protocol.Protocol) protocol.Time {
	wakeAt := protocol.Never
	for _, r := range t.open {
		if r.AckAt() <= now {
			t.acks = append(t.acks, r.Ack())
		}
		wakeAt = min(wakeAt, r.AckAt())
	}
	for _, ack := range t.acks {
		ack.Append(from.header()[:0])
		from.send(now, to, ack.AckBytes())
	}
	t.acks = t.acks[:0]
	return wakeAt
}

func (*tcpReceiver) report(*run.SinkReport)    {}
func (*tcpReceiver) transfers() *run.Transfers { return nil }
