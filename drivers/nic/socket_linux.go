package nic

import (
	"errors"
	"net"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/internal/quickio"
)

const (
	// receiveBufferBytes, which the kernel doubles, holds about a second of full frames at 54 Mb/s.
	receiveBufferBytes = 4 << 20
	// captureBytes is more than any frame of ours with its radiotap header.
	captureBytes = quickio.LongestDatagram
)

// ourFrames keeps other networks' traffic in the kernel: it passes data frames with our LLC/SNAP type.
var ourFrames = []bpf.Instruction{
	// X is the radiotap length, which is little-endian.
	bpf.LoadAbsolute{Off: 3, Size: 1},
	bpf.ALUOpConstant{Op: bpf.ALUOpShiftLeft, Val: 8},
	bpf.TAX{},
	bpf.LoadAbsolute{Off: 2, Size: 1},
	bpf.ALUOpX{Op: bpf.ALUOpOr},
	bpf.TAX{},
	bpf.LoadIndirect{Off: 0, Size: 1},
	bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 0x08, SkipTrue: 5},
	bpf.LoadIndirect{Off: dot11.DataHeaderBytes, Size: 4},
	bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 0xaaaa0300, SkipTrue: 3},
	bpf.LoadIndirect{Off: dot11.DataHeaderBytes + 4, Size: 4},
	bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: dot11.EtherType, SkipTrue: 1},
	bpf.RetConstant{Val: captureBytes},
	bpf.RetConstant{Val: 0},
}

// socket is the monitor as a port needs it. Read has one caller at a time, and so has write.
type socket interface {
	// read waits for a frame, which is valid until the next call.
	read() ([]byte, error)
	// setDeadline ends the waits of read at that time, with os.ErrDeadlineExceeded.
	setDeadline(time.Time)
	// write never waits.
	write(frame []byte) error
	// dropped counts the frames that found the receive buffer full since the last call.
	dropped() (int64, error)
	Close() error
}

// packetSocket goes below package packet, whose methods allocate an address for each frame and wait for room.
type packetSocket struct{ *quickio.Socket }

func listen(index int) (socket, error) {
	filter, err := bpf.Assemble(ourFrames)
	if err != nil {
		return nil, err
	}
	conn, err := packet.Listen(&net.Interface{Index: index}, packet.Raw, unix.ETH_P_ALL, &packet.Config{Filter: filter})
	if err != nil {
		return nil, err
	}
	s, err := quickio.TakeOver(conn)
	if err != nil {
		return nil, err
	}
	if err := s.Control(setOptions); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return packetSocket{s}, nil
}

func setOptions(fd int) error {
	// A qdisc would hide a queue of stale frames below us.
	err := unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 1)
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBufferBytes) != nil {
		// In a container, the machine's limit holds.
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBufferBytes))
	}
	return err
}

func (s packetSocket) read() ([]byte, error) { return s.Receive() }

func (s packetSocket) setDeadline(at time.Time) { _ = s.SetReadDeadline(at) } // if it is closed, read says so

func (s packetSocket) write(frame []byte) error {
	_, err := s.Send(frame)
	return err
}

func (s packetSocket) dropped() (frames int64, err error) {
	err = s.Control(func(fd int) error {
		stats, err := unix.GetsockoptTpacketStats(fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
		frames = int64(stats.Drops)
		return err
	})
	return frames, err
}
