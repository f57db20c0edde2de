package daemon

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/gpio/gpiotest"

	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/api"
)

// restarted is an agent that starts on a line which the kernel has reset. High cuts the power.
func restarted(t *testing.T, path string, reset gpio.Level) (*relays, *gpiotest.Pin) {
	pin := &gpiotest.Pin{N: "GPIO17", L: reset}
	r, err := restoreRelays([]power.Relay{{Pin: pin, Cuts: gpio.High}}, path)
	if err != nil {
		t.Fatal(err)
	}
	return r, pin
}

func TestARelayStaysOffThroughARestart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "relays.json")
	r, _ := restarted(t, path, gpio.Low)
	if err := r.work(t.Context(), api.RelayRequest{Line: "GPIO17"}); err != nil {
		t.Fatal(err)
	}
	if r, pin := restarted(t, path, gpio.Low); pin.Read() != gpio.High || r.states()["GPIO17"] {
		t.Error("the power is on again")
	}
	if err := os.WriteFile(path, []byte(`{"format": 2}`), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := restoreRelays([]power.Relay{{}}, path); err == nil || !strings.Contains(err.Error(), "newer agent") {
		t.Error(err)
	}
}

func TestACycleNeverLeavesThePowerOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "relays.json")
		r, pin := restarted(t, path, gpio.Low)
		ctx, hangUp := context.WithCancel(t.Context())
		go func() {
			_ = r.work(ctx, api.RelayRequest{Line: "GPIO17", Cycle: 5 * time.Second})
		}()
		time.Sleep(4 * time.Second)
		if pin.Read() != gpio.High {
			t.Error("the power is on in the pause")
		}
		if _, afterCrash := restarted(t, path, gpio.High); afterCrash.Read() != gpio.Low {
			t.Error("a crash in the pause leaves the power off")
		}
		hangUp()
		synctest.Wait()
		if pin.Read() != gpio.Low {
			t.Error("a caller that goes away leaves the power off")
		}
	})
}

func TestWatchdogStarvesOnlyPastTheDeadline(t *testing.T) {
	j := &job{work: &work{length: time.Minute}, done: make(chan struct{}), epoch: time.Now()}
	s := &service{job: j}
	if s.stuck() {
		t.Error("a job under way is stuck")
	}
	if j.epoch = j.epoch.Add(-time.Hour); !s.stuck() {
		t.Error("an overdue job is not stuck")
	}
	if close(j.done); s.stuck() {
		t.Error("a finished job is stuck")
	}
}

func FuzzStoredRelays(f *testing.F) {
	f.Add([]byte(`{"format": 1, "off": ["GPIO17", "GPIO17"]}`))
	f.Fuzz(func(t *testing.T, stored []byte) {
		path, pin := filepath.Join(t.TempDir(), "relays.json"), &gpiotest.Pin{N: "GPIO17"}
		if err := os.WriteFile(path, stored, 0o600); err != nil {
			t.Fatal(err)
		}
		if r, err := restoreRelays([]power.Relay{{Pin: pin, Cuts: gpio.High}}, path); err == nil {
			if err := r.set("GPIO17", true); err != nil || pin.Read() != gpio.Low || !r.states()["GPIO17"] {
				t.Errorf("the power is not on: %v", err)
			}
		}
	})
}
