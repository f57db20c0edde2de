package results

import (
	"time"
)

// Origin is the campaign in whose folder a run was made. It decides where the run's points lie in a time series.
type Origin struct {
	Name    string    `json:"name"`
	Started time.Time `json:"started"`
	// MeasuredFrom, if set, is the run's time in a series, which that campaign's order of runs no longer tells.
	MeasuredFrom time.Time `json:"measured_from,omitzero"`
}

// OriginOf returns a run's, which is this campaign unless the run was merged into it.
func (c *Campaign) OriginOf(run *Run) Origin {
	if origin, merged := c.Origins[originKey(run)]; merged {
		return origin
	}
	return c.ownOrigin()
}

func (c *Campaign) ownOrigin() Origin {
	if c.Grown.IsZero() {
		return Origin{Name: c.Name, Started: c.Started}
	}
	return Origin{Name: c.Name, Started: c.Grown}
}

// SetOrigin stores only an origin that is not this campaign.
func (c *Campaign) SetOrigin(run *Run, origin Origin) {
	key := originKey(run)
	if delete(c.Origins, key); origin.Name == c.Name && origin.Started.Equal(c.ownOrigin().Started) && origin.MeasuredFrom.IsZero() {
		return
	}
	if c.Origins == nil {
		c.Origins = map[string]Origin{}
	}
	c.Origins[key] = origin
}

// originKey tells a testbed's run from the superseded ones of its id.
func originKey(run *Run) string {
	if run.Ended.IsZero() {
		return run.ID
	}
	return run.ID + "@" + run.Ended.UTC().Format(time.RFC3339Nano)
}
