package daemon

import (
	"context"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/convert"
	"github.com/overhear-testbed/overhear/internal/run"
)

func (s *service) Describe(_ context.Context, r *api.DescribeRequest) (*api.DescribeResponse, error) {
	reply := &api.DescribeResponse{Node: s.node, Version: run.Release(), ApiLevel: api.Level, Machine: describeMachine(s.config.supply, s.config.StateDir)}
	for _, algorithm := range protocol.All() {
		reply.Algorithms = append(reply.Algorithms, algorithm.Name)
	}
	if description, err := s.config.Device(s.node, r.GetRadio()).Describe(); err != nil {
		reply.RadioError = err.Error()
	} else {
		reply.Radio = describeRadio(description)
	}
	if meter := r.GetMeter(); meter != nil {
		if err := power.Probe(convert.ToMeter(meter)); err != nil {
			reply.MeterError = err.Error()
		} else {
			reply.Meter = meter.GetChip()
		}
	}
	reply.Relays = s.relays.states()
	return reply, nil
}

func describeRadio(d drivers.Description) *api.Radio {
	radio := &api.Radio{Tier: string(d.Tier), Name: d.Name, Address: d.Address, Driver: d.Driver, Firmware: d.Firmware, Country: d.Country, OwnAccess: d.OwnAccess}
	for _, c := range d.Channels {
		radio.Channels = append(radio.Channels, &api.Channel{
			Number: int32(c.Number), FrequencyMhz: int32(c.FrequencyMHz), MaxPowerDbm: int32(c.MaxPowerDBm), Restriction: c.Restriction,
		})
	}
	for _, link := range d.OtherLinks {
		radio.OtherLinks = append(radio.OtherLinks, &api.OtherLink{Name: link.Name, CentreMhz: int32(link.CentreMHz), WidthMhz: int32(link.WidthMHz)})
	}
	return radio
}
