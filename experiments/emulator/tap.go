package emulator

import (
	"cmp"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// tap captures a node's frames. Its own are captured as the radio takes them.
type tap struct {
	*agent.Node
	self     mesh.NodeID
	scenario *run.Scenario
	observer run.Observer
	captured []byte
}

func (t *tap) Receive(now drivers.Time, frame []byte, rx drivers.Rx) {
	t.capture(now, frame, rx)
	t.Node.Receive(now, frame, rx)
}

func (t *tap) Next(now drivers.Time, grant drivers.Grant, buf []byte) (drivers.Tx, bool) {
	tx, ok := t.Node.Next(now, grant, buf)
	if ok && tx.Bytes > 0 && tx.Bytes <= len(buf) {
		t.capture(now, buf[:tx.Bytes], drivers.Rx{RateMbps: cmp.Or(tx.RateMbps, t.scenario.Medium.RateMbps), Unicast: tx.Unicast, To: tx.To})
	}
	return tx, ok
}

func (t *tap) capture(now drivers.Time, frame []byte, rx drivers.Rx) {
	t.captured = dot11.AppendFrame(t.captured[:0], agent.SenderAddress(frame), t.scenario.Medium.PHY, rx, frame)
	t.observer.OnFrame(t.self, now, t.captured)
}
