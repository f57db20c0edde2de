package quickio

import (
	"cmp"
	"errors"
	"io"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// read is read(2). The descriptor must be non-blocking.
func read(fd uintptr, bytes []byte) (int, error) { return call(unix.SYS_READ, fd, bytes) }

// write is write(2). The descriptor must be non-blocking.
func write(fd uintptr, bytes []byte) (int, error) { return call(unix.SYS_WRITE, fd, bytes) }

func call(number, fd uintptr, bytes []byte) (int, error) {
	for {
		switch n, _, errno := unix.RawSyscall(number, fd, uintptr(unsafe.Pointer(unsafe.SliceData(bytes))), uintptr(len(bytes))); errno {
		case 0:
			return int(n), nil
		case unix.EINTR:
		default:
			return 0, errno
		}
	}
}

// Wrap returns a file whose calls wait as the original's do, and end when it is
// closed. Read has one caller at a time, and so has Write.
func Wrap(file File) (io.ReadWriter, error) {
	raw, err := file.SyscallConn()
	w := &wrapped{raw: raw}
	w.in.bind(read)
	w.out.bind(write)
	return w, err
}

type wrapped struct {
	raw     syscall.RawConn
	in, out attempt
}

// attempt keeps a call's arguments and results, so that no closure is made for each.
type attempt struct {
	bytes []byte
	n     int
	err   error
	try   func(fd uintptr) (done bool)
	once  func(fd uintptr)
}

func (a *attempt) bind(call func(uintptr, []byte) (int, error)) {
	a.once = func(fd uintptr) { a.n, a.err = call(fd, a.bytes) }
	a.try = func(fd uintptr) bool {
		a.once(fd)
		return !errors.Is(a.err, unix.EAGAIN)
	}
}

func (a *attempt) read(raw syscall.RawConn, bytes []byte) (int, error) {
	a.bytes = bytes
	if err := raw.Read(a.try); err != nil {
		return 0, err
	}
	if a.n == 0 && a.err == nil && len(bytes) > 0 {
		return 0, io.EOF
	}
	return a.n, a.err
}

func (w *wrapped) Read(bytes []byte) (int, error) { return w.in.read(w.raw, bytes) }

func (w *wrapped) Write(bytes []byte) (written int, err error) {
	for written < len(bytes) {
		w.out.bytes = bytes[written:]
		err := w.raw.Write(w.out.try)
		if err = cmp.Or(err, w.out.err); err != nil {
			return written, err
		}
		written += w.out.n
	}
	return written, nil
}
