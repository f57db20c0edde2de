package daemon

import (
	"errors"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/internal/sounding"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/deployed"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/run"
)

// work is what a job puts on the radio: a run of an algorithm, or a sounding.
type work struct {
	station drivers.Station
	length  time.Duration
	// read is called at each of readAt, which count from the start of the job.
	readAt []time.Duration
	read   func() run.Reading
	// account is called at every run.AccountInterval, and is nil if there are no packets.
	account func() run.Account
	finish  func(*run.End)
	// measure gives it an instrument, and is nil if it has no use for one.
	measure func(chip string, instrument protocol.Meter)
	tunnels tunnels
	// converge is how long the controller may wait for routes before it starts.
	converge time.Duration
}

func newWork(r api.PrepareRequest, device drivers.Description) (*work, error) {
	if r.Sounding != nil {
		station, err := sounding.New(r.Sounding, r.Self, uint32(r.Job), r.Settings.PHY.RatesMbps())
		return &work{station: station, length: r.Sounding.Length, finish: func(end *run.End) { end.Sounding = station.Report() }}, err
	}
	s := r.Scenario
	if s == nil {
		return nil, errors.New("the job has neither a scenario nor a sounding")
	}
	player, err := agent.NewPlayer(s, r.Self, device.Tier, uint32(r.Job))
	if err == nil {
		err = agent.CheckDevice(s, device)
	}
	if err != nil {
		return nil, err
	}
	w := &work{
		station: player, length: s.Length(), read: player.Reading, measure: player.Measure,
		account: player.Account, finish: func(end *run.End) { end.Report = player.Report() },
	}
	if setup := deployed.SetupOf(s.Algorithm); setup != nil {
		w.converge = setup.Converge
	}
	for at := range s.SampleTimes() {
		w.readAt = append(w.readAt, s.Warmup+at)
	}
	return w, w.tunnels.connect(player, agent.TunnelEnds(s), r.Self, r.FrameKey)
}
