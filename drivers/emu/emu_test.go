package emu_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/emu"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/radiotest"
	"github.com/overhear-testbed/overhear/mesh"
)

func pair(mac medium.MAC) *emu.Network {
	table, _ := mesh.Line(2, 1, 0)
	config := medium.Default()
	config.MAC = mac
	network, _ := emu.New(table, config, 1)
	return network
}

func TestRadioContract(t *testing.T) {
	for _, mac := range []medium.MAC{medium.DCF, medium.Slotted} {
		t.Run(string(mac), func(t *testing.T) {
			network := pair(mac)
			radiotest.Contract(t, network.Radio(0), network.Radio(1), func(d time.Duration) {
				if err := network.RunUntil(t.Context(), network.Now()+d); err != nil {
					t.Fatal(err)
				}
			})
		})
	}
}

func TestRunStopsWithItsContext(t *testing.T) {
	network := pair(medium.DCF)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_ = network.Radio(0).Start(&radiotest.Station{Frames: radiotest.Endless, Tx: drivers.Tx{Bytes: 100}})
	_ = network.Radio(1).Start(&radiotest.Station{OnHeard: func(radiotest.Heard) { cancel() }})
	if err := network.RunUntil(ctx, time.Hour); !errors.Is(err, context.Canceled) || network.Now() > time.Second {
		t.Errorf("stopped at %v with %v", network.Now(), err)
	}
}

// beacon sends one frame, and prints those it hears.
type beacon struct{ pending bool }

func (*beacon) Tick(drivers.Time) drivers.Time { return drivers.Never }
func (*beacon) Sent(drivers.Time, drivers.Tx)  {}

func (b *beacon) Intents(_ drivers.Time, dst []drivers.Intent) []drivers.Intent {
	if b.pending {
		dst = append(dst, drivers.Intent{})
	}
	return dst
}

func (b *beacon) Next(_ drivers.Time, _ drivers.Grant, buf []byte) (drivers.Tx, bool) {
	pending := b.pending
	b.pending = false
	return drivers.Tx{Bytes: copy(buf, "hello")}, pending
}

func (*beacon) Receive(now drivers.Time, frame []byte, _ drivers.Rx) {
	fmt.Printf("%v: %s\n", now, frame)
}

func Example() {
	table, _ := mesh.Line(2, 1, 0)
	config := medium.Default()
	config.MAC = medium.Slotted
	network, _ := emu.New(table, config, 1)
	_ = network.Radio(0).Start(&beacon{pending: true})
	_ = network.Radio(1).Start(&beacon{})
	_ = network.RunUntil(context.Background(), time.Second)
	// Output: 1ms: hello
}
