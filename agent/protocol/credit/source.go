package credit

import (
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// fewestPackets is the least that a slow flow's generations shrink to.
const fewestPackets = 4

// origin is a generation at its source.
type origin struct {
	generation.Source
	made bool
	// issued counts its first credits, one for each packet.
	issued   int
	openedAt protocol.Time
	// movedAt is when the source last worked on it, or learned that sinkRank had risen.
	movedAt  protocol.Time
	sinkRank int
	// credits were at the source when it last looked.
	credits int
	// stalled is how long it waited for its last repair.
	stalled time.Duration
}

// source makes a flow's credits at the pace of flow control, and labels them with generations.
type source struct {
	flow    *flow
	backlog link.Backlog
	control flowControl
	// fraction is the part of a credit carried over. Unlabelled credits wait for a generation.
	fraction   float64
	unlabelled int
	// opened counts generations, and so is the next one's number.
	opened uint32
	// rto times generations from their opening to the feedback that they are decoded.
	rto link.RTO
	// openedAt is when the last generation was opened.
	openedAt protocol.Time
}

func newSource(f *flow) *source {
	n := f.node
	backlog := link.Backlog{Saturated: f.ends.Saturated(), Generation: n.generation, Buffer: n.buffer, Flush: n.flush}
	return &source{flow: f, backlog: backlog, control: flowControl{&n.settings, startingRate}, unlabelled: 1}
}

// lacking is the number of credits that the newest generation has yet to get.
func (s *source) lacking() int {
	if b := s.flow.find(s.opened - 1); b != nil {
		return b.origin.Packets - b.origin.issued
	}
	return 0
}

func (s *source) mayOpen() bool {
	return s.unlabelled > 0 && len(s.flow.batches) < s.flow.node.window && s.flow.done.Awaits(s.opened) && s.lacking() == 0
}

// wanted reports whether some packet still has no credit.
func (s *source) wanted() bool {
	return s.flow.ends.Saturated() || s.unlabelled < s.backlog.Len()+s.lacking()
}

// admit is one frame time of flow control.
func (s *source) admit() {
	// K is meant for the fastest PHY rate, however slow the run's own is.
	s.fraction += s.control.step(s.flow.queue()/s.flow.node.TopSpeed(), s.flow.Fastest)
	for ; s.fraction >= 1 && s.wanted(); s.fraction-- {
		s.unlabelled++
	}
	s.fraction = min(s.fraction, 1)
}

// label gives waiting credits to the newest generation, and opens the next when that has all of its own.
func (s *source) label(now protocol.Time) {
	f := s.flow
	for s.unlabelled > 0 {
		if s.lacking() == 0 {
			if !s.mayOpen() || s.backlog.ReadyAt() > now {
				return
			}
			o := &f.batch(s.opened).origin
			o.Open(&s.backlog)
			s.resize(now)
			o.made, o.issued, o.openedAt, o.movedAt, o.sinkRank, o.stalled = true, 0, now, now, 0, 0
			s.opened, f.newestPackets = s.opened+1, o.Packets
		}
		b, credits := f.find(s.opened-1), min(s.unlabelled, s.lacking())
		b.add(credits)
		b.origin.issued += credits
		s.unlabelled -= credits
	}
}

// resize keeps a flow of a few packets a second from delivering nothing for ten seconds at a time.
// Any other kind of source is limited by its flush.
func (s *source) resize(now protocol.Time) {
	n := s.flow.node
	if s.flow.ends.Saturated() && s.opened > 0 {
		fitting := float64(s.backlog.Generation) * float64(link.Frames(n.env, fillFrames)) / float64(max(now-s.openedAt, 1))
		s.backlog.Generation = min(max(int(min(math.Round(fitting), float64(2*s.backlog.Generation))), fewestPackets), n.generation)
	}
	s.openedAt = now
}

func (s *source) wakeAt(now protocol.Time) protocol.Time {
	wakeAt := link.WakeAt(now, s.backlog.ReadyAt())
	if s.wanted() {
		steps := min(max(math.Ceil((1-s.fraction)/max(s.control.rate, slowestRate)), 1), catchUpFrames/8)
		wakeAt = min(wakeAt, s.flow.steppedTo+link.Frames(s.flow.env, steps))
	}
	return wakeAt
}

// timeDecoded takes a sample from each generation that is now known to be decoded.
func (s *source) timeDecoded(now protocol.Time) {
	for _, b := range s.flow.batches {
		if s.flow.done.Awaits(b.number) {
			continue
		}
		// A wait for repair is left out, or each repair would put off the next.
		sample := max(now-b.origin.openedAt-b.origin.stalled, s.flow.env.FrameTime)
		if s.rto.Primed {
			sample = min(sample, 4*s.rto.SRTT)
		}
		s.rto.Sample(sample)
	}
}

// repair issues a generation's missing rank again, once it has left the source and
// made no progress for a while. That covers credits stuck at a weak or dead relay,
// and frames that were not innovative. It returns when to look again.
func (s *source) repair(now protocol.Time) protocol.Time {
	f, wakeAt := s.flow, protocol.Never
	for _, b := range f.batches {
		rank, reported := f.rank(b.number)
		if !reported {
			b.origin.movedAt = max(b.origin.movedAt, now-s.repairTimeout(b)/2)
			continue
		}
		// Pressure within a generation can leave its last credits at the source for good.
		o := &b.origin
		leaving := b.credits > 0 && (!f.node.advertisesGenerations || b.credits != o.credits)
		if o.credits = b.credits; rank != o.sinkRank || o.issued < o.Packets || leaving {
			o.sinkRank, o.movedAt = rank, now
		} else if now >= o.movedAt+s.repairTimeout(b) {
			b.add(max(o.Packets-rank, 1))
			o.stalled, o.movedAt = now-o.movedAt, now
		}
		wakeAt = min(wakeAt, b.origin.movedAt+s.repairTimeout(b))
	}
	return wakeAt
}

// repairTimeout is short once a later generation has reached the sink.
func (s *source) repairTimeout(b *batch) time.Duration {
	f := s.flow
	rtt := s.rto.SRTT
	if rtt == 0 {
		rtt = link.Frames(f.env, 4*f.Distance*float64(b.origin.Packets))
	}
	least := link.Frames(f.env, repairTimeoutFrames*max(f.Distance, 1))
	if b.number+1 < f.done.Oldest+uint32(f.seen) {
		return max(time.Duration(f.node.overtakenRTTs*float64(rtt)), least)
	}
	return 4 * max(rtt, least)
}

func (s *source) held(visit func(protocol.PacketID)) {
	for _, b := range s.flow.batches {
		b.origin.Held(visit)
	}
	s.backlog.Held(visit)
}
