package daemon

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/internal/tun"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/mesh"
)

// tunnels joins a run to this node's network devices, which last as long as it does. The zero value has none.
type tunnels struct {
	player    *agent.Player
	ends      []agent.TunnelEnd
	devices   map[string]*os.File
	namespace string
}

func (t *tunnels) connect(player *agent.Player, all []agent.TunnelEnd, self mesh.NodeID, key []byte) error {
	if len(all) == 0 {
		return nil
	}
	t.player, t.devices = player, map[string]*os.File{}
	for _, end := range all {
		if end.Node == self {
			t.ends = append(t.ends, end)
		}
	}
	return player.Connect(key, func(device string, packet []byte) {
		_, _ = t.devices[device].Write(packet) // it is lost if somebody set the device down, as on any link
	})
}

func (t *tunnels) place(tier drivers.Tier, namespace string) error {
	if t.namespace = namespace; slices.ContainsFunc(t.ends, func(end agent.TunnelEnd) bool { return end.Program == "" }) && tier != drivers.Hardware && namespace == "" {
		return errors.New("both ends of the tunnel would be on one computer, whose kernel would pass packets straight between them; start the lab with --netns (docs/tunnel.md)")
	}
	return nil
}

// open makes the devices, and feeds their packets to the player until shut is called.
func (t *tunnels) open(radio *live.Radio) (shut func() error, err error) {
	var readers sync.WaitGroup
	failures := make([]error, len(t.ends))
	shut = func() error {
		for _, device := range t.devices {
			_ = device.SetReadDeadline(time.Now()) // it fails if the device is gone, as its reader says
		}
		readers.Wait()
		for _, end := range t.ends {
			if end.Program == "" {
				_ = t.devices[end.Device].Close() // nothing is buffered. A program keeps its own until it has ended
			}
		}
		return errors.Join(failures...)
	}
	for i, end := range t.ends {
		device := t.devices[end.Device] // a program's is in its sandbox already
		if device == nil {
			if device, err = tun.Open(tun.Config{Name: end.Device, Local: end.Local, Peer: end.Peer, MTU: end.MTU, Namespace: t.namespace}); err != nil {
				return shut, err
			}
			t.devices[end.Device] = device
		}
		readers.Go(func() { failures[i] = t.feed(end.Device, device, radio) })
	}
	return shut, nil
}

func (t *tunnels) feed(name string, device *os.File, radio *live.Radio) error {
	// If somebody raises the MTU, a packet is cut to this, which is still too long to be taken.
	packet := make([]byte, protocol.MaxPacketBytes)
	for {
		size, err := device.Read(packet)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		} else if err != nil {
			return fmt.Errorf("the tunnel's device was removed during the run: %w", err)
		}
		radio.Do(func(now drivers.Time) { t.player.Carry(now, name, packet[:size]) })
	}
}
