package field

import (
	"math"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

// A Value is a cell or an attribute. It has no Scale if it is absent.
type Value struct {
	*Scale
	Text string
}

// Values are those of one row or edge.
type Values [Roles]Value

// Best returns the role that gives p, or Unknown.
func (of *Values) Best() Role {
	for role := Delivery; role <= SNR; role++ {
		if of[role].Scale != nil {
			return role
		}
	}
	return Unknown
}

// A Reading is a link whose values have been understood.
type Reading struct {
	draft.Link // with the SNR in place of P, if BySNR
	// Back is the reverse direction's p, if Paired.
	Back                float64
	BySNR, Paired, Down bool
	// These stand beside p. A row that IsOverlap has been added, and is no link.
	SNRdB, Defers *float64
	IsOverlap     bool
}

// Read fills in the rate and the value of a link that has its ends and its line.
func (r *Reading) Read(d *draft.Draft, of *Values) (err error) {
	if of[Beside].Text != "" {
		return r.readOverlap(d, of)
	}
	role := of.Best()
	r.BySNR, r.Down = role == SNR, strings.EqualFold(of[Status].Text, "down")
	// olsrd goes on reporting the qualities of a link that it has given up.
	if cost := of[ETX]; role == NLQ && cost.Scale != nil {
		p, err := cost.Read(d, r.Line, cost.Text)
		r.Down = r.Down || err == nil && p == 0
	}
	switch r.RateMbps, err = ReadRate(d, r.Line, of[Rate].Text); {
	case r.Down:
		if d.Down.Add(r.Line); r.BySNR {
			r.P = math.Inf(-1)
		}
	case err != nil || role == Unknown:
	case r.BySNR:
		return r.readSNR(d, of[SNR].Text)
	default:
		if err = r.readP(d, of, role); err == nil {
			err = r.readSignal(d, of)
		}
	}
	return err
}

func (r *Reading) readSNR(d *draft.Draft, text string) error {
	// Lower values are likelier to be signal strengths in dBm.
	const least, most = -50, 200
	var ok bool
	if r.P, ok = Signed(text, decibels); !ok || r.P < least || r.P > most {
		return d.Errorf(r.Line, "the SNR is %s, but must be a number of dB from %d to %d; subtract the noise from a signal in dBm, or leave the link out", Show(text), least, most)
	} else if r.RateMbps > 0 {
		return d.Errorf(r.Line, "an SNR gives a link at every rate; remove the rates, and give each link once")
	}
	return nil
}

func (r *Reading) readP(d *draft.Draft, of *Values, role Role) (err error) {
	if of[role].FirstUse == 0 {
		of[role].FirstUse = r.Line
	}
	back := of[LQ]
	if r.Paired = role == SourceTQ || role == NLQ && back.Scale != nil; role == SourceTQ {
		back = of[TargetTQ]
	}
	if r.P, err = of[role].Read(d, r.Line, of[role].Text); err == nil && r.Paired && back.Scale != nil {
		r.Back, err = back.Read(d, r.Line, back.Text)
	}
	// A loss beside p must agree with it, up to rounding, unless it is no probability at all but a count or decibels.
	const rounding = 0.0101
	if loss := of[Loss]; err == nil && role == Delivery && loss.Scale != nil {
		if implied, err := loss.Read(d, r.Line, loss.Text); err == nil && math.Abs(implied-r.P) > rounding {
			return d.Errorf(r.Line, "p is %v and %s is %s, which do not add up to 1, so it is ambiguous which counts; remove or rename one", r.P, loss.Name, Show(loss.Text))
		}
	}
	return err
}

// Add adds the link, but not the way back.
func (r *Reading) Add(d *draft.Draft) error {
	if r.IsOverlap {
		return nil
	} else if r.BySNR {
		return d.AddSNR(r.Link, r.P)
	}
	d.AddSignal(draft.Signal{Link: r.Link, SNRdB: r.SNRdB, Defers: r.Defers})
	return d.Add(r.Link)
}

// ReadRate returns Mb/s, or 0 for no text.
func ReadRate(d *draft.Draft, line int, text string) (float64, error) {
	if text == "" {
		return 0, nil
	}
	mbps, _ := Signed(text, rateUnit)
	if !(mbps > 0) || math.IsInf(mbps, 0) {
		return 0, d.Errorf(line, "rate_mbps is %s, but a rate is a positive number of Mb/s", Show(text))
	}
	return mbps, nil
}
