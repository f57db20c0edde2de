package air

import (
	"context"
	"errors"
	"fmt"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/hwsim"
	"github.com/overhear-testbed/overhear/mesh"
)

// simulatedSignalDBm is what mac80211_hwsim reports by itself. The model has no signal strengths.
const simulatedSignalDBm = -50

// ServeHwsim carries the frames of the kernel's simulated radios until ctx ends,
// and then closes the connection. Radio i is node i.
func (a *Air) ServeHwsim(ctx context.Context, kernel *hwsim.Conn) error {
	defer context.AfterFunc(ctx, func() { _ = kernel.Close() })()
	if radios := len(kernel.Radios()); radios != a.table.Len() {
		return errors.Join(fmt.Errorf("there are %d simulated radios for %d nodes", radios, a.table.Len()), kernel.Close())
	}
	// Frames are large, and a guest is slow to collect garbage.
	spare := make(chan *hwsimFrame, longestQueue)
	for {
		var f *hwsimFrame
		select {
		case f = <-spare:
		default:
			f = &hwsimFrame{kernel: kernel, spare: spare}
		}
		switch err := kernel.Read(&f.Frame); {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, hwsim.ErrMCS):
			a.fail(errors.Join(err, f.finish(nil)))
		case errors.Is(err, hwsim.ErrOverflow):
			a.fail(err)
		case err != nil:
			return errors.Join(err, kernel.Close())
		default:
			const fcsBytes = 4
			a.submit(mesh.NodeID(f.Radio), drivers.Tx{Bytes: len(f.Bytes) + fcsBytes - drivers.FramingBytes, RateMbps: f.RateMbps}, f)
		}
	}
}

type hwsimFrame struct {
	hwsim.Frame
	kernel          *hwsim.Conn
	spare           chan *hwsimFrame
	radios, signals []int
}

func (f *hwsimFrame) finish(hearers []mesh.NodeID) error {
	f.radios, f.signals = f.radios[:0], f.signals[:0]
	for _, node := range hearers {
		f.radios, f.signals = append(f.radios, int(node)), append(f.signals, simulatedSignalDBm)
	}
	err := f.kernel.Finish(&f.Frame, f.radios, f.signals)
	select {
	case f.spare <- f:
	default:
	}
	return err
}
