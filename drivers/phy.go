package drivers

import (
	"math"
	"time"
)

// PHY is an 802.11 physical layer, named as in a spec.
type PHY string

// The physical layers, all 20 MHz wide.
const (
	PHY11b PHY = "11b" // long preamble
	PHY11a PHY = "11a"
	PHY11g PHY = "11g" // OFDM only, short slots
	PHY11n PHY = "11n" // one stream, HT-mixed, long guard interval, 2.4 GHz
)

// PHYs lists the physical layers.
func PHYs() []PHY { return []PHY{PHY11b, PHY11a, PHY11g, PHY11n} }

// RatesMbps lists the PHY's rates in ascending order; an unknown PHY has none.
func (p PHY) RatesMbps() []float64 {
	switch p {
	case PHY11b:
		return []float64{1, 2, 5.5, 11}
	case PHY11a, PHY11g:
		return []float64{6, 9, 12, 18, 24, 36, 48, 54}
	case PHY11n:
		return []float64{6.5, 13, 19.5, 26, 39, 52, 58.5, 65}
	}
	return nil
}

// DefaultRateMbps is the rate for those who name none: for OFDM, the fastest that
// every 802.11a/g radio must have, and the 802.11n rate with the same modulation and code.
func (p PHY) DefaultRateMbps() float64 {
	switch p {
	case PHY11b:
		return 11
	case PHY11n:
		return 26
	}
	return 24
}

// Timing holds the constants of channel access.
type Timing struct {
	Slot, DIFS time.Duration
	// CWMin is the largest backoff, in slots. Broadcasts never widen the window.
	CWMin int
}

// Timing returns the PHY's access constants. DIFS is SIFS plus two slots.
func (p PHY) Timing() Timing {
	const us = time.Microsecond
	switch p {
	case PHY11b:
		return Timing{Slot: 20 * us, DIFS: 50 * us, CWMin: 31}
	case PHY11a:
		return Timing{Slot: 9 * us, DIFS: 34 * us, CWMin: 15}
	}
	return Timing{Slot: 9 * us, DIFS: 28 * us, CWMin: 15}
}

// SIFS is the gap before an answer that does not contend.
func (p PHY) SIFS() time.Duration {
	timing := p.Timing()
	return timing.DIFS - 2*timing.Slot
}

// EIFS takes the place of DIFS after a frame that could not be received. It leaves room for an ACK at the lowest rate.
func (p PHY) EIFS() time.Duration {
	ack := PHY11b.Airtime(1, ACKBytes)
	if p != PHY11b {
		ack = PHY11a.Airtime(6, ACKBytes) + PHY11a.SIFS() - p.SIFS() // with 2.4 GHz's signal extension
	}
	return p.SIFS() + ack + p.Timing().DIFS
}

// Access is the mean time that a lone sender waits before each frame.
func (t Timing) Access() time.Duration { return t.DIFS + t.Slot*time.Duration(t.CWMin)/2 }

const (
	shortSlot, longSlot = 9 * time.Microsecond, 20 * time.Microsecond
	// linuxCWMin is what Linux gives an adapter on every PHY, until it joins a network.
	linuxCWMin = 15
)

// AdapterTiming is the state in which an agent puts an adapter. Linux lets a monitor choose none of it.
func (p PHY) AdapterTiming() Timing {
	return Timing{Slot: longSlot, DIFS: p.SIFS() + 2*longSlot, CWMin: linuxCWMin}
}

// TimingFor returns constants with about that access time, or the standard's for 0.
// Of the two slot times it takes the one that needs a window nearer to an adapter's.
func (p PHY) TimingFor(access time.Duration) Timing {
	if access == 0 {
		return p.Timing()
	}
	with := func(slot time.Duration) Timing {
		difs := p.SIFS() + 2*slot
		return Timing{Slot: slot, DIFS: difs, CWMin: max(int((2*(access-difs)+slot/2)/slot), 1)}
	}
	unlike := func(t Timing) float64 { return math.Abs(math.Log(float64(t.CWMin) / linuxCWMin)) }
	if short := with(shortSlot); unlike(short) <= unlike(with(longSlot)) {
		return short
	}
	return with(longSlot)
}

// Airtime is TXTIME of IEEE 802.11 for a frame whose length includes its MAC header
// and FCS. The rate may be another PHY's, since some adapters ignore the one they are given.
func (p PHY) Airtime(rateMbps float64, frameBytes int) time.Duration {
	const (
		dsssPreambleUS     = 192
		ofdmPreambleUS     = 20
		htPreambleUS       = 36
		signalExtensionUS  = 6
		symbolUS           = 4
		serviceAndTailBits = 16 + 6
	)
	bits := 8 * frameBytes
	if rateMbps == 1 || rateMbps == 2 || rateMbps == 5.5 || rateMbps == 11 {
		// In half megabits, 5.5 Mb/s is a whole number too.
		return time.Duration(dsssPreambleUS+divideUp(2*bits, int(2*rateMbps))) * time.Microsecond
	}
	us := symbolUS * divideUp(bits+serviceAndTailBits, int(symbolUS*rateMbps))
	switch p {
	case PHY11a:
		us += ofdmPreambleUS
	case PHY11n:
		us += htPreambleUS + signalExtensionUS
	default:
		us += ofdmPreambleUS + signalExtensionUS
	}
	return time.Duration(us) * time.Microsecond
}

func divideUp(a, b int) int { return (a + b - 1) / b }
