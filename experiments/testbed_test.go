package experiments

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	_ "time/tzdata"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// floor poses as radios whose air is a table that the spec does not know. It emulates at most five
// seconds of a run, but takes the whole time, so it needs the clock of package synctest.
type floor struct {
	air       string
	busyUntil time.Time
	reserved  bool
	// lab makes the air a model's. version and late are what its node tells.
	lab     bool
	version string
	late    float64
	// spans are the starts and ends of the runs, and told the tables that they were given.
	spans [][2]time.Time
	told  []*mesh.Table
}

func (f *floor) Tier() drivers.Tier {
	if f.lab {
		return drivers.Lab
	}
	return drivers.Hardware
}

func (*floor) RealTime() bool           { return true }
func (*floor) Check(run.Scenario) error { return nil }
func (f *floor) Release()               { f.reserved = false }

func (f *floor) Access(_ context.Context, s run.Scenario) (time.Duration, error) {
	return s.Medium.Access, nil
}

func (f *floor) Meet(context.Context, func(string)) ([]Member, error) {
	if f.lab {
		return []Member{{Node: "n1", Links: f.links()}, {Node: "n2"}, {Node: "n3"}}, nil
	}
	return []Member{{Node: "n1", Version: f.version, Host: "secret-host", OS: "linux", Arch: "arm64", Kernel: "6.6", Driver: "ath9k_htc", Address: "00:c0:ca:11:22:33"}}, nil
}

func (f *floor) Reserve(context.Context, string, func(string)) error {
	if f.reserved = !time.Now().Before(f.busyUntil); !f.reserved {
		return errors.New("n1 is in use")
	}
	return nil
}

func (f *floor) links() *mesh.Table {
	table, _, err := mesh.Read("air", strings.NewReader(f.air))
	return must(table, err)
}

func (f *floor) Survey(context.Context, run.Scenario, []float64, int) (*mesh.Table, []byte, error) {
	time.Sleep(5 * time.Second)
	return f.links(), must(json.Marshal(f.links())), nil
}

func (f *floor) Run(ctx context.Context, s Scenario, observer Observer) (*run.Outcome, error) {
	if !f.reserved {
		return nil, errors.New("the nodes are not reserved")
	}
	f.spans, f.told = append(f.spans, [2]time.Time{time.Now(), time.Now().Add(s.Duration)}), append(f.told, s.Topology)
	time.Sleep(s.Duration)
	s.Topology, s.Duration, s.Medium.Burst = f.links(), min(s.Duration, 5*time.Second), f.links().Fading().Burst
	outcome, err := emulator.Run(ctx, s, observer)
	if err == nil {
		outcome.Tier, outcome.Warnings = f.Tier(), []string{"n1: dial tcp 192.0.2.7:7447: slow"}
		outcome.Nodes[0].Conditions = &run.Conditions{Status: drivers.Status{Channel: 6}, Stats: live.Stats{LateShare: f.late}}
	}
	return outcome, err
}

const (
	// The spec's line has no shortcut.
	withShortcut = "from,to,p\nn1,n2,1\nn2,n1,1\nn2,n3,1\nn3,n2,1\nn1,n3,0.8\nn3,n1,0.8\n"
	knownLinks   = "medium: {link_state: known}\nwarmup: 0s"
)

func runsOf(t *testing.T, got *Results) []results.Run {
	var s struct{ Runs []results.Run }
	if err := json.Unmarshal([]byte(summaryOf(t, got)), &s); err != nil {
		t.Fatal(err)
	}
	return s.Runs
}

func TestRepetitionsKeepToTheWindowAcrossMidnightAndAChangeOfTheClocks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		berlin := must(time.LoadLocation("Europe/Berlin"))
		time.Sleep(time.Until(time.Date(2026, time.October, 23, 12, 0, 0, 0, berlin)))
		c := written(t, lineOfThree, knownLinks, "algorithms: [etx, more]\nflows: [{from: n1, to: n3}]\nduration: 105m\nrepetitions: 7")
		bed, folder := &floor{air: withShortcut, busyUntil: time.Now().Add(9*time.Hour + 10*time.Minute)}, t.TempDir()
		waits := 0
		got := must(c.Run(t.Context(), Options{Folder: folder, Runner: bed, Window: "21:00-07:00 Europe/Berlin", Notify: func(note string) {
			if _, err := os.Stat(filepath.Join(folder, "report.html")); strings.HasPrefix(note, "waiting") {
				if waits++; bed.reserved || (err == nil) != (waits > 1) {
					t.Errorf("%s: reserved is %v, and the report has %v", note, bed.reserved, err)
				}
			}
		}}))
		// Ten hours hold two repetitions of 3.5, but the night when summer time ends has eleven.
		var sittings, starts []string
		for i, run := range runsOf(t, got) {
			if span := bed.spans[i]; i%2 == 0 {
				sittings, starts = append(sittings, fmt.Sprint(run.Sitting)), append(starts, span[0].In(berlin).Format("2 15:04"))
			}
		}
		if got := fmt.Sprint(sittings, starts, waits); got != "[1 1 2 2 2 3 3] [23 21:10 24 00:40 24 21:00 25 00:30 25 03:00 25 21:00 26 00:30] 3" {
			t.Errorf("got %s", got)
		}
	})
}

func TestWindowsThatCannotWorkAreRefused(t *testing.T) {
	c := written(t, lineOfThree, endToEnd, "duration: 2h")
	for want, options := range map[string]Options{"is never split": {Runner: &floor{}, Window: "23:00-01:00"}, "add --testbed": {Window: "21:00-07:00"}} {
		if _, err := c.Preview(t.Context(), options); !errors.As(err, new(*InputError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// onFloor makes each sitting's runs a day after the last one's.
func onFloor(t *testing.T, bed *floor, lines ...string) (folder string, got *Results) {
	folder = t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		got = must(written(t, lines...).Run(t.Context(), Options{Folder: folder, Runner: bed, Window: "00:00-00:02 UTC"}))
	})
	return folder, got
}

func TestKnownLinksPathsAndTheOptimumFollowTheSurvey(t *testing.T) {
	bed := &floor{air: withShortcut}
	folder, got := onFloor(t, bed, lineOfThree, knownLinks, endToEnd, "duration: 1s\nrepetitions: 2\ncontrol: true")
	runs := runsOf(t, got)
	bound := must(SurveyedBound(t.Context(), folder, 0, 1))
	for i, run := range runs {
		if f := run.Flows[0]; f.Hops != 1 || f.ETX != 1.25 || *f.OptimumPPS != bound.Flows[0].OpportunisticPPS || len(bed.told[i].Links()) != 6 {
			t.Errorf("%s has %+v, and the bound %+v", run.ID, f, bound.Flows)
		}
	}
	if runs[1].Algorithm != "etx-control" || runs[0].Survey != runs[1].Survey || runs[1].Survey == runs[2].Survey || runs[0].ThroughputPPS == runs[1].ThroughputPPS {
		t.Errorf("got %+v", runs)
	}

	// A flow that the survey found no path for starves, which is a result.
	folder, got = onFloor(t, &floor{air: "from,to,p\nn1,n2,1\nn2,n1,1\nn3,n2,1\n"}, lineOfThree, knownLinks, endToEnd, "duration: 1s\nrepetitions: 1")
	if run := runsOf(t, got)[0]; !run.Flows[0].Starved || !strings.Contains(run.Warnings[1], "no path from n1 to n3") {
		t.Errorf("got %+v", run)
	}
	if _, err := MakeTwin(t.Context(), folder); err == nil || !strings.Contains(err.Error(), "no run can be replayed") {
		t.Errorf("got %v", err)
	}
}

// Here the emulator is the testbed too, so the twin's only error is chance.
func TestTheTwinUsesEachSurveysFading(t *testing.T) {
	bursty := "from,to,p,burst_ms\nn1,n2,0.6,40\nn2,n1,0.6,40\nn2,n3,0.6,40\nn3,n2,0.6,40\n"
	folder, _ := onFloor(t, &floor{air: bursty}, lineOfThree, knownLinks, "algorithms: [more, etx]\nflows: [{from: n1, to: n3}]\nduration: 5s\nrepetitions: 12")
	twin := must(MakeTwin(t.Context(), folder))
	for _, row := range twin.comparison.Errors {
		if math.Abs(*row.Throughput.Error) > 0.1 || *row.Independent.Error < 0.25 {
			t.Errorf("%s: errors of %v and, with independent loss, %v", row.Algorithm, *row.Throughput.Error, *row.Independent.Error)
		}
	}
	var table bytes.Buffer
	if err := twin.WriteTable(&table); err != nil || !strings.Contains(table.String(), "The ranking holds: etx > more.") {
		t.Error(err, table.String())
	}
	if !slices.Equal(twin.comparison.Rankings[0].Twin, []string{"etx", "more"}) {
		t.Errorf("got %+v", twin.comparison.Rankings)
	}
}
