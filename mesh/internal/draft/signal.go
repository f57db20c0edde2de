package draft

import (
	"math"
	"time"

	"github.com/overhear-testbed/overhear/mesh/internal/delivery"
)

// Propagation is what mesh.Propagation documents.
type Propagation struct {
	FrameBytes          int
	FadingDB            float64
	SNRAt1mDB, Exponent float64
}

// Place is where a node that Draft.Node has numbered stands, in metres.
type Place struct {
	Node    int32
	X, Y, Z float64
	Line    int
	At      time.Duration
}

// FromSNR reports whether links were derived from SNRs, given or not.
func (d *Draft) FromSNR() bool { return d.curves != nil }

// FromPositions reports whether those came from positions.
func (d *Draft) FromPositions() bool { return d.placed }

func (d *Draft) needCurves() {
	if d.curves != nil {
		return
	}
	d.curves, d.FrameBytes = delivery.Curves(d.Propagation.FrameBytes, d.Propagation.FadingDB), d.Propagation.FrameBytes
	if d.Propagation.FadingDB == 0 {
		d.LengthExponent = new(1.0) // as the curves assume
	}
	for _, curve := range d.curves {
		d.SpareRates = append(d.SpareRates, curve.RateMbps)
	}
}

// AddSNR adds a link at the slowest rate, and at each other at which anything arrives, or may have before.
func (d *Draft) AddSNR(link Link, snrDB float64) error {
	d.needCurves()
	if !math.IsInf(snrDB, 0) {
		d.AddSignal(Signal{Link: link, SNRdB: &snrDB})
	}
	for i, curve := range d.curves {
		if link.RateMbps, link.P = curve.RateMbps, curve.At(snrDB); i > 0 && (link.P == 0 && !d.mayBeTimed() || link.From == link.To) {
			continue
		}
		if err := d.Add(link); err != nil {
			return err
		}
	}
	return nil
}

// reachSquared also notes that links come from positions.
func (d *Draft) reachSquared() float64 {
	d.needCurves()
	d.placed = true
	return math.Pow(10, (d.Propagation.SNRAt1mDB-d.curves[0].LeastDB)/(5*d.Propagation.Exponent))
}

func squaredDistance(a, b Place) float64 {
	x, y, z := a.X-b.X, a.Y-b.Y, a.Z-b.Z
	return x*x + y*y + z*z
}

func (d *Draft) snrAt(squaredDistance float64) float64 {
	return d.Propagation.SNRAt1mDB - 5*d.Propagation.Exponent*math.Log10(max(squaredDistance, 1))
}
