package quickio

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// LongestDatagram is how much of one Receive returns.
const LongestDatagram = 4096

const batchDatagrams = 16

// batch is the datagrams of one call of recvmmsg(2). Those from next up to n are unread.
type batch struct {
	attempt
	next    int
	buffers *[batchDatagrams][LongestDatagram]byte
	vectors [batchDatagrams]unix.Iovec
	headers [batchDatagrams]struct {
		unix.Msghdr
		length uint32
	}
}

func (b *batch) receive(fd uintptr) (int, error) {
	if b.buffers == nil {
		b.buffers = new([batchDatagrams][LongestDatagram]byte)
		for i := range b.headers {
			b.vectors[i] = unix.Iovec{Base: &b.buffers[i][0], Len: LongestDatagram}
			b.headers[i].Msghdr = unix.Msghdr{Iov: &b.vectors[i], Iovlen: 1}
		}
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&b.headers)), batchDatagrams, 0, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// Receive waits for a datagram, which is valid until the next call. One system
// call fetches all that have gathered, so a host that falls behind catches up sooner.
func (s *Socket) Receive() ([]byte, error) {
	b := &s.batch
	if b.next >= b.n {
		b.next, b.n = 0, 0
		if err := s.raw.Read(b.try); err != nil {
			return nil, err
		} else if b.err != nil {
			return nil, b.err
		}
	}
	b.next++
	return b.buffers[b.next-1][:b.headers[b.next-1].length], nil
}
