// Package drivers is the boundary between a node and its radio. A radio pulls
// frames from a [Station] at the moment it can send them, and hands it what it
// hears. Nothing here knows what is inside a frame.
package drivers

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// Time counts from the start of a run. It is virtual in the emulator.
type Time = time.Duration

// Never is the wake-up time of something that has no timer running.
const Never Time = math.MaxInt64

// QueueDepth is how many frames a contending radio holds below its station,
// the one on the air included. More would make a protocol's choices stale.
const QueueDepth = 2

// Radio is a half-duplex radio. It acknowledges and retries only frames that have [Tx.Unicast].
type Radio interface {
	// Info describes the radio and its channel.
	Info() Info
	// Start attaches a station. Until Stop returns, the radio calls its methods, one at a time.
	Start(Station) error
	// Wake asks for a call of the station's Tick, after something outside changed its state.
	Wake()
	// Stop detaches the station, and returns what made the radio fail, if anything did.
	Stop() error
}

// Transceiver is the part of a station that a channel talks to.
type Transceiver interface {
	// Receive hands over a frame that was heard. The bytes are valid only during the call.
	Receive(now Time, frame []byte, rx Rx)
	// Intents appends what the station would like to send. It changes nothing.
	Intents(now Time, dst []Intent) []Intent
	// Next builds a frame that the grant allows in buf, which has MaxFrameBytes.
	Next(now Time, grant Grant, buf []byte) (Tx, bool)
	// Sent reports that a frame from Next has left the radio. One with a fixed
	// delay is reported only after those that it overtook.
	Sent(now Time, tx Tx)
}

// Station is what sits above a radio.
type Station interface {
	Transceiver
	// Tick runs timers and says when it next needs to. The radio also calls it
	// after each Receive, Sent and successful Next, and after a scheduler's grant.
	Tick(now Time) (wakeAt Time)
}

// Tier says how real a result is.
type Tier string

// The tiers. All but the first run in real time.
const (
	Emulated Tier = "emulated" // objects in one process, on a modelled medium, in virtual time
	Lab      Tier = "lab"      // agent processes, on the same model behind a socket
	VM       Tier = "vm"       // agents on the kernel's 802.11 stack, with simulated radios
	Hardware Tier = "hardware" // real radios
)

// Info describes a radio and the channel it is on.
type Info struct {
	Tier Tier
	PHY  PHY
	// RateMbps is used for frames that name no rate. It is one of RatesMbps.
	RateMbps  float64
	RatesMbps []float64
	// Access is the mean time that a lone sender waits before each frame, or 0 for the standard's.
	Access time.Duration
	// Slot is how long every frame takes on a slotted channel, and 0 on any other.
	Slot time.Duration
	// Ideal means that control frames are instant and never lost, and that they,
	// probes and headers take no airtime.
	Ideal bool
	// Central means that a scheduler chooses among all nodes' intents by weight.
	Central bool
	// Aloha means that the radio waits a random time before each frame, and does not sense the carrier.
	Aloha bool
	// Wired means that a data frame crosses one link only, and that control
	// frames may cross links backwards.
	Wired bool
	// BroadcastOnly means that the radio cannot send unicast frames, whatever its tier.
	BroadcastOnly bool
}

// Timed reports whether the radio keeps to [Tx.FixedDelay] and [Tx.Reserve]. Only the
// emulator's contending radios do: a host cannot time a frame to microseconds.
func (i *Info) Timed() bool { return (i.Tier == Emulated || i.Tier == "") && i.Slot == 0 && !i.Ideal }

// Check reports why the radio cannot send a frame, whose rate must be filled in.
func (i *Info) Check(tx Tx) error {
	switch {
	case tx.Bytes <= 0 || tx.Bytes > MaxFrameBytes:
		return fmt.Errorf("sent a frame of %d bytes; the limit is %d", tx.Bytes, MaxFrameBytes)
	case !slices.Contains(i.RatesMbps, tx.RateMbps):
		return fmt.Errorf("sent at %g Mb/s, but the medium offers only %v", tx.RateMbps, i.RatesMbps)
	case (tx.FixedDelay > 0 || tx.Reserve > 0) && !i.Timed():
		return errors.New("sent a frame with a fixed delay or a reservation, which only the emulator's dcf with in-band signalling can time")
	case tx.Unicast && (tx.FixedDelay > 0 || tx.Reserve > 0 || tx.Unpaced):
		return errors.New("sent a unicast frame with a fixed delay, a reservation or no pacing, but the MAC times such a frame itself")
	case tx.Unicast:
		if err := i.CheckUnicast(); err != nil {
			return fmt.Errorf("sent a unicast frame, but %w", err)
		}
	}
	return nil
}

// Airtime is how long a frame occupies the channel.
func (i *Info) Airtime(tx Tx) time.Duration {
	switch {
	case i.Ideal && tx.Class != Data:
		return 0
	case i.Slot > 0:
		return i.Slot
	case i.Ideal:
		tx.Bytes = max(tx.Bytes-tx.HeaderBytes, 0)
	}
	if tx.RateMbps == 0 {
		tx.RateMbps = i.RateMbps
	}
	return i.PHY.Airtime(tx.RateMbps, FramingBytes+tx.Bytes)
}

// FrameTime is how long a lone sender needs for each data frame of this size,
// channel access included. Timers are best stated in multiples of it.
func (i *Info) FrameTime(bytes int) time.Duration {
	airtime := i.Airtime(Tx{Class: Data, Bytes: bytes})
	if i.Slot > 0 {
		return airtime
	}
	return airtime + i.Timing().Access()
}

// Timing returns the constants by which the radio contends.
func (i *Info) Timing() Timing { return i.PHY.TimingFor(i.Access) }
