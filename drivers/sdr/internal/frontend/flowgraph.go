package frontend

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/go-zeromq/zmq4"
)

const (
	// controlFormat is the version of the calls that docs/sdr.md describes.
	controlFormat = 1
	// tuningTimeout allows for a device that calibrates itself.
	tuningTimeout = 20 * time.Second
)

// Flowgraph is the address of a control socket, such as that of examples/sdr/flowgraph.py.
// There the flowgraph says what it is and where its samples are, and is tuned.
type Flowgraph string

type request struct {
	Format int    `json:"format"`
	Call   string `json:"call"`
	*Tuning
}

// Every call has the same answer.
type answer struct {
	Format     int     `json:"format"`
	Error      string  `json:"error"`
	Hardware   bool    `json:"hardware"`
	Device     string  `json:"device"`
	SampleRate float64 `json:"sample_rate"`
	RXPort     int     `json:"rx_port"`
	TXPort     int     `json:"tx_port"`
	Losses
}

func (f Flowgraph) call(name string, t *Tuning) (answer, error) {
	s, err := dial(string(f), zmq4.Req)
	if err != nil {
		return answer{}, err
	}
	defer s.close()
	_ = s.raw.SetDeadline(time.Now().Add(tuningTimeout))     // fails only if the call will
	body, _ := json.Marshal(request{controlFormat, name, t}) // its numbers are finite
	var reply zmq4.Msg
	if err = s.SendMsg(zmq4.NewMsgFrom(nil, body)); err == nil {
		reply, err = s.RecvMsg()
	}
	if err != nil {
		return answer{}, s.lost(err)
	}
	a, err := parseAnswer(reply.Bytes())
	if err != nil {
		err = fmt.Errorf("the flowgraph at %s: %w", f, err)
	}
	return a, err
}

func parseAnswer(text []byte) (a answer, err error) {
	switch {
	case json.Unmarshal(text, &a) != nil || a.Format != controlFormat:
		err = fmt.Errorf("its answer is not of format %d; use the flowgraph that came with this agent", controlFormat)
	case a.Error != "":
		err = errors.New(a.Error)
	default:
		a.SampleRate, err = SampleRate(a.SampleRate)
	}
	return a, err
}

// Describe asks the flowgraph.
func (f Flowgraph) Describe() (Facts, error) {
	a, err := f.call("describe", nil)
	return Facts{Kind: "zeromq", Device: a.Device, Hardware: a.Hardware, SampleRate: a.SampleRate}, err
}

// Open tunes and starts the device.
func (f Flowgraph) Open(t Tuning) (Stream, error) {
	a, err := f.call("start", &t)
	if err != nil {
		return nil, err
	}
	host := "127.0.0.1"
	if network, place, _ := SplitAddress(string(f)); network == "tcp" {
		host, _, _ = net.SplitHostPort(place) // it was just dialled
	}
	at := func(port int) string { return "tcp://" + net.JoinHostPort(host, strconv.Itoa(port)) }
	samples, err := ZeroMQ{RX: at(a.RXPort), TX: at(a.TXPort)}.open(t, func(address string) (*socket, error) { return dial(address, zmq4.Push) })
	if err != nil {
		_, stopErr := f.call("stop", nil)
		return nil, cmp.Or(err, stopErr)
	}
	return flowgraphStream{samples, f}, nil
}

type flowgraphStream struct {
	Stream
	control Flowgraph
}

func (s flowgraphStream) Losses() (Losses, error) {
	a, err := s.control.call("status", nil)
	return a.Losses, err
}

func (s flowgraphStream) Close() error {
	_, err := s.control.call("stop", nil)
	return errors.Join(err, s.Stream.Close())
}
