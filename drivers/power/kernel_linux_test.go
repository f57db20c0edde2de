package power_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/drivers/vm/vmtest"
	"github.com/overhear-testbed/overhear/internal/testenv"
)

// The kernel's i2c-stub only stores registers. The i2cset of i2c-tools fills them, and i2cget reads
// what the driver wrote. Both take a word's low byte for the first on the wire; the chips, its high byte.
func TestMetersOnTheKernelsStub(t *testing.T) {
	guest := vm.Config{Modules: map[string]string{"i2c-dev": "", "i2c-stub": "chip_addr=0x40"}}
	if !vmtest.InGuest() {
		vmtest.Require(t)
		// BusyBox's own refuses the registers from 0x80 on.
		guest.Programs = []string{testenv.Program(t, "i2cset", "/usr/sbin/i2cset")}
	}
	if !vmtest.Inside(t, guest) {
		return
	}
	swapped := func(word uint16) uint16 { return word<<8 | word>>8 }
	for _, e := range examples {
		var script strings.Builder
		for _, register := range []byte{0, 1, 2, 3, 4, 5, 6, 0xfe, 0xff} {
			fmt.Fprintf(&script, "/bin/i2cset -y 0 0x40 %d %d w\n", register, swapped(e.registers()[register]))
		}
		vmtest.Shell(t, script.String())
		if err := power.Probe(e.config()); err != nil {
			t.Fatal(err)
		}
		meter, err := power.Open(e.config(), nil)
		if err != nil {
			t.Fatal(err)
		}
		var calibration uint16
		if _, err := fmt.Sscan(vmtest.Shell(t, "i2cget -y 0 0x40 5 w"), &calibration); err != nil {
			t.Fatal(err)
		}
		e.judge(t, meter, swapped(calibration))
		if err := meter.Close(); err != nil {
			t.Error(err)
		}
	}
	for want, c := range map[string]power.Config{
		"this chip is an ina226": {Chip: power.INA219, Address: 0x40, ShuntOhms: 0.1},
		"the ina226 at 0x41 on /dev/i2c-0: no answer (no such device)": {Chip: power.INA226, Address: 0x41, ShuntOhms: 0.1},
		"/dev/i2c-1: no such file or directory; turn I²C on":           {Chip: power.INA226, Bus: 1, Address: 0x40, ShuntOhms: 0.1},
	} {
		expectError(t, power.Probe(c), want)
	}
}

// QEMU's ARM board has a PL061. The kernel's trace lists every level that its driver is given, however briefly.
func TestARelayOnTheKernelsGPIONeverGlitches(t *testing.T) {
	if !vmtest.Inside(t, vm.Config{Arch: "arm64"}) {
		return
	}
	vmtest.Shell(t, "mount -t tracefs tracefs /sys/kernel/tracing; mount -t debugfs debugfs /sys/kernel/debug; echo 1 >/sys/kernel/tracing/events/gpio/gpio_value/enable")
	for _, c := range []struct {
		wiring string
		on     []bool
		levels string
	}{
		{"gpiochip0:1=low", []bool{true}, "1"},
		{"gpiochip0:1=low", []bool{true, true, false, true}, "1101"},
		{"gpiochip0:1=low", []bool{false, true}, "01"},
		{"gpiochip0:2=high", []bool{false}, "1"},
		{"gpiochip0:2=high", []bool{true, false, true}, "010"},
	} {
		relay, err := power.FindRelay(c.wiring)
		if err != nil {
			t.Fatal(err)
		}
		for _, on := range c.on {
			if err := relay.Set(on); err != nil {
				t.Fatal(err)
			}
		}
		levels := vmtest.Shell(t, `cd /sys/kernel/tracing; sed -n 's/.*gpio_value: .* set //p' trace | tr -d '\n'; echo >trace`)
		if levels != c.levels {
			t.Errorf("%s, switched %v, went through the levels %s", c.wiring, c.on, levels)
		}
		// This file reads the chip's registers.
		want := map[byte]string{'0': "out lo", '1': "out hi"}[c.levels[len(c.levels)-1]]
		if held := vmtest.Shell(t, "grep overhear /sys/kernel/debug/gpio"); !strings.Contains(held, want) {
			t.Errorf("%s, switched %v, is %s", c.wiring, c.on, held)
		}
		rival, _ := power.FindRelay(c.wiring)
		expectError(t, rival.Set(true), "another program")
		if err := relay.Pin.Halt(); err != nil {
			t.Fatal(err)
		}
	}
	for _, absent := range []string{"GPIO17", "gpiochip0:8", "gpiochip0:-1", "gpiochip0:x", "gpiochip1:0"} {
		_, err := power.FindRelay(absent + "=low")
		expectError(t, err, "no GPIO line named")
	}
}
