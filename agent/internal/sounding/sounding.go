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
	"github.com/overhear-testbed/overhear/internal/api"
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
	plan *api.Sounding
	self mesh.NodeID
	run  uint32
	seq  uint32

	// The first burst that is not over, or not this node's, and what it has built of it.
	burst   int
	built   uint32
	firstAt map[uint32]drivers.Time

	report *api.SoundingReport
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
func New(plan *api.Sounding, self mesh.NodeID, run uint32, ratesMbps []float64) (*Station, error) {
	if bytes := plan.GetFrameBytes(); bytes < smallestFrame || bytes > drivers.MaxFrameBytes {
		return nil, fmt.Errorf("frames have %d bytes, but must have %d to %d", bytes, smallestFrame, drivers.MaxFrameBytes)
	}
	if length := time.Duration(plan.GetLengthNs()); length <= 0 || length > longest {
		return nil, fmt.Errorf("a sounding takes %v, but the limit is %v", length, longest)
	}
	var last int64
	for _, burst := range plan.GetBursts() {
		if burst.GetAtNs() < last || burst.GetLengthNs() <= 0 || burst.GetLengthNs() > plan.GetLengthNs()-burst.GetAtNs() {
			return nil, errors.New("the bursts are out of order, or outside the sounding")
		}
		if rate := burst.GetRateMbps(); rate != 0 && !slices.Contains(ratesMbps, rate) {
			return nil, fmt.Errorf("a burst is at %g Mb/s, but the rates are %v", rate, ratesMbps)
		}
		last = burst.GetAtNs()
	}
	return &Station{
		plan: plan, self: self, run: run, firstAt: map[uint32]drivers.Time{}, heard: map[uint32]*numbers{},
		report: &api.SoundingReport{Sent: map[uint32]*api.BurstSent{}, Heard: map[uint32]*api.BurstHeard{}},
	}, nil
}

// Report returns the counts. The station must have stopped.
func (s *Station) Report() *api.SoundingReport {
	const fewestSpans = 3
	for burst, numbers := range s.heard {
		if spacings := slices.Sorted(slices.Values(numbers.spacings)); len(spacings) >= fewestSpans {
			heard, last := s.report.GetHeard()[burst], len(spacings)-1
			heard.SpacingNs = int64(spacings[last/2]+spacings[last-last/2]) / 2
			heard.SpacingSpreadNs = int64(spacings[last-last/4] - spacings[last/4])
		}
	}
	return s.report
}

// turn returns this node's present or next burst, or nil.
func (s *Station) turn(now drivers.Time) *api.Burst {
	for bursts := s.plan.GetBursts(); s.burst < len(bursts); s.burst, s.built = s.burst+1, 0 {
		if b := bursts[s.burst]; b.GetSender() == int32(s.self) && s.built < b.GetFrames() && int64(now) < b.GetAtNs()+b.GetLengthNs() {
			return b
		}
	}
	return nil
}

// Tick waits for the node's next turn.
func (s *Station) Tick(now drivers.Time) drivers.Time {
	if b := s.turn(now); b != nil && b.GetAtNs() > int64(now) {
		return drivers.Time(b.GetAtNs())
	}
	return drivers.Never
}

// Intents is empty: no real radio has a central scheduler.
func (s *Station) Intents(_ drivers.Time, dst []drivers.Intent) []drivers.Intent { return dst }

// Next builds the turn's next frame.
func (s *Station) Next(now drivers.Time, _ drivers.Grant, buf []byte) (drivers.Tx, bool) {
	b := s.turn(now)
	if b == nil || b.GetAtNs() > int64(now) {
		return drivers.Tx{}, false
	}
	if s.built == 0 {
		s.firstAt[uint32(s.burst)] = now
	}
	w := wire.Write(buf)
	w.Reserve(frame.HeaderBytes)
	w.Uint32(uint32(s.burst))
	w.Uint32(s.built)
	w.Reserve(int(s.plan.GetFrameBytes()) - w.Len())
	frame.Seal(buf[:w.Len()], frame.Header{Type: frame.Sounding, Sender: s.self, Run: s.run, Seq: s.seq})
	s.built++
	s.seq++
	return drivers.Tx{Class: drivers.Data, Bytes: w.Len(), RateMbps: b.GetRateMbps(), Unpaced: b.GetTrain(), Tag: uint64(s.burst)}, true
}

// Sent counts a frame.
func (s *Station) Sent(now drivers.Time, tx drivers.Tx) {
	burst := uint32(tx.Tag)
	s.report.Sent[burst] = &api.BurstSent{Frames: s.report.GetSent()[burst].GetFrames() + 1, ElapsedNs: int64(now - s.firstAt[burst])}
}

// Receive counts a frame of somebody's burst.
func (s *Station) Receive(now drivers.Time, bytes []byte, rx drivers.Rx) {
	header, body, ok := frame.Open(bytes)
	r := wire.Read(body)
	burst, number, bursts := r.Uint32(), r.Uint32(), s.plan.GetBursts()
	if !ok || !r.OK() || header.Type != frame.Sounding || header.Run != s.run || header.Sender == s.self ||
		burst >= uint32(len(bursts)) || bursts[burst].GetSender() != int32(header.Sender) || number >= bursts[burst].GetFrames() {
		return
	}
	if s.heard[burst] == nil {
		s.heard[burst] = &numbers{}
		s.report.Heard[burst] = &api.BurstHeard{ByRateKbps: map[uint32]uint32{}, ByFrequencyMhz: map[uint32]uint32{}, BySignalDbm: map[int32]uint32{}}
	}
	numbers, heard := s.heard[burst], s.report.GetHeard()[burst]
	if !numbers.seen.Add(number) {
		heard.Duplicates++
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
	heard.ByRateKbps[uint32(rx.RateMbps*1000+0.5)]++
	heard.ByFrequencyMhz[uint32(rx.FrequencyMHz)]++
	heard.BySignalDbm[int32(rx.SignalDBm)]++
}
