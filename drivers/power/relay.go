package power

import (
	"fmt"
	"strings"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/gpio/gpioreg"
)

// Relay switches a supply. The kernel may reset its line when this process
// ends, so it belongs in a daemon.
type Relay struct {
	Pin gpio.PinOut
	// Cuts is the level at which the supply is off.
	Cuts gpio.Level
}

// FindRelay takes a line's name and the level that cuts the supply, as in
// "GPIO17=high", or "gpiochip0:17=high" for a line with no name. It does not
// drive the line yet, and the first Set drives it straight to its level.
func FindRelay(wiring string) (Relay, error) {
	name, level, _ := strings.Cut(wiring, "=")
	if name == "" || level != "high" && level != "low" {
		return Relay{}, fmt.Errorf("the relay %q must be a line and the level that cuts the power, as in GPIO17=high or GPIO17=low", wiring)
	}
	// A program may have registered pins of its own with periph, such as an expander's.
	if pin := gpioreg.ByName(name); pin != nil {
		return Relay{Pin: pin, Cuts: level == "high"}, nil
	}
	pin, err := findLine(name)
	return Relay{Pin: pin, Cuts: level == "high"}, err
}

// Set switches the supply on or off.
func (r Relay) Set(on bool) error {
	if err := r.Pin.Out(r.Cuts != gpio.Level(on)); err != nil {
		return fmt.Errorf("the relay on %s: %w", r.Pin.Name(), err)
	}
	return nil
}
