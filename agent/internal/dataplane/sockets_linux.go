package dataplane

import (
	"cmp"
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/mesh"
)

// sockets are a port on the two that a sandbox hands over: UDP for the run's frames, and the monitor if it is up.
type sockets struct {
	info         drivers.Info
	udp, monitor *os.File
	injector     *dot11.Injector
	self         mesh.NodeID

	events, outgoing chan drivers.Event
	failures         chan error
	closed           chan struct{}
	workers          sync.WaitGroup
}

func (s *sockets) open(files []*os.File, settings drivers.Settings, sinks int) (err error) {
	// The buffer bounds what a saturated source has waiting in the kernel, at about 16 packets for each sink.
	const bytesPerSink, receiveBytes = 18 << 10, 4 << 20
	s.udp, s.self = files[0], settings.Address
	s.events, s.outgoing, s.failures = make(chan drivers.Event, 64), make(chan drivers.Event, drivers.QueueDepth), make(chan error, len(files))
	s.workers.Go(s.write)
	s.workers.Go(func() { s.listen(s.udp, s.fromUDP) })
	if len(files) > 1 {
		s.monitor = files[1]
		s.workers.Go(func() { s.listen(s.monitor, fromMonitor) })
	}
	s.injector, err = dot11.NewInjector(dot11.StationAddress(settings.BSS.ID, s.self), settings.PHY)
	return cmp.Or(err, control(s.udp, func(fd int) error {
		return cmp.Or(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, bytesPerSink*max(sinks, 1)), unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBytes))
	}))
}

func control(file *os.File, f func(fd int) error) (err error) {
	raw, rawErr := file.SyscallConn()
	if rawErr == nil {
		rawErr = raw.Control(func(fd uintptr) { err = f(int(fd)) })
	}
	return cmp.Or(rawErr, err)
}

func (s *sockets) listen(file *os.File, event func([]byte) drivers.Event) {
	const longestCapture = 12 << 10
	for received := make([]byte, longestCapture); ; {
		size, err := file.Read(received)
		if errors.Is(err, io.EOF) {
			continue // an empty datagram looks like the end of a file
		} else if err != nil {
			s.failures <- err
			return
		}
		if !s.post(event(slices.Clone(received[:size]))) {
			return
		}
	}
}

func (s *sockets) fromUDP(frame []byte) drivers.Event {
	return drivers.Event{Frame: frame, Rx: drivers.Rx{Unicast: true, To: s.self}}
}

// fromMonitor passes on the echoes of what was injected. All else is only for captures.
func fromMonitor(captured []byte) drivers.Event {
	if f, err := new(dot11.Parser).Parse(captured); err == nil && f.Echo {
		return drivers.Event{Echo: true, Frame: f.Body, Captured: captured}
	}
	return drivers.Event{Captured: captured}
}

func (s *sockets) Info() drivers.Info { return s.info }

func (*sockets) Load() drivers.Load { return drivers.Load{} }

func (s *sockets) Read(event *drivers.Event) (err error) {
	select {
	case *event = <-s.events:
	case err = <-s.failures:
	case <-s.closed:
		err = net.ErrClosed
	}
	return err
}

func (s *sockets) Send(frame []byte, rateMbps float64) error {
	injected, err := s.injector.Append(nil, cmp.Or(rateMbps, s.info.RateMbps), frame)
	if err == nil {
		err = control(s.monitor, func(fd int) error { return unix.Send(fd, injected, 0) })
	}
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.ENOBUFS) {
		return drivers.ErrBusy
	}
	return err
}

// SendUnicast never blocks, since a radio has no more frames than outgoing holds.
func (s *sockets) SendUnicast(frame []byte, tx drivers.Tx) error {
	s.outgoing <- drivers.Event{Echo: true, Frame: slices.Clone(frame), Rx: drivers.Rx{Unicast: true, To: tx.To}}
	return nil
}

// write waits for room in the socket, so a frame's outcome comes when the kernel has taken it.
func (s *sockets) write() {
	raw, _ := s.udp.SyscallConn() // it fails only for a nil file
	for {
		var outcome drivers.Event
		select {
		case outcome = <-s.outgoing:
		case <-s.closed:
			return
		}
		// Any other error is for a route that is missing, prohibited or a black hole.
		_ = raw.Write(func(fd uintptr) bool {
			err := unix.Sendto(int(fd), outcome.Frame, 0, &unix.SockaddrInet4{Addr: addressOf(outcome.Rx.To).As4(), Port: dataPort})
			outcome.Acked = err == nil
			return !errors.Is(err, unix.EAGAIN)
		})
		if !s.post(outcome) {
			return
		}
	}
}

func (s *sockets) post(event drivers.Event) (open bool) {
	select {
	case s.events <- event:
		return true
	case <-s.closed:
		return false
	}
}

func (s *sockets) shut() {
	close(s.closed)
	_, _ = s.udp.Close(), s.monitor.Close() // either may be nil
	s.workers.Wait()
}
