package sdr

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/internal/alarm"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/frontend"
)

// port is an open radio. Three goroutines work for it until Close: fetch and decode in receive.go, and transmit in send.go.
type port struct {
	device
	stream     frontend.Stream
	info       drivers.Info
	channel    drivers.Channel
	sampleRate float64

	// alive ends with the first failure, or with net.ErrClosed.
	alive   context.Context
	fail    context.CancelCauseFunc
	workers sync.WaitGroup
	close   func() error
	alarm   *alarm.Alarm

	outgoing chan outgoing
	blocks   chan block
	// spare holds buffers for blocks, and backlog counts the samples that wait in them.
	spare   chan []complex64
	backlog atomic.Int64
	events  chan drivers.Event
	// wanted is set by the first Read. What comes before it is not lost to anybody.
	wanted atomic.Bool

	overruns, dropped, malformed, badFCS atomic.Int64
}

func newPort(d device, stream frontend.Stream, info drivers.Info, channel drivers.Channel, sampleRate float64) (drivers.Port, error) {
	timer, err := alarm.New()
	if err != nil {
		return nil, errors.Join(err, stream.Close())
	}
	p := &port{
		device: d, stream: stream, info: info, channel: channel, sampleRate: sampleRate, alarm: timer,
		outgoing: make(chan outgoing, drivers.QueueDepth), blocks: make(chan block, mostBlocks), spare: make(chan []complex64, spareBlocks),
		events: make(chan drivers.Event, mostEvents),
	}
	p.alive, p.fail = context.WithCancelCause(context.Background())
	p.close = sync.OnceValue(func() error {
		p.fail(net.ErrClosed)
		timer.Close()
		defer p.workers.Wait()
		return stream.Close()
	})
	for _, work := range []func(){p.fetch, p.decode, p.transmit} {
		p.workers.Go(work)
	}
	return p, nil
}

func (p *port) Info() drivers.Info { return p.info }

func (p *port) Read(e *drivers.Event) error {
	p.wanted.Store(true)
	select {
	case *e = <-p.events:
	case <-p.alive.Done():
	}
	return context.Cause(p.alive)
}

// Load is empty: an SDR does not sense the carrier, so others never hold it back.
func (*port) Load() drivers.Load { return drivers.Load{} }

func (p *port) Status() (drivers.Status, error) {
	var losses frontend.Losses
	err := context.Cause(p.alive)
	if err == nil {
		losses, err = p.stream.Losses()
	}
	return drivers.Status{
		Channel: p.channel.Number, Dropped: p.dropped.Load(), Malformed: p.malformed.Load(), BadFCS: p.badFCS.Load(),
		Overruns: losses.Overruns + p.overruns.Load(), Underruns: losses.Underruns,
	}, err
}

func (p *port) Close() error { return p.close() }
