package daemon

import (
	"context"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/run"
)

func (s *service) Describe(_ context.Context, r api.DescribeRequest) (reply api.Description, err error) {
	reply = api.Description{Node: s.node, Version: run.Release(), Level: api.Level}
	reply.Machine, reply.Relays = describeMachine(s.config.supply, s.config.StateDir), s.relays.states()
	for _, algorithm := range protocol.All() {
		reply.Algorithms = append(reply.Algorithms, algorithm.Name)
	}
	if reply.Radio, err = s.config.Device(s.node, r.Radio).Describe(); err != nil {
		reply.Radio, reply.RadioError = drivers.Description{}, err.Error()
		// A radio that is lent to the kernel's protocol is out of sight.
		if j := s.currentJob(); j != nil && j.kernel != nil && !j.isDone() {
			reply.Radio, reply.RadioError = j.radio, ""
		}
	}
	if r.Meter != nil {
		if err := power.Probe(*r.Meter); err != nil {
			reply.MeterError = err.Error()
		}
	}
	return reply, nil
}
