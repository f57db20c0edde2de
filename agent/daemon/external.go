package daemon

import (
	"cmp"
	"context"
	"errors"
	"time"

	"connectrpc.com/connect"
	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/internal/dataplane"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func (c *Config) node(s *run.Scenario, self mesh.NodeID) dataplane.Node {
	return dataplane.Node{Scenario: s, Self: self, Programs: c.Programs, Secrets: []string{c.Credentials, c.StateDir}}
}

// open takes the radio, and prepares all that runs beside the agent.
func (j *job) open(r api.PrepareRequest, device drivers.Device, config Config) (err error) {
	r.Settings.Address = r.Self
	// The low half is in every frame, where a lab's medium looks for it.
	id := uint32(r.Job >> 32)
	s, node := r.Scenario, config.node(r.Scenario, r.Self)
	if node.Fail = j.cancel; r.Sounding == nil {
		r.Settings.BSS = agent.BSS(s, j.radio.Tier, id)
	} else if r.Sounding.HasUnicast() {
		r.Settings.BSS = &drivers.BSS{ID: id, RatesMbps: []float64{r.Settings.RateMbps}}
	}
	if r.Sounding != nil || !s.Algorithm.Algorithm().Kernel {
		j.port, err = device.Open(r.Settings)
	} else if j.kernel, err = node.OpenKernel(device, r.Settings, j.radio.Tier, r.Capture); err == nil {
		j.port, j.parts = j.kernel, append(j.parts, j.kernel)
	}
	if err != nil {
		return err
	}
	for _, end := range j.tunnels.ends {
		if end.Program == "" {
			continue
		}
		application, err := node.OpenApplication(end)
		if err != nil {
			return errors.Join(err, j.closeParts(), j.port.Close())
		}
		j.parts, j.tunnels.devices[end.Device] = append(j.parts, application), application.Device()
	}
	return nil
}

func (j *job) closeParts() (err error) {
	for _, part := range j.parts {
		if part != dataplane.Part(j.kernel) { // that one is the port
			err = errors.Join(err, part.Close())
		}
	}
	return err
}

// finishParts stops all programs at once, so that none goes on measuring while another ends.
func (j *job) finishParts(report *run.NodeReport) error {
	var stopping errgroup.Group
	reports := make([]run.NodeReport, len(j.parts))
	for i, part := range j.parts {
		stopping.Go(func() error { return part.Finish(&reports[i]) })
	}
	err := stopping.Wait()
	for _, r := range reports {
		report.Kernel, report.Programs = cmp.Or(report.Kernel, r.Kernel), append(report.Programs, r.Programs...)
	}
	return err
}

func (s *service) Vet(_ context.Context, r api.VetRequest) (rpc.Empty, error) {
	err := errors.New("the request has no scenario, or no node of it")
	if r.Scenario != nil && r.Scenario.Topology != nil && r.Self >= 0 && int(r.Self) < r.Scenario.Topology.Len() {
		err = agent.Validate(r.Scenario)
	}
	if err == nil {
		err = s.config.node(r.Scenario, r.Self).Vet()
	}
	if err != nil {
		return rpc.Empty{}, connect.NewError(connect.CodeFailedPrecondition, err)
	}
	return rpc.Empty{}, nil
}

func (s *service) Converge(_ context.Context, r api.ConvergeRequest) (took *time.Duration, err error) {
	if err := s.requireLease(r.Holder); err != nil {
		return nil, err
	}
	err = errNotPrepared
	if j := s.currentJob(); j != nil && j.id == r.Job && j.kernel != nil {
		// A daemon's crash is also why the call fails, and says more.
		if took, err = j.kernel.Converge(); j.ctx.Err() != nil {
			err = context.Cause(j.ctx)
		}
	}
	if err != nil {
		return nil, connect.NewError(connect.CodeFailedPrecondition, err)
	}
	return took, nil
}
