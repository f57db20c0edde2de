package check

import (
	"bytes"
	"errors"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
)

// fault is how a radio misbehaves. What is nil works.
type fault struct {
	describe func(*drivers.Description) error
	open     func(*drivers.Settings) error
	send     func(p *faultyPort, bytes []byte, rateMbps float64) error
	// read returns how many times the event is passed up.
	read   func(p *faultyPort, e *drivers.Event) int
	status func(*drivers.Status)
}

type faultyRadio struct {
	drivers.Device
	fault
	// powers, if set, gives the lab a signal: each sender leaves its power there.
	powers *sync.Map
}

func (r faultyRadio) Describe() (drivers.Description, error) {
	d, err := r.Device.Describe()
	if r.describe != nil {
		err = r.describe(&d)
	}
	return d, err
}

func (r faultyRadio) Open(s drivers.Settings) (drivers.Port, error) {
	if r.open != nil {
		if err := r.open(&s); err != nil {
			return nil, err
		}
	}
	port, err := r.Device.Open(s)
	if s.TxPowerDBm == nil {
		s.TxPowerDBm = new(20)
	}
	return &faultyPort{Port: port, radio: r, dBm: *s.TxPowerDBm}, err
}

type faultyPort struct {
	drivers.Port
	radio        faultyRadio
	dBm          int
	sends, reads int
	held         []byte
	event        drivers.Event
	copies       int
}

func (p *faultyPort) Send(bytes []byte, rateMbps float64) error {
	if header, _ := frame.Peek(bytes); p.radio.powers != nil {
		p.radio.powers.Store(header.Sender, p.dBm)
	}
	if p.sends++; p.radio.send != nil {
		return p.radio.send(p, bytes, rateMbps)
	}
	return p.Port.Send(bytes, rateMbps)
}

func (p *faultyPort) Read(e *drivers.Event) error {
	const pathLossDB = 70
	for p.copies == 0 {
		if err := p.Port.Read(&p.event); err != nil {
			return err
		}
		if header, _ := frame.Peek(p.event.Frame); p.radio.powers != nil {
			dBm, _ := p.radio.powers.Load(header.Sender)
			p.event.Rx.SignalDBm = dBm.(int) - pathLossDB + p.reads%5 - 2
		}
		if p.reads, p.copies = p.reads+1, 1; p.radio.read != nil {
			p.copies = p.radio.read(p, &p.event)
		}
	}
	p.copies--
	*e = p.event
	return nil
}

func (p *faultyPort) Status() (drivers.Status, error) {
	s, err := p.Port.Status()
	if p.radio.status != nil {
		p.radio.status(&s)
	}
	return s, err
}

func when(condition bool, then, otherwise int) int {
	if condition {
		return then
	}
	return otherwise
}

// faults are named as the nodes that have them.
var faults = map[string]fault{
	"stuck": {send: func(p *faultyPort, b []byte, _ float64) error { return p.Port.Send(b, 2) }},
	"wandering": {send: func(p *faultyPort, b []byte, rate float64) error {
		return p.Port.Send(b, []float64{rate, 11}[p.sends%2])
	}},
	"retrying": {send: func(p *faultyPort, b []byte, rate float64) error {
		return errors.Join(p.Port.Send(b, rate), p.Port.Send(b, rate))
	}},
	"reordering": {send: func(p *faultyPort, b []byte, rate float64) error {
		if p.sends%2 == 1 {
			p.held = bytes.Clone(b)
			return nil
		}
		return errors.Join(p.Port.Send(b, rate), p.Port.Send(p.held, rate))
	}},
	"dropping": {send: func(p *faultyPort, b []byte, rate float64) error {
		if p.sends%4 == 0 {
			return nil
		}
		return p.Port.Send(b, rate)
	}},
	"full": {send: func(p *faultyPort, b []byte, rate float64) error {
		if p.sends%5 == 0 {
			return drivers.ErrBusy
		}
		return p.Port.Send(b, rate)
	}},
	"slow": {read: func(_ *faultyPort, e *drivers.Event) int {
		if e.Echo {
			time.Sleep(8 * time.Millisecond)
		}
		return 1
	}},
	"mute":      {send: func(*faultyPort, []byte, float64) error { return nil }},
	"unplugged": {send: func(*faultyPort, []byte, float64) error { return errors.New("the adapter was unplugged") }},
	"deaf":      {read: func(_ *faultyPort, e *drivers.Event) int { return when(e.Echo, 1, 0) }},
	"doubling":  {read: func(_ *faultyPort, e *drivers.Event) int { return when(e.Echo, 1, 2) }},
	"mirror": {read: func(p *faultyPort, e *drivers.Event) int {
		if e.Echo {
			p.held = bytes.Clone(e.Frame)
		} else if p.held != nil {
			e.Frame, p.held = p.held, nil
		}
		return when(e.Echo, 2, 1)
	}},
	"corrupting": {read: func(p *faultyPort, e *drivers.Event) int {
		if !e.Echo && p.reads%3 == 0 {
			e.Frame[frame.HeaderBytes+7] = 0 // unless the checksum stops it, this is a copy of the first frame
		}
		return 1
	}},
	"misreporting": {read: func(_ *faultyPort, e *drivers.Event) int {
		e.Rx.RateMbps = 1
		return 1
	}},
	"scanning": {read: func(p *faultyPort, e *drivers.Event) int {
		e.Rx.FrequencyMHz += when(p.reads%5 == 0, 5, 0)
		return 1
	}},
	"overflowing": {status: func(s *drivers.Status) { s.Dropped = 40 }},
	"held": {open: func(s *drivers.Settings) error {
		s.Channel = 11
		return nil
	}},
	"loud": {open: func(s *drivers.Settings) error {
		s.TxPowerDBm = nil
		return nil
	}},
	"blocked":  {open: func(*drivers.Settings) error { return errors.New("rfkill blocks the radio") }},
	"brcmfmac": {describe: func(*drivers.Description) error { return errors.New("phy0 has no monitor mode") }},
	"abroad": {describe: func(d *drivers.Description) error {
		d.Country, d.Channels[5].Restriction = "00", "for listening only (no-IR)"
		return nil
	}},
	"alien": {describe: func(d *drivers.Description) error {
		d.Tier = drivers.Hardware
		return nil
	}},
}
