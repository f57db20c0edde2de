package scale

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/experiments/heap"
	"github.com/overhear-testbed/overhear/internal/run"
)

// folderSetting makes the test binary run the spec in that folder, and print its cost.
const folderSetting = "OVERHEAR_TEST_SCALE_FOLDER"

func TestMain(m *testing.M) {
	if folder := os.Getenv(folderSetting); folder != "" {
		fmt.Printf("%s\n", must(json.Marshal(runHere(folder))))
		return
	}
	m.Run()
}

// cost is that of a campaign in a process of its own, from reading the spec to writing the report.
type cost struct {
	ProcessorS, PeakMB float64
	// Frames are of every class. They and FramesS, their processor time, leave out set-up and warmup.
	Frames, FramesS float64
}

func (c cost) microsecondsPerFrame() float64 { return 1e6 * c.FramesS / c.Frames }

// costOf leaves the results in the folder "out" of the one that it returns.
func costOf(b *testing.B, spec string) (c cost, folder string) {
	folder = b.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "spec.yaml"), []byte(spec), 0o600); err != nil {
		b.Fatal(err)
	}
	child := exec.CommandContext(b.Context(), must(os.Executable()))
	child.Env, child.Stderr = append(os.Environ(), folderSetting+"="+folder, "GOMAXPROCS=1"), os.Stderr
	if err := json.Unmarshal(must(child.Output()), &c); err != nil {
		b.Fatal(err)
	}
	return c, folder
}

func runHere(folder string) *cost {
	heap.KeepTight() // as the command does
	c, ctx := &cost{}, context.Background()
	campaign := must(experiments.Load(ctx, filepath.Join(folder, "spec.yaml")))
	if results := must(campaign.Run(ctx, experiments.Options{Folder: filepath.Join(folder, "out"), Runner: timedEmulator{cost: c}})); len(results.Failures) > 0 {
		panic(results.Failures[0])
	}
	c.ProcessorS, c.PeakMB = processorSeconds(), peakMB()
	return c
}

type timedEmulator struct {
	emulator.Runner
	*cost
}

// Run times from the first sample to the last, and so takes as large a share of the frames.
func (t timedEmulator) Run(ctx context.Context, s run.Scenario, observer run.Observer) (*run.Outcome, error) {
	var first, last float64
	store := observer.OnSample
	observer.OnSample = func(sample run.Sample) {
		store(sample)
		if last = processorSeconds(); sample.At <= time.Second {
			first = last
		}
	}
	outcome, err := emulator.Run(ctx, s, observer)
	if err != nil {
		return nil, err
	}
	t.FramesS += last - first
	for _, node := range outcome.Nodes {
		t.Frames += float64(node.Frames.Data+node.Frames.Control+node.Frames.Probe) * (1 - 1/s.Duration.Seconds())
	}
	return outcome, nil
}

// processorSeconds is what this process has used, in all threads and in the kernel.
func processorSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}

// peakMB is not taken from getrusage, whose figure starts at that of the parent.
func peakMB() float64 {
	var kib float64
	_, rest, _ := strings.Cut(string(must(os.ReadFile("/proc/self/status"))), "VmHWM:")
	must(fmt.Sscan(rest, &kib))
	return kib * 1024 / 1e6
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
