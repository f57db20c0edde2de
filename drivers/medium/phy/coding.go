package phy

import (
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

// halfLossDB is the SINR at which an ideal receiver loses half of its frames of 1000 bytes. The figures of DSSS are
// those of ns-3's DsssErrorRateModel, and those of OFDM are measured on the receiver of package sdr.
// 802.11n's rates have those of the same modulation and code.
var halfLossDB = map[float64]float64{
	1: -4, 2: 0.5, 5.5: 3.1, 11: 6.1,
	6: 0.3, 9: 2.8, 12: 3.3, 18: 5.9, 24: 8.8, 36: 12.3, 48: 16.4, 54: 17.9,
	6.5: 0.3, 13: 3.3, 19.5: 5.9, 26: 8.8, 39: 12.3, 52: 16.4, 58.5: 17.9, 65: 19.5,
}

func fromDB(dB float64) float64 { return math.Pow(10, dB/10) }

// modulation has a bit error rate of exp(−steepness · SINR) / 2, which is exact for DBPSK.
type modulation struct{ steepness, bitsPerNanosecond float64 }

func modulationAt(rateMbps float64) modulation {
	const bits = 8000
	return modulation{math.Log(bits/2/math.Ln2) / fromDB(halfLossDB[rateMbps]), rateMbps / 1000}
}

// errors is the number of wrong bits that interference adds in some time.
func (m modulation) errors(length time.Duration, signal, interference float64) float64 {
	const negligible = 30
	alone := m.steepness * signal
	jammed := alone / (1 + interference)
	if length <= 0 || jammed > negligible {
		return 0
	}
	rate := math.Exp(-jammed)
	if alone < negligible {
		rate -= math.Exp(-alone)
	}
	return float64(rate / 2 * m.bitsPerNanosecond * float64(length))
}

// coding is how a frame is sent: its preamble and header at the lowest rate, and the rest at its own.
type coding struct {
	header, body modulation
	headerTime   time.Duration
}

func codingAt(rateMbps float64) coding {
	if slices.Contains(drivers.PHY11b.RatesMbps(), rateMbps) {
		return coding{modulationAt(1), modulationAt(rateMbps), 192 * time.Microsecond}
	}
	return coding{modulationAt(6), modulationAt(rateMbps), 20 * time.Microsecond}
}

// errors covers a part of the frame, between two times since its start.
func (c *coding) errors(from, to time.Duration, signal, interference float64) float64 {
	return c.header.errors(min(to, c.headerTime)-from, signal, interference) + c.body.errors(to-max(from, c.headerTime), signal, interference)
}
