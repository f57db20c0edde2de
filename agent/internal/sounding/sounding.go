// Package sounding is the station that measures radios and links: it sends
// numbered frames in its turns, and counts those of others. It does not judge them.
package sounding

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol/dedupe"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// The body of a frame is its burst (4 bytes), its number in the burst (4) and padding.
const smallestFrame = frame.HeaderBytes + 8

const (
	longest      = 10 * time.Hour
	tracedFrames = 4096
)

// Station is a [drivers.Station].
type Station struct {
	plan *run.Sounding
	self mesh.NodeID
	id   uint32
	seq  uint32

	// The first burst that is not over, or not this node's, and what it has built of it.
	burst   int
	built   uint32
	firstAt map[uint32]drivers.Time

	report run.SoundingReport
	heard  map[uint32]*numbers
}

type numbers struct {
	seen dedupe.Set
	next uint32
	// The last mark is frame marked, which came at markedAt. spacings are between marks.
	marked   uint32
	markedAt drivers.Time
	spacings []time.Duration
}

// time measures over a few frames at a time. That divides a host's jitter, and
// the median then leaves out the spans with a stall or another network's frame in them.
func (n *numbers) time(now drivers.Time, number uint32) {
	const span, mostSpans = 4, 64
	if n.markedAt > 0 && (number < n.marked+span || len(n.spacings) == mostSpans) {
		return
	} else if n.markedAt > 0 {
		n.spacings = append(n.spacings, (now-n.markedAt)/time.Duration(number-n.marked))
	}
	n.marked, n.markedAt = number, now
}

// New checks the plan against the radio's rates.
func New(plan *run.Sounding, self mesh.NodeID, id uint32, ratesMbps []float64) (*Station, error) {
	if bytes := plan.FrameBytes; bytes < smallestFrame || bytes > drivers.MaxFrameBytes {
		return nil, fmt.Errorf("frames have %d bytes, but must have %d to %d", bytes, smallestFrame, drivers.MaxFrameBytes)
	}
	if length := plan.Length; length <= 0 || length > longest {
		return nil, fmt.Errorf("a sounding takes %v, but the limit is %v", length, longest)
	}
	var last time.Duration
	for _, burst := range plan.Bursts {
		if burst.At < last || burst.Length <= 0 || burst.Length > plan.Length-burst.At {
			return nil, errors.New("the bursts are out of order, or outside the sounding")
		}
		if rate := burst.RateMbps; rate != 0 && !slices.Contains(ratesMbps, rate) {
			return nil, fmt.Errorf("a burst is at %g Mb/s, but the rates are %v", rate, ratesMbps)
		}
		last = burst.At
	}
	return &Station{
		plan: plan, self: self, id: id, firstAt: map[uint32]drivers.Time{}, heard: map[uint32]*numbers{},
		report: run.SoundingReport{Sent: map[uint32]run.BurstSent{}, Heard: map[uint32]run.BurstHeard{}},
	}, nil
}

// Report returns the counts. The station must have stopped.
func (s *Station) Report() run.SoundingReport {
	const fewestSpans = 3
	for burst, numbers := range s.heard {
		if spacings := slices.Sorted(slices.Values(numbers.spacings)); len(spacings) >= fewestSpans {
			heard, last := s.report.Heard[burst], len(spacings)-1
			heard.Spacing = (spacings[last/2] + spacings[last-last/2]) / 2
			heard.Spread = spacings[last-last/4] - spacings[last/4]
			s.report.Heard[burst] = heard
		}
	}
	return s.report
}

// turn returns this node's present or next burst, or nil.
func (s *Station) turn(now drivers.Time) *run.Burst {
	for bursts := s.plan.Bursts; s.burst < len(bursts); s.burst, s.built = s.burst+1, 0 {
		if b := &bursts[s.burst]; b.Sender == s.self && s.built < b.Frames && now < b.At+b.Length {
			return b
		}
	}
	return nil
}

// Tick waits for the node's next turn.
func (s *Station) Tick(now drivers.Time) drivers.Time {
	if b := s.turn(now); b != nil && b.At > now {
		return b.At
	}
	return drivers.Never
}

// Intents is empty: no real radio has a central scheduler.
func (s *Station) Intents(_ drivers.Time, dst []drivers.Intent) []drivers.Intent { return dst }

// Next builds the turn's next frame.
func (s *Station) Next(now drivers.Time, _ drivers.Grant, buf []byte) (drivers.Tx, bool) {
	b := s.turn(now)
	if b == nil || b.At > now {
		return drivers.Tx{}, false
	}
	if s.built == 0 {
		s.firstAt[uint32(s.burst)] = now
	}
	w := wire.Write(buf)
	w.Reserve(frame.HeaderBytes)
	w.Uint32(uint32(s.burst))
	w.Uint32(s.built)
	w.Reserve(s.plan.FrameBytes - w.Len())
	frame.Seal(buf[:w.Len()], frame.Header{Type: frame.Sounding, Sender: s.self, Run: s.id, Seq: s.seq})
	s.built++
	s.seq++
	tx := drivers.Tx{Class: drivers.Data, Bytes: w.Len(), RateMbps: b.RateMbps, Unpaced: b.Train, Tag: uint64(s.burst)}
	if b.To != nil {
		tx.Unicast, tx.To, tx.Retries = true, *b.To, drivers.DefaultRetries
	}
	return tx, true
}

// Sent counts a frame.
func (s *Station) Sent(now drivers.Time, tx drivers.Tx) {
	burst := uint32(tx.Tag)
	sent := s.report.Sent[burst]
	if sent.Frames, sent.Elapsed, sent.Tries = sent.Frames+1, now-s.firstAt[burst], sent.Tries+uint32(tx.Tries); tx.Acked {
		sent.Acked++
	}
	s.report.Sent[burst] = sent
}

// Receive counts a frame of somebody's burst.
func (s *Station) Receive(now drivers.Time, bytes []byte, rx drivers.Rx) {
	header, body, ok := frame.Open(bytes)
	r := wire.Read(body)
	burst, number, bursts := r.Uint32(), r.Uint32(), s.plan.Bursts
	if !ok || !r.OK() || header.Type != frame.Sounding || header.Run != s.id || header.Sender == s.self ||
		burst >= uint32(len(bursts)) || bursts[burst].Sender != header.Sender || number >= bursts[burst].Frames {
		return
	}
	if s.heard[burst] == nil {
		s.heard[burst] = &numbers{}
		s.report.Heard[burst] = run.BurstHeard{ByRateKbps: map[int32]uint32{}, ByFrequencyMHz: map[int32]uint32{}, BySignalDBm: map[int32]uint32{}}
	}
	numbers, heard := s.heard[burst], s.report.Heard[burst]
	if !numbers.seen.Add(number) {
		heard.Duplicates++
		s.report.Heard[burst] = heard
		return
	}
	if number < numbers.next {
		heard.Reordered++
	}
	numbers.next = max(numbers.next, number+1)
	numbers.time(now, number)
	heard.Frames++
	if number < tracedFrames {
		heard.Trace = append(heard.Trace, make([]byte, max(int(number/8)+1-len(heard.Trace), 0))...)
		heard.Trace[number/8] |= 1 << (number % 8)
	}
	heard.ByRateKbps[int32(rx.RateMbps*1000+0.5)]++
	heard.ByFrequencyMHz[int32(rx.FrequencyMHz)]++
	heard.BySignalDBm[int32(rx.SignalDBm)]++
	s.report.Heard[burst] = heard
}
