// Package power measures and switches a node's supply: INA219 and INA226 meters
// on I²C, an emulated meter behind the same interface, and relays on GPIO lines.
// It knows nothing of runs or of which node a relay feeds. docs/power.md says
// how to wire them, and what they have been verified against.
package power

import (
	"errors"
	"fmt"
	"io"
	"time"

	"periph.io/x/conn/v3/i2c"
)

// Chip is a kind of meter.
type Chip string

// The kinds of meter.
const (
	INA219   Chip = "ina219"
	INA226   Chip = "ina226"
	Emulated Chip = "emulated"
)

// The addresses that the pins A0 and A1 of either chip can select.
const (
	FirstAddress = 0x40
	lastAddress  = 0x4f
)

// Meter measures a supply. One goroutine uses it at a time.
type Meter interface {
	// Read returns the mean over the latest 70 ms or so.
	Read() (Sample, error)
	io.Closer
}

// Sample is a reading. The current is negative if it flows from IN− to IN+.
type Sample struct{ Volts, Amps float64 }

// Watts has the sign of the current, which the chips' own power register lacks.
func (s Sample) Watts() float64 { return s.Volts * s.Amps }

// ErrOverflow is a reading beyond the meter's range.
var ErrOverflow = errors.New("the current is beyond the meter's range; raise max_amps, or use a smaller shunt")

// Config describes a meter. Its tags are the keys of a meter in a testbed file.
type Config struct {
	Chip Chip `yaml:"chip" required:"true" choices:"ina219,ina226,emulated"`
	// Bus is the N of /dev/i2c-N.
	Bus       int     `yaml:"bus" kinds:"ina219,ina226" default:"1" min:"0" max:"65536"`
	Address   int     `yaml:"address" kinds:"ina219,ina226" default:"0x40"`
	ShuntOhms float64 `yaml:"shunt_ohms" kinds:"ina219,ina226"`
	// MaxAmps is the largest current expected; 0 is all that the shunt allows.
	MaxAmps float64 `yaml:"max_amps" kinds:"ina219,ina226"`
	// An emulated meter shows IdleW, and SendW more while the radio sends.
	IdleW float64 `yaml:"idle_w" kinds:"emulated" default:"3"`
	SendW float64 `yaml:"send_w" kinds:"emulated" default:"1"`
}

// Validate says why no such meter can exist.
func (c Config) Validate() error {
	within := func(value, least, most float64) bool { return value >= least && value <= most }
	if c.Chip == Emulated {
		if !within(c.IdleW, 0, 1000) || !within(c.SendW, 0, 1000) {
			return errors.New("idle_w and send_w must lie between 0 and 1000")
		}
		return nil
	}
	model, known := models[c.Chip]
	switch {
	case !known:
		return fmt.Errorf("the chip is %.40q, but must be %s, %s or %s", c.Chip, INA219, INA226, Emulated)
	case c.Bus < 0:
		return errors.New("the bus must be the N of /dev/i2c-N")
	case c.Address < FirstAddress || c.Address > lastAddress:
		return fmt.Errorf("the address is %#x, but an %s has one from %#x to %#x", c.Address, c.Chip, FirstAddress, lastAddress)
	case !within(c.ShuntOhms, 0.0001, 100):
		return errors.New("shunt_ohms must lie between 0.0001 and 100; a resistor marked R100 has 0.1, and R010 has 0.01")
	case !within(c.MaxAmps, 0, model.fullScaleV/c.ShuntOhms*(1+rounding)):
		return fmt.Errorf("max_amps is %g, but an %s with a shunt of %g Ω measures up to %.3g A; use a smaller shunt", c.MaxAmps, c.Chip, c.ShuntOhms, model.fullScaleV/c.ShuntOhms)
	}
	return nil
}

// Probe looks for the meter without writing to it, so it may be called while the meter is in use.
func Probe(c Config) error {
	if err := c.Validate(); err != nil || c.Chip == Emulated {
		return err
	}
	bus, err := openBus(c.Bus)
	if err != nil {
		return err
	}
	return errors.Join(newINA(bus, c).identify(), bus.Close())
}

// Open sets up a meter of this machine. Only an emulated one calls airtime,
// which says for how long the radio has sent so far.
func Open(c Config, airtime func() time.Duration) (Meter, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if c.Chip == Emulated {
		return &emulated{Config: c, airtime: airtime, readAt: time.Now(), sent: airtime()}, nil
	}
	bus, err := openBus(c.Bus)
	if err != nil {
		return nil, err
	}
	meter, err := OpenOn(bus, c)
	if err != nil {
		return nil, errors.Join(err, bus.Close())
	}
	return meter, nil
}

// OpenOn sets up a chip on any of periph's buses, which the meter then owns.
func OpenOn(bus i2c.BusCloser, c Config) (Meter, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if c.Chip == Emulated {
		return nil, errors.New("an emulated meter is on no bus")
	}
	chip := newINA(bus, c)
	if err := chip.identify(); err != nil {
		return nil, err
	}
	if err := chip.program(); err != nil {
		return nil, err
	}
	return chip, nil
}

// emulated is a 5 V supply whose load has two levels.
type emulated struct {
	Config
	airtime func() time.Duration
	readAt  time.Time
	sent    time.Duration
}

func (e *emulated) Read() (Sample, error) {
	const volts = 5
	now, sent, watts := time.Now(), e.airtime(), e.IdleW
	if now.After(e.readAt) {
		watts += e.SendW * float64(sent-e.sent) / float64(now.Sub(e.readAt))
		e.readAt, e.sent = now, sent
	}
	return Sample{volts, watts / volts}, nil
}

func (*emulated) Close() error { return nil }
