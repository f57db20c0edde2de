package nic

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/drivers/nic/internal/nl80211"
	"github.com/overhear-testbed/overhear/mesh"
)

// outcomeTimeout is when a frame that the driver has not reported counts as failed.
const outcomeTimeout = 2 * time.Second

// unicastPort is a port whose radio is also a station of an IBSS. Frames are still injected and captured
// on the monitor. The station has the chip acknowledge them, and gives the kernel neighbours to control rates for.
type unicastPort struct {
	*port
	rts bool

	// These belong to Read. last has the header of each neighbour's latest frame for this node.
	ready    []drivers.Event
	last     map[mesh.NodeID][frame.HeaderBytes]byte
	expireAt time.Time

	mu sync.Mutex
	// pending has the frames whose echoes are yet to be passed on, from the oldest unicast one.
	pending []*pendingFrame
}

// pendingFrame keeps echoes in order. The kernel has a queue for each receiver, and serves them in turn.
type pendingFrame struct {
	header  []byte
	tx      drivers.Tx
	givenAt time.Time
	// echo is nil until the driver has reported.
	echo *drivers.Event
}

var _ drivers.UnicastPort = (*unicastPort)(nil)

func (p *unicastPort) Send(bytes []byte, rateMbps float64) error {
	return p.SendUnicast(bytes, drivers.Tx{RateMbps: rateMbps})
}

func (p *unicastPort) SendUnicast(bytes []byte, tx drivers.Tx) error {
	if tx.Unicast && tx.RTS != p.rts {
		threshold := nl80211.NoRTS
		if p.rts = tx.RTS; p.rts {
			threshold = 0
		}
		if err := p.lease.SetRTSThreshold(p.lease.radio.index, threshold); err != nil {
			return p.fail("setting its RTS threshold", err)
		}
	}
	// Linux sends no RTS before a frame that names its rate. Rate control can stand in if it has only that one.
	if tx.Unicast && tx.RTS && !tx.AutoRate {
		if tx.AutoRate = true; len(p.lease.station.settings.BSS.RatesMbps) > 1 {
			return errors.New("with RTS, Linux keeps to a rate only if the run has no other; leave out probe_rates_mbps")
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	tx.Bytes = len(bytes)
	err := p.inject(bytes, tx)
	if err == nil && (tx.Unicast || len(p.pending) > 0) {
		p.pending = append(p.pending, &pendingFrame{header: slices.Clone(bytes[:min(len(bytes), frame.HeaderBytes)]), tx: tx, givenAt: time.Now()})
	}
	return err
}

func (p *unicastPort) SetListening(on bool) (err error) {
	p.control.Lock()
	defer p.control.Unlock()
	if on {
		err = p.lease.station.Join()
	} else {
		err = p.lease.station.Leave()
	}
	if err != nil {
		return p.lease.explain(p.lease.radio, "switching its station", err)
	}
	return nil
}

func (p *unicastPort) Read(e *drivers.Event) error {
	for len(p.ready) == 0 {
		if now := time.Now(); now.After(p.expireAt) {
			p.expireAt = now.Add(outcomeTimeout / 4)
			p.socket.setDeadline(p.expireAt)
			p.release(now)
			continue
		}
		f, err := p.next(e)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
		case err != nil:
			return err
		case f.Echo:
			p.takeEcho(f, *e)
		default:
			p.hear(f, *e)
		}
	}
	*e = p.ready[0]
	p.ready = slices.Delete(p.ready, 0, 1)
	return nil
}

// hear accounts for the ACK that the chip has sent, and passes a frame to its receiver once.
func (p *unicastPort) hear(f dot11.Frame, e drivers.Event) {
	from, fromOurs := dot11.StationOf(p.bss, f.Transmitter)
	to, toOurs := dot11.StationOf(p.bss, f.Receiver)
	if fromOurs && toOurs {
		e.Rx.Unicast, e.Rx.Retry, e.Rx.From, e.Rx.To = true, f.Retry, from, to
	}
	if e.Rx.Unicast && f.Receiver == p.address {
		p.addControl(e.Rx.RateMbps, drivers.ACKBytes)
		var header [frame.HeaderBytes]byte
		if copy(header[:], e.Frame); f.Retry && p.last[from] == header {
			return
		}
		p.last[from] = header
	}
	p.ready = append(p.ready, e)
}

func (p *unicastPort) addControl(dataMbps float64, bytes int) {
	p.ready = append(p.ready, drivers.Event{MAC: drivers.MACFrame{Class: drivers.Control, Bytes: bytes, Airtime: p.info.PHY.ControlAirtime(dataMbps, bytes)}})
}

func (p *unicastPort) takeEcho(f dot11.Frame, e drivers.Event) {
	p.mu.Lock()
	i := slices.IndexFunc(p.pending, func(w *pendingFrame) bool { return w.echo == nil && bytes.HasPrefix(e.Frame, w.header) })
	if i >= 0 {
		e.Frame, e.Captured, e.Acked, e.Tries = slices.Clone(e.Frame), slices.Clone(e.Captured), !f.Failed, uint16(f.Retries)+1
		p.pending[i].echo = &e
	} else if f.Receiver == [6]byte{} {
		p.ready = append(p.ready, e)
	}
	p.mu.Unlock()
	p.release(time.Now())
}

// release passes on the echoes that no earlier frame holds up.
func (p *unicastPort) release(now time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for ; len(p.pending) > 0; p.pending = slices.Delete(p.pending, 0, 1) {
		w := p.pending[0]
		switch {
		case w.echo != nil && !w.tx.Unicast:
			p.ready = append(p.ready, *w.echo)
		case w.echo != nil:
			p.addOutcome(w.tx, *w.echo)
		case now.Sub(w.givenAt) < outcomeTimeout:
			return
		case w.tx.Unicast:
			p.addOutcome(w.tx, drivers.Event{Echo: true, Frame: w.header})
		}
	}
}

// addOutcome reports each try, at the rate of the first since the kernel tells no other.
// It does not tell of an RTS that went unanswered either.
func (p *unicastPort) addOutcome(tx drivers.Tx, echo drivers.Event) {
	if echo.Rx.RateMbps >= 1 {
		tx.RateMbps = echo.Rx.RateMbps
	}
	for range echo.Tries {
		if tx.RTS {
			p.addControl(tx.RateMbps, drivers.RTSBytes)
			p.addControl(tx.RateMbps, drivers.CTSBytes)
		}
		p.ready = append(p.ready, drivers.Event{MAC: drivers.MACFrame{Class: tx.Class, Try: true, Bytes: drivers.FramingBytes + tx.Bytes, Airtime: p.info.Airtime(tx)}})
	}
	echo.Rx.Unicast, echo.Rx.To, echo.Rx.RateMbps = true, tx.To, tx.RateMbps
	p.ready = append(p.ready, echo)
}
