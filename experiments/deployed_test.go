package experiments_test

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol/etx"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
)

// blindKernel gives outcomes the shape that they have on real radios, where no medium counts for the kernel.
type blindKernel struct{ emulator.Runner }

func (blindKernel) RealTime() bool           { return true }
func (blindKernel) Tier() drivers.Tier       { return drivers.Hardware }
func (blindKernel) Check(run.Scenario) error { return nil }

func (blindKernel) Run(ctx context.Context, s run.Scenario, observer run.Observer) (*run.Outcome, error) {
	byKernel, onSample := s.Algorithm.Algorithm().Kernel, observer.OnSample
	s.Algorithm = etx.Algorithm().Defaults()
	observer.OnSample = func(sample run.Sample) {
		sample.QueuesHidden = byKernel
		onSample(sample)
	}
	outcome, err := emulator.Runner{}.Run(ctx, s, observer)
	if outcome.Tier = drivers.Hardware; byKernel {
		outcome.Uncounted, outcome.Converged = true, new(2*time.Second)
		for i := range outcome.Nodes {
			outcome.Nodes[i].Frames, outcome.Nodes[i].Kernel = run.ByClass[int64]{}, &run.KernelReport{Version: "<b>babeld"}
		}
	}
	return outcome, err
}

func TestWhatTheKernelCannotCountIsNull(t *testing.T) {
	folder := t.TempDir()
	path, out := filepath.Join(folder, "spec.yaml"), filepath.Join(folder, "out")
	const spec = "topology: {generate: {kind: line, nodes: 3}}\nalgorithms: [etx, babel]\nflows: [{from: n1, to: n3, traffic: cbr, rate_pps: 20}]\n" +
		"medium: {link_state: known}\nwarmup: 0s\nduration: 4s\nrepetitions: 2\nsurvey_frames: 0"
	if err := os.WriteFile(path, []byte(spec), 0o600); err != nil {
		t.Fatal(err)
	}
	campaign, err := experiments.Load(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := campaign.Run(t.Context(), experiments.Options{Folder: out}); err == nil || !regexp.MustCompile(`spec.yaml:2:\d+: algorithm babel: .*lab up --vm`).MatchString(err.Error()) {
		t.Errorf("the emulator answered %v", err)
	}
	if _, err := campaign.Run(t.Context(), experiments.Options{Folder: out, Runner: blindKernel{}}); err != nil {
		t.Fatal(err)
	}
	for name, wanted := range map[string][]string{
		"runs/babel_r000.json": {
			`"transmissions":{"data":null,"control":null,"probe":null}`, `"airtime_s":{"data":null`, `"collisions":null`, `"cost":null`, `"xor_share":null`,
			`"backlog":{"mean":null`, `"stable":null`, `"converged_s":2`, `"retries":null`, `"optimum_pps":null`,
		},
		"runs/etx_r000.json":      {`"stable":true`, `"probe":0`},
		"series/babel_r000.jsonl": {`"backlog":null`},
		"report.html":             {"notcounted", "&lt;b&gt;babeld"},
	} {
		text, err := os.ReadFile(filepath.Join(out, name))
		for _, want := range wanted {
			if bare := strings.Join(strings.Fields(string(text)), ""); err != nil || !strings.Contains(bare, want) {
				t.Errorf("%s lacks %s (%v)", name, want, err)
			}
		}
	}
}
