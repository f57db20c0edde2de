package power_test

import (
	"testing"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/gpio/gpioreg"
	"periph.io/x/conn/v3/gpio/gpiotest"

	"github.com/overhear-testbed/overhear/drivers/power"
)

func TestRelayOfEitherPolarity(t *testing.T) {
	pin := &gpiotest.Pin{N: "TEST17"}
	if err := gpioreg.Register(pin); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = gpioreg.Unregister(pin.N) }()
	for wiring, cuts := range map[string]gpio.Level{"TEST17=high": gpio.High, "TEST17=low": gpio.Low} {
		relay, err := power.FindRelay(wiring)
		if err != nil {
			t.Fatal(err)
		}
		if err := relay.Set(false); err != nil || pin.Read() != cuts {
			t.Errorf("%s: off is %v, %v", wiring, pin.Read(), err)
		}
		if err := relay.Set(true); err != nil || pin.Read() == cuts {
			t.Errorf("%s: on is %v, %v", wiring, pin.Read(), err)
		}
	}
	_, err := power.FindRelay("TEST17")
	expectError(t, err, "the level that cuts the power")
	_, err = power.FindRelay("=low") // must not match a line that has no name
	expectError(t, err, "must be a line")
	_, err = power.FindRelay("TEST18=low")
	expectError(t, err, `no GPIO line named "TEST18"`)
}
