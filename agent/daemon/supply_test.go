package daemon

import (
	"fmt"
	"io/fs"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
)

const (
	flagsFile   = "sys/devices/platform/soc/soc:firmware/get_throttled"
	sensorFile  = "sys/class/hwmon/hwmon1/name"
	alarmFile   = "sys/class/hwmon/hwmon1/in0_lcrit_alarm"
	modelFile   = "sys/firmware/devicetree/base/model"
	heatFile    = "sys/class/thermal/thermal_zone0/temp"
	coolingFile = "sys/class/thermal/cooling_device0/"
	pi4         = "Raspberry Pi 4 Model B Rev 1.4\x00"
)

type files map[string]string

func (f files) Open(name string) (fs.File, error) {
	root := fstest.MapFS{}
	for path, text := range f {
		root[path] = &fstest.MapFile{Data: []byte(text + "\n")}
	}
	return root.Open(name)
}

func spell(flags ...*bool) (letters string) {
	for _, flag := range flags {
		switch {
		case flag == nil:
			letters += "?"
		case *flag:
			letters += "y"
		default:
			letters += "n"
		}
	}
	return letters
}

// described spells whether the machine is under voltage, has been, and is throttled.
func described(w *supplyWatch) string {
	m := describeMachine(w, ".")
	return spell(m.UnderVoltage, m.UnderVoltageSinceBoot, m.Throttled)
}

func TestFaultsOfEachKindOfKernel(t *testing.T) {
	for name, c := range map[string]struct {
		root files
		want string
	}{
		"not a Pi":                {files{sensorFile: "ina226", alarmFile: "1", heatFile: "90000"}, "???"},
		"another board, hot":      {files{coolingFile + "type": "cpufreq-cpu0", coolingFile + "cur_state": "2"}, "??y"},
		"a fan":                   {files{coolingFile + "type": "pwm-fan", coolingFile + "cur_state": "2"}, "???"},
		"healthy":                 {files{sensorFile: "rpi_volt", alarmFile: "0", flagsFile: "0"}, "nnn"},
		"a dip that is over":      {files{sensorFile: "rpi_volt", alarmFile: "1", flagsFile: "50000"}, "yyy"},
		"at the soft limit":       {files{sensorFile: "rpi_volt", alarmFile: "0", flagsFile: "80008"}, "nny"},
		"with a raised limit":     {files{sensorFile: "rpi_volt", alarmFile: "0", flagsFile: "0", modelFile: pi4, heatFile: "81000"}, "nnn"},
		"no flags, warm":          {files{sensorFile: "rpi_volt", alarmFile: "0", modelFile: pi4, heatFile: "79900"}, "nnn"},
		"no flags, hot":           {files{sensorFile: "rpi_volt", alarmFile: "0", modelFile: pi4, heatFile: "80000"}, "nny"},
		"no flags, a warm 3B+":    {files{modelFile: "Raspberry Pi 3 Model B Plus Rev 1.3\x00", heatFile: "61000"}, "??y"},
		"flags stale since boot":  {files{flagsFile: "50005", modelFile: pi4, heatFile: "50000"}, "?yn"},
		"stale flags hiding heat": {files{flagsFile: "0", modelFile: pi4, heatFile: "84000"}, "?ny"},
	} {
		if got := described(&supplyWatch{root: c.root}); got != c.want {
			t.Errorf("%s: %s, not %s", name, got, c.want)
		}
	}
}

// dippingPi shows one dip as raspberrypi-hwmon.c does: in the sticky bits, from one poll of the firmware to the next.
type dippingPi struct{ polled time.Time }

func (p dippingPi) Open(name string) (fs.File, error) {
	flags := 0
	if since := time.Since(p.polled); since >= 0 && since < 2*time.Second {
		flags = 0x50000
	}
	return files{sensorFile: "rpi_volt", alarmFile: fmt.Sprint(flags >> 16 & 1), flagsFile: fmt.Sprintf("%x", flags)}.Open(name)
}

func TestABriefDipIsLatched(t *testing.T) {
	for dip := 3 * time.Second; dip < 8*time.Second; dip += 700 * time.Millisecond {
		synctest.Test(t, func(t *testing.T) {
			w := &supplyWatch{root: dippingPi{time.Now().Add(dip)}}
			defer w.keepPolling()()
			runFor := func(length time.Duration) string {
				job, conditions := watchHost(w), run.Conditions{}
				time.Sleep(length)
				job.fill(&conditions)
				return spell(conditions.UnderVoltage, conditions.Throttled)
			}
			if before, during, after := runFor(2*time.Second), runFor(9*time.Second), runFor(29*time.Second); before+during+after != "nnyynn" {
				t.Errorf("a dip at %v: the runs before, during and after it say %s, %s and %s", dip, before, during, after)
			}
			if got := described(w); got != "yyy" {
				t.Errorf("a dip at %v: the next visit finds %s", dip, got)
			}
			time.Sleep(time.Minute)
			if got := described(w); got != "nyn" {
				t.Errorf("a dip at %v: a much later visit finds %s", dip, got)
			}
		})
	}
}

func FuzzKernelFiles(f *testing.F) {
	f.Add("1", "0x50005", pi4, "80000")
	f.Fuzz(func(t *testing.T, alarm, flags, model, heat string) {
		got := described(&supplyWatch{root: files{sensorFile: "rpi_volt", alarmFile: alarm, flagsFile: flags, modelFile: model, heatFile: heat}})
		if got[0] == 'y' && got[1] != 'y' {
			t.Errorf("it is under voltage, and never has been: %s", got)
		}
	})
}
