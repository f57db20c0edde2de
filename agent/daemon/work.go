package daemon

import (
	"errors"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/internal/sounding"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/convert"
	"github.com/overhear-testbed/overhear/mesh"
)

// work is what a job puts on the radio: a run of an algorithm, or a sounding.
type work struct {
	station drivers.Station
	length  time.Duration
	// read is called at each of readAt, which count from the start of the job.
	readAt []time.Duration
	read   func() *api.Reading
	// account is called at every fates.Interval, and is nil if there are no packets.
	account func() *api.Account
	finish  func(*api.End)
	// measure gives it an instrument, and is nil if it has no use for one.
	measure func(chip string, instrument protocol.Meter)
	tunnels tunnels
}

func newWork(r *api.PrepareRequest, tier drivers.Tier) (*work, error) {
	self, run := mesh.NodeID(r.GetSelf()), uint32(r.GetJob())
	if plan := r.GetSounding(); plan != nil {
		station, err := sounding.New(plan, self, run, drivers.PHY(r.GetSettings().GetPhy()).RatesMbps())
		return &work{
			station: station, length: time.Duration(plan.GetLengthNs()),
			finish: func(end *api.End) { end.Result = &api.End_Sounding{Sounding: station.Report()} },
		}, err
	}
	if r.GetScenario() == nil {
		return nil, errors.New("this agent does not know that kind of job; upgrade it")
	}
	scenario, err := convert.ToScenario(r.GetScenario())
	if err != nil {
		return nil, err
	}
	player, err := agent.NewPlayer(scenario, self, tier, run)
	if err != nil {
		return nil, err
	}
	w := &work{
		station: player, length: scenario.Warmup + scenario.Duration, readAt: slices.Collect(scenario.SampleTimes()), read: player.Reading, measure: player.Measure,
		account: player.Account, finish: func(end *api.End) { end.Result = &api.End_Report{Report: player.Report()} },
	}
	for i := range w.readAt {
		w.readAt[i] += scenario.Warmup
	}
	return w, w.tunnels.connect(player, scenario.TunnelEnds(), self, r.GetFrameKey())
}
