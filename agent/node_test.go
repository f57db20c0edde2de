package agent

import (
	"slices"
	"testing"

	"github.com/overhear-testbed/overhear/agent/internal/linkstate"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/mesh"
)

// greeter always has a control frame, and records what it is told.
type greeter struct {
	protocol.Protocol
	heard []protocol.Frame
	sent  []protocol.Tx
}

var greeting = protocol.Tx{Class: protocol.Control, Bytes: 5, Tag: 77}

func (g *greeter) Next(_ protocol.Time, _ protocol.Grant, buf []byte) (protocol.Tx, bool) {
	copy(buf, "hello")
	return greeting, true
}
func (*greeter) Held(func(protocol.PacketID))                {}
func (g *greeter) Sent(_ protocol.Time, tx protocol.Tx)      { g.sent = append(g.sent, tx) }
func (g *greeter) Receive(_ protocol.Time, f protocol.Frame) { g.heard = append(g.heard, f) }

func newGreeter(self mesh.NodeID, run uint32) (*Node, *greeter) {
	g := &greeter{}
	algorithm, _ := protocol.Define(protocol.Algorithm{}, struct{}{}, func(struct{}, *protocol.Env) protocol.Protocol { return g }).Configure(nil)
	table, _ := mesh.Line(2, 1, 0)
	return newNode(nodeConfig{
		Self: self, Nodes: 2, Run: run, Radio: drivers.Info{PHY: drivers.PHY11b, RateMbps: 1},
		Algorithm: algorithm, Links: linkstate.NewKnown(table),
	}), g
}

func greetingFrom(self mesh.NodeID, run uint32) []byte {
	n, _ := newGreeter(self, run)
	buf := make([]byte, drivers.MaxFrameBytes)
	tx, _ := n.Next(0, drivers.Grant{Classes: drivers.AnyClass}, buf)
	return buf[:tx.Bytes]
}

func TestOnlySoundFramesOfThisRunReachTheProtocol(t *testing.T) {
	n, g := newGreeter(0, 7)
	good := greetingFrom(1, 7)
	flipped := slices.Clone(good)
	flipped[len(flipped)-1]++
	for _, heard := range [][]byte{nil, good[:len(good)-1], flipped, greetingFrom(0, 7), greetingFrom(2, 7), greetingFrom(1, 8), good} {
		n.Receive(0, heard, drivers.Rx{RateMbps: 1})
	}
	if n.report.Damaged != 5 || n.report.Foreign != 1 {
		t.Errorf("%d damaged and %d foreign", n.report.Damaged, n.report.Foreign)
	}
	if len(g.heard) != 1 || g.heard[0].From != 1 || g.heard[0].Class != protocol.Control || string(g.heard[0].Body) != "hello" {
		t.Errorf("the protocol heard %+v", g.heard)
	}
}

func TestHeaderIsPaidForButHiddenFromTheProtocol(t *testing.T) {
	n, g := newGreeter(0, 7)
	tx, _ := n.Next(0, drivers.Grant{Classes: drivers.AnyClass}, make([]byte, drivers.MaxFrameBytes))
	n.Sent(0, tx)
	if got, want := n.Report(0).Airtime.Control.Microseconds(), int64(192+8*(36+frame.HeaderBytes+5)); got != want {
		t.Errorf("the frame took %d µs, want %d", got, want)
	}
	if !slices.Equal(g.sent, []protocol.Tx{greeting}) {
		t.Errorf("the protocol was told of %+v", g.sent)
	}
}

// slowSender sends data at 2 Mb/s, whatever the run's rate.
type slowSender struct{ greeter }

func (*slowSender) Next(protocol.Time, protocol.Grant, []byte) (protocol.Tx, bool) {
	return protocol.Tx{Class: protocol.Data, Bytes: 5, RateMbps: 2}, true
}

func TestARateIsWrongOnlyIfTheSenderAskedForAnother(t *testing.T) {
	sender, _ := newGreeter(1, 7)
	receiver, _ := newGreeter(0, 7)
	sender.protocol = &slowSender{}
	sender.config.Radio.RatesMbps, receiver.config.Radio.RatesMbps = drivers.PHY11b.RatesMbps(), drivers.PHY11b.RatesMbps()
	buf := make([]byte, drivers.MaxFrameBytes)
	tx, _ := sender.Next(0, drivers.Grant{Classes: drivers.AnyClass}, buf)
	for _, heardAt := range []float64{2, 2, 1} {
		receiver.Receive(0, buf[:tx.Bytes], drivers.Rx{RateMbps: heardAt})
	}
	if wrong := receiver.wrongRates; len(wrong) != 1 || wrong[senderAtRate{1, 1}] != 1 {
		t.Errorf("the wrong rates are %v", wrong)
	}
}
