package quickio

import (
	"cmp"
	"errors"
	"io"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Socket wakes its process only when there is something to read. Go's own poller
// also wakes it whenever a sent frame is freed, which is once for every frame.
// Read and Receive have one caller between them, and so have Write and Send.
type Socket struct {
	fd uintptr
	// The poller watches an epoll descriptor, which watches fd. Holding it open keeps fd open.
	epoll   *os.File
	raw     syscall.RawConn
	in, out attempt
	batch   batch
	close   func() error
}

// TakeOver closes a socket, and returns one that carries on in its place.
func TakeOver(conn interface {
	syscall.Conn
	io.Closer
}) (*Socket, error) {
	fd, watcher := -1, -1
	raw, err := conn.SyscallConn()
	if err == nil {
		controlErr := raw.Control(func(old uintptr) { fd, err = unix.FcntlInt(old, unix.F_DUPFD_CLOEXEC, 0) })
		err = cmp.Or(controlErr, err)
	}
	if err = cmp.Or(err, conn.Close()); err == nil {
		watcher, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	}
	if err == nil {
		err = cmp.Or(unix.SetNonblock(watcher, true), unix.EpollCtl(watcher, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN}))
	}
	if err != nil {
		_, _ = unix.Close(fd), unix.Close(watcher) // either may not be open
		return nil, err
	}
	s := &Socket{fd: uintptr(fd), epoll: os.NewFile(uintptr(watcher), "socket")}
	s.close = sync.OnceValue(func() error { return cmp.Or(s.epoll.Close(), unix.Close(fd)) })
	s.in.bind(func(_ uintptr, bytes []byte) (int, error) { return read(s.fd, bytes) })
	s.out.bind(func(_ uintptr, bytes []byte) (int, error) { return write(s.fd, bytes) })
	s.batch.bind(func(uintptr, []byte) (int, error) { return s.batch.receive(s.fd) })
	s.raw, _ = s.epoll.SyscallConn() // fails only for a nil file
	return s, nil
}

// Read waits for bytes of a stream.
func (s *Socket) Read(bytes []byte) (int, error) { return s.in.read(s.raw, bytes) }

// SetReadDeadline ends the waits of Read and Receive at that time.
func (s *Socket) SetReadDeadline(at time.Time) error { return s.epoll.SetReadDeadline(at) }

// Send never waits, and returns EAGAIN if there is no room.
func (s *Socket) Send(bytes []byte) (int, error) {
	s.out.bytes = bytes
	if err := s.raw.Control(s.out.once); err != nil {
		return 0, err
	}
	return s.out.n, s.out.err
}

// Write sends all of the bytes. A full buffer is rare, so it is simply tried again.
func (s *Socket) Write(bytes []byte) (written int, err error) {
	for written < len(bytes) {
		n, err := s.Send(bytes[written:])
		if written += n; errors.Is(err, unix.EAGAIN) {
			time.Sleep(time.Millisecond)
		} else if err != nil {
			return written, err
		}
	}
	return written, nil
}

// Control calls f with the descriptor, unless the socket is closed.
func (s *Socket) Control(f func(fd int) error) (err error) {
	controlErr := s.raw.Control(func(uintptr) { err = f(int(s.fd)) })
	return cmp.Or(controlErr, err)
}

// Close ends any wait.
func (s *Socket) Close() error { return s.close() }

// Stream is TakeOver for a caller that must also build for other systems.
func Stream(conn Conn) (io.ReadWriteCloser, error) { return TakeOver(conn) }
