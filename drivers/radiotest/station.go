// Package radiotest has a scripted station, and the contract that every radio
// must keep. Only tests import it.
package radiotest

import (
	"encoding/binary"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// Endless is a number of frames that never runs out.
const Endless = 1 << 30

// Station sends numbered frames and records what happens.
type Station struct {
	ID mesh.NodeID
	// From StartAt on it sends Frames frames like Tx, and offers Intent for them.
	Frames  int
	StartAt drivers.Time
	Tx      drivers.Tx
	Intent  drivers.Intent
	// OnHeard, if set, lets it react to a frame.
	OnHeard func(Heard)

	Built int
	// SentAt has the time at which each frame left, and MostInRadio the longest queue seen.
	SentAt      []drivers.Time
	MostInRadio int
	Heard       []Heard
	// Outcomes has each unicast frame as Sent reported it, and MACSent what the radio sent for those and for others'.
	Outcomes []drivers.Tx
	MACSent  []MACSent
	// Deaf keeps its radio from answering.
	Deaf bool
}

// MACSent is one try, RTS, CTS or ACK, and when it began.
type MACSent struct {
	At drivers.Time
	drivers.MACFrame
}

// Heard is one reception.
type Heard struct {
	At       drivers.Time
	From     mesh.NodeID
	Number   int
	Bytes    int
	RateMbps float64
}

func (s *Station) willing(now drivers.Time) bool { return now >= s.StartAt && s.Built < s.Frames }

// Tick waits for StartAt.
func (s *Station) Tick(now drivers.Time) drivers.Time {
	if now < s.StartAt {
		return s.StartAt
	}
	return drivers.Never
}

// Intents offers the one intent.
func (s *Station) Intents(now drivers.Time, dst []drivers.Intent) []drivers.Intent {
	if s.willing(now) {
		s.Intent.Class = s.Tx.Class
		dst = append(dst, s.Intent)
	}
	return dst
}

// Next builds the next frame.
func (s *Station) Next(now drivers.Time, grant drivers.Grant, buf []byte) (drivers.Tx, bool) {
	if !s.willing(now) || !grant.Allows(s.Tx.Class) {
		return drivers.Tx{}, false
	}
	binary.BigEndian.PutUint16(buf, uint16(s.ID))
	binary.BigEndian.PutUint32(buf[2:], uint32(s.Built))
	s.Built++
	s.MostInRadio = max(s.MostInRadio, s.Built-len(s.SentAt))
	return s.Tx, true
}

// Sent records the time, and any outcome.
func (s *Station) Sent(now drivers.Time, tx drivers.Tx) {
	if s.SentAt = append(s.SentAt, now); tx.Unicast {
		s.Outcomes = append(s.Outcomes, tx)
	}
}

// Listening is true unless the station is Deaf.
func (s *Station) Listening(drivers.Time) bool { return !s.Deaf }

// OnMACFrame records what the radio sends.
func (s *Station) OnMACFrame(now drivers.Time, frame drivers.MACFrame) {
	if !frame.Heard {
		s.MACSent = append(s.MACSent, MACSent{now, frame})
	}
}

// Receive records the frame.
func (s *Station) Receive(now drivers.Time, frame []byte, rx drivers.Rx) {
	heard := Heard{now, mesh.NodeID(binary.BigEndian.Uint16(frame)), int(binary.BigEndian.Uint32(frame[2:])), len(frame), rx.RateMbps}
	s.Heard = append(s.Heard, heard)
	if s.OnHeard != nil {
		s.OnHeard(heard)
	}
}
