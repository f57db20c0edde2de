package power

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/warthog618/go-gpiocdev"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/physic"
)

// line is an output of the kernel's GPIO character device. It is requested with
// its first level, whereas periph's own driver sets a line low before any level.
type line struct {
	name, chip string
	offset     int
	held       *gpiocdev.Line
}

// findLine takes a name, such as GPIO17, or a chip and an offset, such as gpiochip0:17.
func findLine(name string) (gpio.PinOut, error) {
	chip, offset, err := gpiocdev.FindLine(name)
	if device, number, numbered := strings.Cut(name, ":"); err != nil && numbered {
		if offset, err = strconv.Atoi(number); err == nil {
			chip, err = device, checkOffset(device, offset)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("found no GPIO line named %q (%w); `gpioinfo` lists them, and the agent's user must be in the group gpio", name, err)
	}
	return &line{name: name, chip: chip, offset: offset}, nil
}

func checkOffset(device string, offset int) error {
	chip, err := gpiocdev.NewChip(device)
	if err != nil {
		return err
	}
	_, err = chip.LineInfo(offset)
	return errors.Join(err, chip.Close())
}

// Out also pulls the line towards the level. Some kernels make an input of a line
// whose process has ended, and a Pi's own pull could then switch the relay.
func (l *line) Out(level gpio.Level) (err error) {
	value, pull := gpiocdev.AsOutput(0), gpiocdev.WithPullDown
	if level == gpio.High {
		value, pull = gpiocdev.AsOutput(1), gpiocdev.WithPullUp
	}
	if l.held != nil {
		return l.held.Reconfigure(value, pull)
	}
	if l.held, err = gpiocdev.RequestLine(l.chip, l.offset, value, pull, gpiocdev.WithConsumer("overhear")); err != nil {
		return fmt.Errorf("%w; `gpioinfo` shows whether another program or a driver has the line", err)
	}
	return nil
}

// Halt gives the line back to the kernel, as the end of the process does.
func (l *line) Halt() (err error) {
	if l.held != nil {
		err, l.held = l.held.Close(), nil
	}
	return err
}

func (l *line) Name() string                          { return l.name }
func (l *line) String() string                        { return l.name }
func (l *line) Number() int                           { return l.offset }
func (l *line) Function() string                      { return string(gpio.OUT) }
func (l *line) PWM(gpio.Duty, physic.Frequency) error { return errors.ErrUnsupported }
