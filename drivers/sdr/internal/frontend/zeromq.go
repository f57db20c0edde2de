package frontend

import (
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"

	"github.com/overhear-testbed/overhear/drivers/sdr/internal/iq"
)

// timeout is how long a running flowgraph may take to greet us, or to take a burst.
const timeout = 5 * time.Second

// A socket is one ZeroMQ connection. The library's own sockets have no
// deadlines, and drop messages without a word once their peer is gone.
type socket struct {
	*zmq4.Conn
	raw     net.Conn
	address string
}

// IsAddress tells a ZeroMQ address from a path.
func IsAddress(text string) bool { return strings.Contains(text, "://") }

// SplitAddress checks a ZeroMQ address, and returns it as package net takes it.
func SplitAddress(address string) (network, place string, err error) {
	if path, ok := strings.CutPrefix(address, "ipc://"); ok && path != "" {
		return "unix", path, nil
	}
	place, ok := strings.CutPrefix(address, "tcp://")
	if host, port, _ := net.SplitHostPort(place); !ok || host == "" || host == "*" || port == "" {
		return "", "", fmt.Errorf("%q is no ZeroMQ address with a host; write it like tcp://127.0.0.1:5550 or ipc:///run/sdr", address)
	}
	return "tcp", place, nil
}

// dial tries each kind of socket until the peer accepts one.
func dial(address string, kinds ...zmq4.SocketType) (*socket, error) {
	network, place, err := SplitAddress(address)
	if err != nil {
		return nil, err
	}
	for _, kind := range kinds {
		s := &socket{address: address}
		if s.raw, err = net.DialTimeout(network, place, timeout); err != nil {
			return nil, fmt.Errorf("%w; is the flowgraph running?", err)
		}
		if err = s.greet(kind); err == nil {
			return s, nil
		}
	}
	return nil, err
}

// await listens for a PULL source, since GNU Radio's sources can only dial.
func await(address string) (*socket, error) {
	network, place, err := SplitAddress(address)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen(network, place)
	if err != nil {
		return nil, err
	}
	stop := func() { _ = listener.Close() } // closing twice does no harm
	defer stop()
	defer time.AfterFunc(timeout, stop).Stop()
	s := &socket{address: address}
	if s.raw, err = listener.Accept(); err != nil {
		return nil, fmt.Errorf("no PULL source dialled %s within %v; is the flowgraph running?", address, timeout)
	}
	return s, s.greet(zmq4.Push)
}

// greet closes the connection if it fails.
func (s *socket) greet(kind zmq4.SocketType) (err error) {
	_ = s.raw.SetDeadline(time.Now().Add(timeout)) // fails only if the greeting will
	if s.Conn, err = zmq4.Open(s.raw, null.Security(), kind, nil, false, nil); err == nil && kind == zmq4.Sub {
		err = s.SendMsg(zmq4.NewMsg([]byte{1})) // subscribes to everything
	}
	if err != nil {
		s.close()
		return fmt.Errorf("%s has the wrong kind of socket, or is not ZeroMQ; are the addresses mixed up? (%w)", s.address, err)
	}
	return s.raw.SetDeadline(time.Time{})
}

func (s *socket) close() {
	if s != nil {
		_ = s.raw.Close() // all that was written is with the kernel
	}
}

func (s *socket) lost(err error) error {
	return fmt.Errorf("the flowgraph at %s has stopped: %w", s.address, err)
}

// ZeroMQ is any flowgraph with a PUSH or PUB sink at RX and a PULL source that dials TX, which
// may be empty. Nothing says what lies between them, so it never counts as hardware.
type ZeroMQ struct {
	RX, TX     string
	SampleRate float64
}

// Describe dials nothing.
func (z ZeroMQ) Describe() (Facts, error) {
	rate, err := SampleRate(z.SampleRate)
	return Facts{Kind: "zeromq", Device: "a flowgraph that does not describe itself", SampleRate: rate}, err
}

// Open cannot tune such a flowgraph.
func (z ZeroMQ) Open(t Tuning) (Stream, error) { return z.open(t, await) }

func (z ZeroMQ) open(t Tuning, connectTX func(address string) (*socket, error)) (Stream, error) {
	s := &zeromqStream{}
	var err error
	if s.rx, err = dial(z.RX, zmq4.Pull, zmq4.Sub); err == nil && z.TX != "" && t.TxGainDB != nil {
		s.tx, err = connectTX(z.TX)
	}
	if err != nil {
		s.rx.close()
		return nil, err
	}
	return s, nil
}

type zeromqStream struct {
	rx, tx   *socket
	outgoing []byte
}

func (s *zeromqStream) Read(dst []complex64) ([]complex64, error) {
	message, err := s.rx.RecvMsg()
	if err != nil {
		return dst, s.rx.lost(err)
	}
	if message.Type == zmq4.CmdMsg {
		return dst, nil
	}
	// A PUB sink may put a key first.
	data := message.Frames[len(message.Frames)-1]
	if len(data)%iq.CF32.Bytes != 0 {
		return dst, fmt.Errorf("%s sent %d bytes, which are not whole complex samples; turn off the sink's \"Pass Tags\"", s.rx.address, len(data))
	}
	dst, _ = iq.CF32.Decode(dst, data)
	return dst, nil
}

func (s *zeromqStream) Write(burst []complex64) error {
	if s.tx == nil {
		return errors.New("this radio only listens; add tx=ADDRESS")
	}
	s.outgoing = iq.CF32.Encode(s.outgoing[:0], burst)
	_ = s.tx.raw.SetWriteDeadline(time.Now().Add(timeout)) // fails only if the write will
	if err := s.tx.SendMsg(zmq4.NewMsg(s.outgoing)); err != nil {
		return s.tx.lost(err)
	}
	return nil
}

func (s *zeromqStream) Losses() (Losses, error) { return Losses{}, nil }

func (s *zeromqStream) Close() error {
	s.rx.close()
	s.tx.close()
	return nil
}
