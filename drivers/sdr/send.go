package sdr

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/frontend"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/ofdm"
)

// longestBackoff keeps every echo within the time that package live waits for one.
const longestBackoff = 150 * time.Millisecond

type outgoing struct {
	body []byte
	rate *ofdm.Rate
}

func (p *port) Send(frame []byte, rateMbps float64) error {
	rate, err := ofdm.RateOf(cmp.Or(rateMbps, p.info.RateMbps))
	switch err = cmp.Or(context.Cause(p.alive), err); {
	case err != nil:
		return err
	case p.channel.Restriction != "":
		return fmt.Errorf("the SDR is %s", p.channel.Restriction)
	case len(frame) > drivers.MaxFrameBytes:
		return fmt.Errorf("a frame has at most %d bytes, not %d", drivers.MaxFrameBytes, len(frame))
	}
	select {
	case p.outgoing <- outgoing{bytes.Clone(frame), rate}:
		return nil
	default:
		return drivers.ErrBusy
	}
}

func (p *port) transmit() {
	m := newModulator(p.model, float64(p.channel.FrequencyMHz)*1e6, p.sampleRate, sifsSamples, rand.Uint64())
	for sequence := uint16(0); p.alive.Err() == nil; sequence++ {
		select {
		case o := <-p.outgoing:
			if err := p.send(m, o, sequence); err != nil {
				p.fail(err)
			}
		case <-p.alive.Done():
		}
	}
}

// send is unslotted ALOHA. Samples take milliseconds to cross a host, so sensing the carrier would be too late for most frames.
func (p *port) send(m *modulator, o outgoing, sequence uint16) error {
	began := time.Now()
	frame := ofdm.AppendFCS(dot11.AppendData(nil, p.address, sequence, o.body))
	burst, err := m.burst(frame, o.rate)
	if err != nil {
		return err
	}
	airtime := frontend.Lasts(len(burst), p.sampleRate)
	window := min(2*float64(airtime)*(1/p.duty-1), float64(longestBackoff))
	if !p.waitUntil(began.Add(time.Duration(m.rng.Float64() * window))) {
		return nil
	}
	ends := time.Now().Add(airtime)
	if err := p.stream.Write(burst); err != nil || !p.waitUntil(ends) {
		return err
	}
	rx := drivers.Rx{RateMbps: o.rate.Mbps, FrequencyMHz: p.channel.FrequencyMHz}
	select {
	case p.events <- drivers.Event{Echo: true, Frame: o.body, Rx: rx, Captured: dot11.AppendWhole(nil, rx, frame, true)}:
	case <-p.alive.Done():
	}
	return nil
}

// waitUntil returns false if the port was closed meanwhile.
func (p *port) waitUntil(at time.Time) bool {
	for wait := time.Until(at); wait > 0; wait = time.Until(at) {
		if p.alarm.Set(wait); !p.alarm.Wait() {
			return false
		}
	}
	return true
}
