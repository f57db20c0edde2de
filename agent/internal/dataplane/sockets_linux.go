package dataplane

import (
	"cmp"
	"errors"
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

	// Outcomes have a queue of their own, which never fills, since the radio is locked while they are made.
	heard, outcomes chan drivers.Event
	failures        chan error
	closed          chan struct{}
	reading         sync.WaitGroup
}

func (s *sockets) open(files []*os.File, settings drivers.Settings, sinks int) (err error) {
	// The buffer bounds what a saturated source has waiting in the kernel, at about 16 packets for each sink.
	const bytesPerSink, receiveBytes = 18 << 10, 4 << 20
	s.udp, s.self = files[0], settings.Address
	s.heard, s.outcomes, s.failures = make(chan drivers.Event, 64), make(chan drivers.Event, drivers.QueueDepth), make(chan error, len(files))
	s.reading.Go(func() { s.listen(s.udp, s.fromUDP) })
	if len(files) > 1 {
		s.monitor = files[1]
		s.reading.Go(func() { s.listen(s.monitor, fromMonitor) })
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
		if size == 0 && !errors.As(err, new(*os.PathError)) {
			continue // an empty datagram looks like the end of a file
		} else if err != nil {
			s.failures <- err
			return
		}
		select {
		case s.heard <- event(slices.Clone(received[:size])):
		case <-s.closed:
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
	case *event = <-s.outcomes:
	case *event = <-s.heard:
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

func (s *sockets) SendUnicast(frame []byte, tx drivers.Tx) error {
	err := control(s.udp, func(fd int) error {
		return unix.Sendto(fd, frame, 0, &unix.SockaddrInet4{Addr: addressOf(tx.To).As4(), Port: dataPort})
	})
	// The kernel's errors are for a route that is missing, unreachable, prohibited or a black hole.
	if _, isKernels := errors.AsType[unix.Errno](err); errors.Is(err, unix.EAGAIN) {
		return drivers.ErrBusy
	} else if err != nil && !isKernels {
		return err
	}
	s.outcomes <- drivers.Event{Echo: true, Frame: slices.Clone(frame), Acked: err == nil, Rx: drivers.Rx{Unicast: true, To: tx.To}}
	return nil
}

func (s *sockets) shut() {
	close(s.closed)
	_, _ = s.udp.Close(), s.monitor.Close() // either may be nil
	s.reading.Wait()
}
