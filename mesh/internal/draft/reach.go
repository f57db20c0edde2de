package draft

import (
	"cmp"
	"math"
	"slices"
)

// Signal is what one row says of a pair of nodes besides p. What is nil is not given.
type Signal struct {
	Link
	SNRdB, Defers *float64
}

// Overlap is a row about a link while a second node sends.
type Overlap struct {
	Link
	Beside   int32
	Survival float64
}

// AddSignal keeps a row's signal, if it has one.
func (d *Draft) AddSignal(s Signal) {
	if s.From != s.To && (s.SNRdB != nil || s.Defers != nil) {
		d.Signals = append(d.Signals, s)
	}
}

// finishReach takes renumbered rows, and leaves one signal for each pair. A table over time keeps none, since they would not follow its links.
func (d *Draft) finishReach(timed bool) error {
	if timed {
		if len(d.Signals) > 0 && len(d.curves) == 0 {
			d.Notef(0, "the signals are not used, since they would not follow the links over time; the medium infers them from p")
		}
		d.Signals, d.Overlaps = nil, nil
	}
	slices.SortStableFunc(d.Signals, func(a, b Signal) int { return compareLinks(a.Link, b.Link) })
	var merged []Signal
	for rest := d.Signals; len(rest) > 0; {
		pair, sum, weight := Signal{Link: rest[0].Link}, 0.0, 0.0
		for ; len(rest) > 0 && compareEnds(rest[0].Link, pair.Link) == 0; rest = rest[1:] {
			// A signal is a mean over the frames that arrived, so a rate that delivered few says little.
			const leastWeight = 1e-6
			if pair.Defers = cmp.Or(pair.Defers, rest[0].Defers); rest[0].SNRdB != nil {
				sum, weight = sum+float64(*rest[0].SNRdB*max(rest[0].P, leastWeight)), weight+max(rest[0].P, leastWeight)
			}
		}
		if weight > 0 {
			pair.SNRdB = new(math.Round(100*sum/weight) / 100)
		}
		merged = append(merged, pair)
	}
	d.Signals = merged
	order := func(a, b Overlap) int { return cmp.Or(compareEnds(a.Link, b.Link), cmp.Compare(a.Beside, b.Beside)) }
	slices.SortStableFunc(d.Overlaps, order)
	for i, o := range d.Overlaps {
		if o.From == o.To || o.Beside == o.From || o.Beside == o.To {
			return d.Errorf(o.Line, "from, to and beside must be three different nodes")
		} else if i > 0 && order(o, d.Overlaps[i-1]) == 0 {
			return d.Errorf(o.Line, "this link beside %q is on line %d too; keep one of them", d.Names[o.Beside], d.Overlaps[i-1].Line)
		}
	}
	return nil
}
