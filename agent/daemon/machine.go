package daemon

import (
	"cmp"
	"io/fs"
	"os"
	"path"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/run"
)

func describeMachine(supply *supplyWatch, stateDir string) api.Machine {
	const superSpeedMbps = 5000
	root, faults, lately := supply.root, supply.poll(), time.Now().Add(-reportFor)
	m := api.Machine{
		UnderVoltage: faults.underVoltage.since(lately), UnderVoltageSinceBoot: faults.underVoltageEver.since(time.Time{}), Throttled: faults.throttled.since(lately),
	}
	m.Host, _ = os.Hostname() // a machine without a name is still worth describing
	m.OS, m.Arch, m.CPUs = runtime.GOOS, runtime.GOARCH, runtime.NumCPU()
	m.Kernel, m.FreeBytes = readLine(root, "proc/sys/kernel/osrelease"), disk.Free(stateDir)
	// A root hub, such as usb2, has no dash in its name and makes no noise by itself.
	for _, device := range glob(root, "sys/bus/usb/devices/*-*") {
		if speed := readNumber(root, device+"/speed", 0); speed != nil && *speed >= superSpeedMbps {
			m.USB3Devices = append(m.USB3Devices, strings.ToValidUTF8(cmp.Or(readLine(root, device+"/product"), path.Base(device)), "?"))
		}
	}
	return m
}

// hostWatch notes what a machine goes through during a job.
type hostWatch struct {
	supply *supplyWatch
	began  time.Time
	// The processors' ticks at the start.
	busy, all float64
}

func watchHost(supply *supplyWatch) *hostWatch {
	w := &hostWatch{supply: supply, began: time.Now()}
	w.busy, w.all = readTicks(supply.root)
	return w
}

// readTicks sums the first line of /proc/stat, up to the ticks that are counted twice.
func readTicks(root fs.FS) (busy, all float64) {
	const idle, waiting, guest = 4, 5, 9
	line, _, _ := strings.Cut(readLine(root, "proc/stat"), "\n")
	for column, word := range strings.Fields(line) {
		if ticks, err := strconv.ParseFloat(word, 64); err == nil && column < guest {
			if all += ticks; column != idle && column != waiting {
				busy += ticks
			}
		}
	}
	return busy, all
}

func (w *hostWatch) fill(c *run.Conditions) {
	faults := w.supply.poll()
	c.UnderVoltage, c.Throttled = faults.underVoltage.since(w.began), faults.throttled.since(w.began)
	if busy, all := readTicks(w.supply.root); all > w.all {
		c.CPUShare = new((busy - w.busy) / (all - w.all))
	}
}

// readLine returns "" for a file that this machine lacks.
func readLine(root fs.FS, path string) string {
	text, _ := fs.ReadFile(root, path)
	return strings.TrimSpace(string(text))
}
