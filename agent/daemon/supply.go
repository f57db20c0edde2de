package daemon

import (
	"context"
	"io/fs"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	// A Pi's kernel fetches and clears the firmware's flags every 2 s (raspberrypi-hwmon.c),
	// so even the briefest dip shows for that long, and then never again.
	pollSupplyEvery = 500 * time.Millisecond
	// reportFor is how long a fault still counts as present: two of the monitor's visits.
	reportFor = time.Minute
)

// latch remembers when a fault was last present.
type latch struct {
	// known says whether the machine can tell of the fault at all.
	known bool
	last  time.Time
}

func (l *latch) note(present bool) {
	if l.known = true; present {
		l.last = time.Now()
	}
}

// since reports whether the fault was present at or after a time; nil is unknown.
func (l latch) since(t time.Time) *bool {
	if !l.known {
		return nil
	}
	return new(!l.last.IsZero() && !l.last.Before(t))
}

// faults are what a weak supply or heat have done to the machine.
type faults struct {
	underVoltage, throttled latch
	// underVoltageEver also counts what the firmware saw before the agent started.
	underVoltageEver latch
}

// supplyWatch latches the faults for the agent's whole life.
type supplyWatch struct {
	root fs.FS

	mu sync.Mutex
	faults
}

// keepPolling returns a function that stops it.
func (w *supplyWatch) keepPolling() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var polling sync.WaitGroup
	polling.Go(func() {
		for ticks := time.Tick(pollSupplyEvery); ; {
			select {
			case <-ticks:
				w.poll()
			case <-ctx.Done():
				return
			}
		}
	})
	return func() { cancel(); polling.Wait() }
}

// poll reads the kernel's files, and returns all that has been latched.
func (w *supplyWatch) poll() faults {
	// The flags are those of "vcgencmd get_throttled". Each has a sticky twin, 16 bits up.
	const underVoltage, slowed = 0x10001, 0xe000e
	w.mu.Lock()
	defer w.mu.Unlock()
	alarm, hasAlarm := readVoltageAlarm(w.root)
	flags, hasFlags := readFirmwareFlags(w.root)
	if hasAlarm || hasFlags {
		w.underVoltageEver.note(alarm || flags&underVoltage != 0)
	}
	if hasAlarm {
		w.underVoltage.note(alarm)
	}
	// The flags are a copy that only the alarm's driver refreshes, and newer kernels lack them.
	if hasAlarm && hasFlags {
		w.throttled.note(flags&slowed != 0)
	} else if hot, isPi := readPiHeat(w.root); isPi {
		w.throttled.note(hot)
	}
	// Other boards have the kernel lower their clock.
	for _, cooler := range glob(w.root, "sys/class/thermal/cooling_device*") {
		if !strings.Contains(readLine(w.root, cooler+"/type"), "cpufreq") {
			continue
		}
		if state := readNumber(w.root, cooler+"/cur_state", 0); state != nil {
			w.throttled.note(*state > 0)
		}
	}
	return w.faults
}

func readVoltageAlarm(root fs.FS) (raised, found bool) {
	for _, sensor := range glob(root, "sys/class/hwmon/*") {
		if readLine(root, sensor+"/name") == "rpi_volt" {
			alarm := readLine(root, sensor+"/in0_lcrit_alarm")
			return alarm == "1", alarm != ""
		}
	}
	return false, false
}

func readFirmwareFlags(root fs.FS) (flags uint64, found bool) {
	for _, file := range glob(root, "sys/devices/platform/soc*/soc*:firmware/get_throttled") {
		if flags, err := strconv.ParseUint(strings.TrimPrefix(readLine(root, file), "0x"), 16, 32); err == nil {
			return flags, true
		}
	}
	return 0, false
}

var piWithSoftLimit = regexp.MustCompile(`^Raspberry Pi 3 Model [AB](\+| Plus)`)

// readPiHeat reports whether a Pi is as hot as its firmware, by default, starts to throttle at.
func readPiHeat(root fs.FS) (hot, isPi bool) {
	model := readLine(root, "sys/firmware/devicetree/base/model")
	if !strings.HasPrefix(model, "Raspberry Pi") {
		return false, false
	}
	limitC := 80.0
	if piWithSoftLimit.MatchString(model) {
		limitC = 60
	}
	milliC := readNumber(root, "sys/class/thermal/thermal_zone0/temp", 0)
	return milliC != nil && *milliC/1000 >= limitC, milliC != nil
}

func glob(root fs.FS, pattern string) []string {
	paths, _ := fs.Glob(root, pattern) // the patterns are sound
	return paths
}
