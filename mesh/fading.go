package mesh

import (
	"time"

	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// Fading says how a table's losses hang together. The zero value is independent loss.
type Fading struct {
	// Burst is the mean length of a link's outages.
	Burst time.Duration
	// Correlation is the share of frames whose receivers all have the same luck.
	Correlation float64
}

// Fading is what the table's file said, as a survey's does.
func (t *Table) Fading() Fading { return t.fading }

// WithFading returns a copy with another.
func (t *Table) WithFading(f Fading) (*Table, error) {
	if err := valid.Fading(f.burstMS(), f.Correlation); err != nil {
		return nil, err
	}
	copied := t.withLinks(t.links)
	copied.fading, copied.changes = f, t.changes
	return copied, nil
}

func (f Fading) burstMS() float64 { return float64(f.Burst) / float64(time.Millisecond) }

// FadingOf takes the figures as files give them.
func FadingOf(burstMS, correlation float64) Fading {
	return Fading{time.Duration(burstMS*float64(time.Millisecond) + 0.5), correlation}
}
