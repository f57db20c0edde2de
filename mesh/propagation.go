package mesh

import (
	"fmt"

	"github.com/overhear-testbed/overhear/mesh/internal/delivery"
	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

// Propagation says how a table of SNRs or of positions becomes links at the eight
// rates of 802.11a/g. Delivery against SNR is that of the receiver in package sdr.
type Propagation struct {
	// FrameBytes, from 200 to 4095, is the length for which p holds.
	FrameBytes int
	// FadingDB, up to 20, is the standard deviation of a link's SNR from frame to frame.
	FadingDB float64
	// Between positions d metres apart, the SNR is SNRAt1mDB - 10 · Exponent · log10(d). The exponent lies between 1 and 10.
	SNRAt1mDB, Exponent float64
}

// DefaultPropagation is what [Read] and [ReadFile] assume: 1000 bytes, no fading, an exponent of 3, and the
// 64 dB that 16 dBm gives after a metre of free space at 5.18 GHz, with a noise figure of 7 dB.
func DefaultPropagation() Propagation {
	return Propagation{FrameBytes: delivery.MeasuredBytes, SNRAt1mDB: 64, Exponent: 3}
}

func (p Propagation) check() error {
	for _, field := range []struct {
		name               string
		value, least, most float64
	}{
		{"the frame's length", float64(p.FrameBytes), 200, 4095}, {"the fading", p.FadingDB, 0, 20},
		{"the SNR at 1 m", p.SNRAt1mDB, 0, 200}, {"the path loss exponent", p.Exponent, 1, 10},
	} {
		if !(field.value >= field.least && field.value <= field.most) {
			return fmt.Errorf("%s is %v, but must lie between %v and %v", field.name, field.value, field.least, field.most)
		}
	}
	return nil
}

// note owns up to defaults that shaped the table, and to settings that it had no use for.
func (p Propagation) note(d *draft.Draft) {
	usual := DefaultPropagation()
	switch {
	case p == usual && d.FromSNR():
		d.Notef(0, "derived p at each rate of 802.11a/g from SNR, for frames of %d bytes and no fading", p.FrameBytes)
		if d.FromPositions() {
			unit := map[bool]string{false: "metres", true: "degrees"}[d.InDegrees]
			d.Notef(0, "took the positions as %s, with an SNR of %v dB at 1 m and a path loss exponent of %v", unit, p.SNRAt1mDB, p.Exponent)
		}
	case !d.FromSNR() && p != usual:
		d.Notef(0, "the table gives p itself, so the propagation settings have no effect")
	case !d.FromPositions() && (p.SNRAt1mDB != usual.SNRAt1mDB || p.Exponent != usual.Exponent):
		d.Notef(0, "the table gives SNRs, not positions, so the path loss settings have no effect")
	}
}
