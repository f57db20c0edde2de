package experiments

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/run"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// small has 2 algorithms, 2 points and 2 repetitions.
func small(t *testing.T) *Campaign { return must(Load(t.Context(), "testdata/format1.yaml")) }

func summaryOf(t testing.TB, got *Results) string {
	t.Helper()
	var text bytes.Buffer
	if err := got.WriteJSON(&text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

// meddler is the emulator, with something done before each run.
type meddler struct {
	emulator.Runner
	calls  atomic.Int64
	before func(call int64) error
}

func (m *meddler) Run(ctx context.Context, scenario Scenario, observer Observer) (*run.Outcome, error) {
	if call := m.calls.Add(1); m.before != nil {
		if err := m.before(call); err != nil {
			return nil, err
		}
	}
	return emulator.Run(ctx, scenario, observer)
}

// resume checks that a folder needs so many more runs, and then equals a clean one.
func resume(t *testing.T, folder string, runs int64) {
	t.Helper()
	counter := &meddler{}
	got := summaryOf(t, must(small(t).Run(t.Context(), Options{Folder: folder, Runner: counter, Jobs: 3})))
	want := summaryOf(t, must(small(t).Run(t.Context(), Options{Folder: t.TempDir(), Jobs: 1})))
	if got != want || counter.calls.Load() != runs {
		t.Errorf("made %d runs, want %d; same summary: %v", counter.calls.Load(), runs, got == want)
	}
}

func TestFailedRunsAreRecordedAndTriedAgain(t *testing.T) {
	folder := t.TempDir()
	got := must(small(t).Run(t.Context(), Options{Folder: folder, Jobs: 1, Runner: &meddler{before: func(call int64) error {
		switch call {
		case 2:
			return errors.New("no radio")
		case 5:
			panic("a bug")
		}
		return nil
	}}}))
	if f := got.Failures; len(f) != 2 || !strings.HasSuffix(f[0], "failed: no radio") || !strings.Contains(f[1], "panic: a bug, in experiments.TestFailedRuns") {
		t.Errorf("got %q", f)
	}
	resume(t, folder, 2)
}

func TestCancellingKeepsFinishedRunsAndNoHalfOnes(t *testing.T) {
	folder := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := small(t).Run(ctx, Options{Folder: folder, Jobs: 1, Runner: &meddler{before: func(call int64) error {
		if call == 4 {
			cancel()
		}
		return ctx.Err()
	}}})
	runs, series := must(os.ReadDir(filepath.Join(folder, "runs"))), must(os.ReadDir(filepath.Join(folder, "series")))
	if !errors.Is(err, context.Canceled) || len(runs) != 3 || len(series) != 3 {
		t.Fatalf("got %v, %v and %v", err, runs, series)
	}
	resume(t, folder, 5)
}

func TestRunsThatCannotBeStoredStopTheCampaign(t *testing.T) {
	folder := t.TempDir()
	runner := &meddler{before: func(int64) error { return os.RemoveAll(filepath.Join(folder, "runs")) }}
	_, err := small(t).Run(t.Context(), Options{Folder: folder, Jobs: 1, Runner: runner})
	if _, isInput := errors.AsType[*InputError](err); err == nil || isInput || !strings.Contains(err.Error(), "cannot write") || runner.calls.Load() != 1 {
		t.Errorf("got %v after %d runs", err, runner.calls.Load())
	}
}

func TestProgressRisesToTheEnd(t *testing.T) {
	var last Progress
	must(small(t).Run(t.Context(), Options{Folder: t.TempDir(), Jobs: 2, OnProgress: func(next Progress) {
		if next.Share < last.Share || next.Finished < last.Finished {
			t.Errorf("%v follows %v", next, last)
		}
		last = next
	}}))
	if last != (Progress{Runs: 8, Finished: 8, Share: 1}) {
		t.Errorf("ended at %v", last)
	}
}

func readRun(t *testing.T, path string) (run results.Run) {
	t.Helper()
	if err := json.Unmarshal(must(os.ReadFile(path)), &run); err != nil {
		t.Fatal(err)
	}
	return run
}

func TestSeriesAddUpToTheirRun(t *testing.T) {
	folder := t.TempDir()
	for _, run := range must(small(t).Run(t.Context(), Options{Folder: folder})).summary.Runs {
		seconds, delivered := 0.0, int64(0)
		for line := range bytes.Lines(must(os.ReadFile(filepath.Join(folder, "series", run.ID+".jsonl")))) {
			var sample results.Sample
			if seconds++; json.Unmarshal(line, &sample) != nil || sample.Format != 1 || sample.TimeS != seconds {
				t.Fatalf("second %v is %s", seconds, line)
			}
			delivered += sample.Delivered[0]
		}
		if seconds != 2 || delivered != run.Flows[0].Delivered {
			t.Errorf("%s: %d packets in %v s, but the run has %d", run.ID, delivered, seconds, run.Flows[0].Delivered)
		}
	}
}

func TestFormat1KeepsOpening(t *testing.T) {
	got := must(Report(t.Context(), []string{"testdata/format1"}, ReportOptions{Folder: t.TempDir(), Notify: func(message string) { t.Error(message) }}))
	if len(got.summary.Runs) != 8 {
		t.Fatalf("found %d runs", len(got.summary.Runs))
	}
	for _, run := range got.summary.Runs {
		if stored := readRun(t, filepath.Join("testdata/format1/runs", run.ID+".json")); !reflect.DeepEqual(run, stored) {
			t.Errorf("got %+v, want %+v", run, stored)
		}
	}
}

func TestExamplesLoadWithoutNotes(t *testing.T) {
	paths := append(must(filepath.Glob("../examples/*.yaml")), must(filepath.Glob("../examples/*/*.yaml"))...)
	if len(paths) == 0 {
		t.Fatal("no examples")
	}
	// One example has a program's manifest beside its spec.
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return filepath.Base(path) == "flood.yaml" }) {
		campaign := must(Load(t.Context(), path))
		preview, err := campaign.Preview(t.Context(), Options{})
		if regexp.MustCompile(`tunnel|deployed|programs`).MatchString(path) {
			if !errors.As(err, new(*InputError)) || !strings.Contains(err.Error(), "use --testbed") {
				t.Errorf("the emulator's preview of %s gives %v", path, err)
			}
			preview, err = campaign.Preview(t.Context(), Options{Runner: &floor{}})
		}
		if must(preview, err).Runs == 0 || len(campaign.Notes()) > 0 {
			t.Errorf("%s: %d runs, notes %q", path, preview.Runs, campaign.Notes())
		}
	}
}
