package air

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/hwsim"
	"github.com/overhear-testbed/overhear/drivers/medium/mac/minstrel"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// simulatedSignalDBm is what mac80211_hwsim reports by itself.
	simulatedSignalDBm = -50
	// mac80211_hwsim takes every frame at once, so the queue that Linux would keep above a chip is here.
	// It holds kernelQueueFrames of unicast data. Other frames overtake all but the chipFrames.
	kernelQueueFrames, chipFrames = 50, 4
)

// ServeHwsim carries the frames of the kernel's simulated radios until ctx ends,
// and then closes the connection. Radio i is node i.
func (a *Air) ServeHwsim(ctx context.Context, kernel *hwsim.Conn) error {
	defer context.AfterFunc(ctx, func() { _ = kernel.Close() })()
	if radios := len(kernel.Radios()); radios != a.table.Len() {
		return errors.Join(fmt.Errorf("there are %d simulated radios for %d nodes", radios, a.table.Len()), kernel.Close())
	}
	a.simulated.Store(true)
	// Frames are large, and a guest is slow to collect garbage.
	spare := make(chan *hwsimFrame, longestQueue)
	for {
		var f *hwsimFrame
		select {
		case f = <-spare:
		default:
			f = &hwsimFrame{kernel: kernel, spare: spare}
		}
		err := kernel.Read(&f.Frame)
		switch f.tries, f.acked = 0, false; {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, hwsim.ErrMCS):
			a.fail(errors.Join(err, f.finish(nil)))
		case errors.Is(err, hwsim.ErrOverflow):
			a.fail(err)
		case err != nil:
			return errors.Join(err, kernel.Close())
		default:
			a.submitSimulated(f)
		}
	}
}

func (a *Air) submitSimulated(f *hwsimFrame) {
	const fcsBytes = 4
	// A management frame can be shorter than the framing of data.
	tx := drivers.Tx{Bytes: max(len(f.Bytes)+fcsBytes-drivers.FramingBytes, 1), RateMbps: f.RateMbps}
	if f.Unicast() {
		tx.Unicast, tx.AutoRate, tx.RTS, tx.To = true, true, f.RTS, mesh.NoNode
		if f.To != hwsim.Nobody {
			tx.To = mesh.NodeID(f.To)
		}
	}
	a.enqueue(mesh.NodeID(f.Radio), tx, f, func(st *station, w waiting) {
		w.tx.Class = f.class(uint32(st.session.job))
		at := len(st.queue)
		if !f.isUnicastData() {
			for at > chipFrames && st.queue[at-1].transmission.(*hwsimFrame).isUnicastData() {
				at--
			}
		} else if at >= kernelQueueFrames {
			// Linux would drop it before rate control and the mesh's metric, so it must not look like a failure.
			f.acked = true
			st.session.fail(f.finish(nil))
			return
		}
		st.insert(at, w)
	})
}

type hwsimFrame struct {
	hwsim.Frame
	kernel          *hwsim.Conn
	spare           chan *hwsimFrame
	radios, signals []int
	// tries counts those that have begun.
	tries int
	acked bool
}

func (f *hwsimFrame) isUnicastData() bool { return f.Unicast() && f.IsData() }

// class finds the run's id behind whatever headers a deployed protocol has added. An
// interferer's frames, which have its complement, belong to no class, and pass for probes.
func (f *hwsimFrame) class(run uint32) drivers.Class {
	const longestHeaders = 160
	var id [4]byte
	has := func(run uint32) bool {
		binary.BigEndian.PutUint32(id[:], run)
		return bytes.Contains(f.Bytes[:min(len(f.Bytes), longestHeaders)], id[:])
	}
	switch {
	case has(run):
		return drivers.Data
	case has(^run):
		return drivers.Probe
	}
	return drivers.Control
}

func (f *hwsimFrame) chain() (chain minstrel.Chain, own bool) {
	for i, stage := range f.Chain {
		chain[i] = minstrel.Stage(stage)
	}
	return chain, true
}

func (f *hwsimFrame) tried() { f.tries++ }

func (f *hwsimFrame) heardBy(hearer *station, _ drivers.Rx) error {
	return f.kernel.DeliverTry(&f.Frame, f.tries-1, int(hearer.id), simulatedSignalDBm)
}

func (f *hwsimFrame) ended(tx drivers.Tx) { f.acked = tx.Acked }

func (f *hwsimFrame) finish(hearers []mesh.NodeID) (err error) {
	f.radios, f.signals = f.radios[:0], f.signals[:0]
	for _, node := range hearers {
		f.radios, f.signals = append(f.radios, int(node)), append(f.signals, simulatedSignalDBm)
	}
	if f.Unicast() {
		err = f.kernel.FinishUnicast(&f.Frame, f.tries, f.acked)
	} else {
		err = f.kernel.Finish(&f.Frame, f.radios, f.signals)
	}
	select {
	case f.spare <- f:
	default:
	}
	return err
}
