package nic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/nic/internal/nl80211"
)

// port is an open radio.
type port struct {
	lease   *lease
	socket  socket
	others  *others
	info    drivers.Info
	address [6]byte
	// bss is the id in the addresses of its run's stations, if it is one.
	bss uint32

	parser                     dot11.Parser
	dropped, malformed, badFCS atomic.Int64

	sending  sync.Mutex
	injector *dot11.Injector
	outgoing []byte

	// failure ends all sending and reading: the first fatal error, or net.ErrClosed.
	failure atomic.Pointer[error]

	// survey counts from the port's opening. wanted asks for a new one.
	survey       atomic.Pointer[nl80211.Survey]
	wanted       chan struct{}
	stopWatching func()

	// control guards the lease, and what follows.
	control sync.Mutex
	closed  bool
	last    nl80211.Survey
}

func openPort(l *lease, s drivers.Settings) (*port, error) {
	socket, err := listen(l.monitor.Index)
	if err != nil {
		return nil, l.explain(l.radio, "opening a packet socket", err)
	}
	p, err := newPort(l, socket, s)
	if err == nil {
		p.others, err = listenToOthers(l.monitor.Index)
	}
	if err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	if p.last.Observed > 0 {
		ctx, cancel := context.WithCancel(context.Background())
		var watcher sync.WaitGroup
		watcher.Go(func() { p.watchBusy(ctx) })
		p.stopWatching = func() { cancel(); watcher.Wait() }
	}
	return p, nil
}

func newPort(l *lease, socket socket, s drivers.Settings) (p *port, err error) {
	p = &port{
		lease:  l,
		socket: socket,
		info:   drivers.Info{Tier: l.radio.tier(), PHY: s.PHY, RateMbps: s.RateMbps, RatesMbps: s.PHY.RatesMbps(), Access: s.Access},
		wanted: make(chan struct{}, 1), stopWatching: func() {},
		address: [6]byte(l.radio.address),
	}
	if s.Access == 0 && l.radio.hasChip() {
		p.info.Access = s.PHY.AdapterTiming().Access()
	}
	if s.BSS != nil {
		p.bss, p.address = s.BSS.ID, dot11.StationAddress(s.BSS.ID, s.Address)
	}
	p.survey.Store(new(nl80211.Survey))
	p.addSurvey()
	p.injector, err = dot11.NewInjector(p.address, s.PHY)
	return p, err
}

func (p *port) Info() drivers.Info { return p.info }

func (p *port) Send(frame []byte, rateMbps float64) error {
	return p.inject(frame, drivers.Tx{RateMbps: rateMbps})
}

func (p *port) inject(frame []byte, tx drivers.Tx) (err error) {
	if failure := p.failure.Load(); failure != nil {
		return *failure
	}
	if len(frame) > drivers.MaxFrameBytes {
		return fmt.Errorf("a frame has at most %d bytes, not %d", drivers.MaxFrameBytes, len(frame))
	}
	p.sending.Lock()
	defer p.sending.Unlock()
	if tx.RateMbps = cmp.Or(tx.RateMbps, p.info.RateMbps); tx.Unicast {
		p.outgoing, err = p.injector.AppendUnicast(p.outgoing[:0], dot11.StationAddress(p.bss, tx.To), tx, frame)
	} else {
		p.outgoing, err = p.injector.Append(p.outgoing[:0], tx.RateMbps, frame)
	}
	if err != nil {
		return err
	}
	switch err := p.socket.write(p.outgoing); {
	case err == nil:
		return nil
	case errors.Is(err, unix.ENOBUFS) || errors.Is(err, unix.EAGAIN):
		return drivers.ErrBusy
	case errors.Is(err, unix.EMSGSIZE):
		return fmt.Errorf("%v takes no frame of %d bytes: use smaller packets", p.lease.radio, len(frame))
	default:
		return p.fail("sending", err)
	}
}

func (p *port) Read(e *drivers.Event) error {
	_, err := p.next(e)
	return err
}

// next waits for an event, and also returns what its headers say.
func (p *port) next(e *drivers.Event) (dot11.Frame, error) {
	for {
		if failure := p.failure.Load(); failure != nil {
			return dot11.Frame{}, *failure
		}
		captured, err := p.socket.read()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return dot11.Frame{}, err
		} else if err != nil {
			return dot11.Frame{}, p.fail("receiving", err)
		}
		f, err := p.parser.Parse(captured)
		body := f.Body
		switch {
		case err != nil:
			p.malformed.Add(1)
			continue
		case f.Uncut != nil:
			// Either damaged or without the FCS it claims: the frame's own checksum decides.
			body = f.Uncut
		case f.BadFCS:
			p.badFCS.Add(1)
			continue
		}
		// Neither our own frame heard again nor another program's echo is an event.
		if body != nil && f.Echo == (f.Transmitter == p.address) {
			*e = drivers.Event{Echo: f.Echo, Frame: body, Rx: f.Rx, Captured: captured}
			return f, nil
		}
	}
}

// fail finds the cause of the port's first fatal error, and returns that from then on.
func (p *port) fail(doing string, err error) error {
	p.control.Lock()
	defer p.control.Unlock()
	if p.failure.Load() == nil {
		p.failure.Store(new(p.lease.explain(p.lease.radio, doing, err)))
	}
	return *p.failure.Load()
}

func (p *port) Load() drivers.Load {
	select {
	case p.wanted <- struct{}{}:
	default:
	}
	load, survey := p.others.load(), p.survey.Load()
	load.Observed, load.Busy = survey.Observed, survey.Busy
	return load
}

// watchBusy reads the busy counter while Load is being called. A reading lists
// every channel and crosses USB, so slow rates take fewer.
func (p *port) watchBusy(ctx context.Context) {
	const framesBetween, typicalFrameBytes = 10, 1000
	for interval := max(drivers.SurveyInterval, framesBetween*p.info.FrameTime(typicalFrameBytes)); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(interval):
		}
		select {
		case <-ctx.Done():
			return
		case <-p.wanted:
			p.control.Lock()
			p.addSurvey()
			p.control.Unlock()
		}
	}
}

func (p *port) Status() (drivers.Status, error) {
	p.control.Lock()
	defer p.control.Unlock()
	if p.closed {
		return drivers.Status{}, net.ErrClosed
	}
	dropped, droppedErr := p.socket.dropped()
	monitor, err := p.lease.inspect()
	p.addSurvey()
	survey := p.survey.Load()
	return drivers.Status{
		Channel:    channelNumber(monitor.Tuning.FrequencyMHz),
		TxPowerDBm: monitor.TxPowerDBm,
		Dropped:    p.dropped.Add(dropped),
		Malformed:  p.malformed.Load(),
		BadFCS:     p.badFCS.Load(),
		Observed:   survey.Observed,
		Busy:       min(survey.Busy, survey.Observed),
		Others:     p.others.heard(),
	}, cmp.Or(err, droppedErr)
}

// addSurvey adds what the radio has counted since it was last asked.
// An interval that is unreadable or spans a reset is left out.
func (p *port) addSurvey() {
	now, err := p.lease.Survey(p.lease.monitor.Index, p.lease.frequencyMHz)
	if err != nil || now.Observed == 0 {
		return
	}
	if observed, busy := now.Observed-p.last.Observed, now.Busy-p.last.Busy; p.last.Observed > 0 && observed >= 0 && busy >= 0 {
		sum := p.survey.Load()
		p.survey.Store(&nl80211.Survey{Observed: sum.Observed + observed, Busy: sum.Busy + busy})
	}
	p.last = now
}

func (p *port) Close() error {
	p.stopWatching()
	p.control.Lock()
	defer p.control.Unlock()
	if p.closed {
		return nil
	}
	p.closed = true
	p.failure.Store(&net.ErrClosed)
	p.others.close()
	return errors.Join(p.socket.Close(), p.lease.release())
}
