// Package medium models a shared channel. It joins a way of channel access (package
// mac: who sends when) to a model of reception (package phy: who senses and who receives).
// It has no clock. Its owner asks when the next event is due and steps it then,
// in virtual or in real time. It never looks inside a frame.
package medium

import (
	"cmp"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/mac"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/mesh"
)

// Medium is one channel. It is not safe for concurrent use.
type Medium struct {
	*mac.Channel
	links     *phy.Links
	reception phy.Model
}

// Stats counts what no node can see.
type Stats struct {
	// Collisions counts receptions that would have succeeded but for another
	// transmission, the receiver's own included.
	Collisions int64
	// InexactSlots counts the slots in which MaxWeight ran out of search steps
	// and used the heaviest set it had found.
	InexactSlots int64
}

// New returns an idle medium with no station attached.
func New(table *mesh.Table, config Config, seed uint64) (*Medium, error) {
	info, err := config.Describe(table)
	if err != nil {
		return nil, err
	}
	if config.AnyRate {
		info.RatesMbps = slices.Concat(drivers.PHY11b.RatesMbps(), drivers.PHY11a.RatesMbps(), drivers.PHY11n.RatesMbps())
	}
	links, err := phy.NewLinks(table, info.RatesMbps, config.Propagation, stream.New(seed, "loss", 0))
	if err != nil {
		return nil, err
	}
	m := &Medium{links: links, reception: phy.NewGraph(links)}
	if config.Model == phy.SINR {
		m.reception = phy.NewSINR(links, info, stream.New(cmp.Or(config.Site, seed), "site", 0).Uint64())
	}
	if rng := stream.New(seed, "access", 0); config.MAC == DCF {
		m.Channel = mac.NewDCF(info, links, m.reception, rng)
	} else {
		m.Channel = mac.NewSlotted(info, links, config.Schedule, rng)
	}
	return m, nil
}

// Stats returns the counts so far.
func (m *Medium) Stats() Stats {
	return Stats{Collisions: m.reception.Collisions(), InexactSlots: m.InexactSlots()}
}

// SetTable replaces the links from the next frame on. The nodes stay the same.
func (m *Medium) SetTable(table *mesh.Table) error { return m.links.SetTable(table) }
