package spec

import (
	"fmt"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Exclude holds the rules by which a run is left out. None looks at what the run delivered.
type Exclude struct {
	ForeignShare *float64 `json:"foreign_share,omitempty" min:"0" max:"1" help:"The most airtime that other networks may take."`
	LateShare    *float64 `json:"late_share,omitempty" min:"0" max:"1" help:"The most of a run in which a host may be behind."`
	CPUShare     *float64 `json:"cpu_share,omitempty" min:"0" max:"1" help:"The most that a host's processors may be busy."`
	ClockErrorMS *float64 `json:"clock_error_ms,omitempty" min:"0" max:"1000000" help:"The most that a clock may be off."`
	KernelDrops  *int     `json:"kernel_drops,omitempty" min:"0" max:"1000000000" help:"The most received frames that a kernel may drop."`
	Throttled    bool     `json:"throttled,omitempty" help:"Whether a throttled processor excludes a run."`
	UnderVoltage bool     `json:"under_voltage,omitempty" help:"Whether under-voltage excludes a run."`
}

// Breaches says which rules the nodes broke. What a node could not measure breaks none.
func (e *Exclude) Breaches(agents []results.Agent) (breaches []string) {
	if e == nil {
		return nil
	}
	for _, a := range agents {
		above := func(key string, value, limit *float64) {
			if value != nil && limit != nil && *value > *limit {
				breaches = append(breaches, fmt.Sprintf("%s: %s was %s, above %g", a.Node, key, show.Number(*value), *limit))
			}
		}
		above("foreign_share", a.ForeignShare, e.ForeignShare)
		above("late_share", &a.LateShare, e.LateShare)
		above("cpu_share", a.CPUShare, e.CPUShare)
		above("clock_error_ms", &a.ClockErrorMS, e.ClockErrorMS)
		if e.KernelDrops != nil && a.KernelDrops > int64(*e.KernelDrops) {
			breaches = append(breaches, fmt.Sprintf("%s: kernel_drops was %d, above %d", a.Node, a.KernelDrops, *e.KernelDrops))
		}
		if e.Throttled && a.Throttled != nil && *a.Throttled {
			breaches = append(breaches, a.Node+": throttled")
		}
		if e.UnderVoltage && a.UnderVoltage != nil && *a.UnderVoltage {
			breaches = append(breaches, a.Node+": under_voltage")
		}
	}
	return breaches
}
