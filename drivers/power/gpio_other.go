//go:build !linux

package power

import (
	"fmt"

	"periph.io/x/conn/v3/gpio"
)

func findLine(name string) (gpio.PinOut, error) {
	return nil, fmt.Errorf("found no GPIO line named %q; a relay needs Linux", name)
}
