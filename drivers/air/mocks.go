package air

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/air/mt7612u"
	"github.com/overhear-testbed/overhear/drivers/internal/quickio"
	"github.com/overhear-testbed/overhear/mesh"
)

// Mocks is the front end for mock USB adapters. Node i has the one with [mt7612u.Address] i.
type Mocks struct {
	air   *Air
	chips []*mt7612u.Chip
	// timing is the last sender's. The model has only one for the whole channel.
	timing atomic.Pointer[drivers.Timing]
	// inRange is used with the Air locked.
	inRange []*mt7612u.Chip
}

// NewMocks gives each node an adapter whose transmit FIFO holds depth frames.
func (a *Air) NewMocks(depth int) *Mocks {
	m := &Mocks{air: a}
	for node := range a.table.Len() {
		m.chips = append(m.chips, mt7612u.New(node, depth, mockNode{m, mesh.NodeID(node)}))
	}
	return m
}

// Serve plugs the adapters into this machine, calls ready once the kernel has a
// radio for each, and carries their frames until ctx ends. It then unplugs them.
func (m *Mocks) Serve(ctx context.Context, ready func()) error {
	group, serving := errgroup.WithContext(ctx)
	group.Go(func() error {
		for port, chip := range m.chips {
			cable, err := mt7612u.Plug(serving, port)
			if err != nil {
				return err
			}
			context.AfterFunc(serving, func() { _ = cable.Close() })
			conn, err := quickio.Wrap(cable)
			if err != nil {
				return err
			}
			group.Go(func() error { return chip.Serve(conn) })
		}
		for _, chip := range m.chips {
			if err := chip.AwaitDriver(serving); err != nil {
				return err
			}
		}
		ready()
		return nil
	})
	if err := group.Wait(); !errors.Is(ctx.Err(), context.Canceled) {
		return err
	}
	return nil
}

// States says what the driver has made of each node's adapter.
func (m *Mocks) States() (states []mt7612u.State) {
	for _, chip := range m.chips {
		states = append(states, chip.State())
	}
	return states
}

// mockNode is the medium of one adapter.
type mockNode struct {
	*Mocks
	id mesh.NodeID
}

func (n mockNode) Transmit(f *mt7612u.Frame) {
	if last := n.timing.Load(); last == nil || *last != f.Timing {
		n.timing.Store(new(f.Timing))
		n.air.setTiming(f.Timing)
	}
	const fcsBytes = 4
	n.air.submit(n.id, drivers.Tx{Bytes: len(f.Bytes) + fcsBytes - drivers.FramingBytes, RateMbps: f.RateMbps}, mockFrame{n.Mocks, f})
}

func (n mockNode) Busy() time.Duration { return n.air.busy(n.id) }

func (n mockNode) Fail(err error) { n.air.fail(err) }

type mockFrame struct {
	*Mocks
	frame *mt7612u.Frame
}

func (f mockFrame) finish(hearers []mesh.NodeID) error {
	f.inRange = f.inRange[:0]
	for _, node := range hearers {
		f.inRange = append(f.inRange, f.chips[node])
	}
	return f.frame.End(f.inRange)
}
