package air

import (
	"fmt"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

// Adapter is how a lab's radios behave. The zero value is an ideal radio: it
// has the access time that the job asks for, and echoes each frame as it ends.
type Adapter struct {
	// Name is that of the Linux driver.
	Name string
	// Silent adapters give no echo. Polled ones give it when the driver next reads the chip's status.
	Silent, Polled bool
	// ShortSlot chips count their backoff in 9 µs slots, although they are told 20.
	ShortSlot bool
	// StuckRate sends every frame at the lowest rate of the band.
	StuckRate bool
	// CountsBusy reports how long the channel was in use.
	CountsBusy bool
	// QueueFrames is how many frames the chip holds. No driver tells, so it is a guess.
	QueueFrames int
}

// adapters follow the drivers of Linux 6.12. docs/hardware.md gives the sources.
var adapters = []Adapter{
	{Name: "mt76x2u", Silent: true, CountsBusy: true, QueueFrames: 16},
	{Name: "rt2800usb", Polled: true, CountsBusy: true, QueueFrames: 16},
	{Name: "ath9k_htc", StuckRate: true, QueueFrames: 16},
	{Name: "rtw88", Silent: true, ShortSlot: true, StuckRate: true, QueueFrames: 16},
}

const (
	// driverFrames may wait in a driver while its chip is full.
	driverFrames = 32
	// A polling driver first reads the status this long after a transfer, and then at each interval.
	firstPoll, pollInterval = 2 * time.Millisecond, time.Millisecond
)

// AdapterNames lists the adapters that a lab can imitate.
func AdapterNames() (names []string) {
	for _, a := range adapters {
		names = append(names, a.Name)
	}
	return names
}

// FindAdapter returns the ideal radio for an empty name.
func FindAdapter(name string) (Adapter, error) {
	if i := slices.Index(AdapterNames(), name); i >= 0 {
		return adapters[i], nil
	} else if name != "" {
		return Adapter{}, fmt.Errorf("unknown adapter %q; choose from %v", name, AdapterNames())
	}
	return Adapter{}, nil
}

// access is the adapter's own access time, or else the one that was asked for.
func (a Adapter) access(phy drivers.PHY, asked time.Duration) time.Duration {
	if a.Name == "" {
		return asked
	}
	timing := phy.AdapterTiming()
	if a.ShortSlot {
		timing.Slot = 9 * time.Microsecond
	}
	return timing.Access()
}

// rateMbps is the rate at which a frame really goes.
func (a Adapter) rateMbps(channel int, asked float64) float64 {
	switch {
	case !a.StuckRate:
		return asked
	case channel > highest2GHzChannel:
		return 6
	}
	return 1
}
