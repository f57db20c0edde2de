package experiments

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

const sequenceSeeds = 12

// sequence does to a few folders whatever a user might, in any order.
type sequence struct {
	*testing.T
	*rand.Rand
	campaign *Campaign
	// live has what was sent while runs were made.
	live database
	// broken folders have lost their campaign.json.
	broken map[string]bool
}

func eachSequence(t *testing.T, campaign *Campaign, play func(s *sequence)) {
	for seed := range uint64(sequenceSeeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Chdir(t.TempDir())
			synctest.Test(t, func(t *testing.T) {
				play(&sequence{t, rand.New(rand.NewPCG(seed, 0)), campaign, database{}, map[string]bool{}})
			})
		})
	}
}

func (s *sequence) pick(among ...string) string { return among[s.IntN(len(among))] }

// usable keeps the folders that hold a campaign.
func (s *sequence) usable(folders ...string) []string {
	return slices.DeleteFunc(slices.Clone(folders), func(folder string) bool {
		_, missing := os.Stat(folder)
		return missing != nil || s.broken[folder]
	})
}

// run is interrupted at that sample, unless it is 0.
func (s *sequence) run(options Options, interruptAt int) (*Results, error) {
	s.Logf("run %s %v, capture %v, interrupted at %d", options.Folder, options.Shard, options.Capture, interruptAt)
	time.Sleep(time.Hour)
	ctx, cancel := context.WithCancel(s.Context())
	defer cancel()
	options.Jobs, options.OnMeasurements = 1, func(measured []Measurement) {
		if s.live.add(measured); measured[0].Kind == "traffic" {
			if interruptAt--; interruptAt == 0 {
				cancel()
			}
		}
	}
	got, err := s.campaign.Run(ctx, options)
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil, nil
	}
	return got, err
}

func (s *sequence) report(sources []string, options ReportOptions) (*Results, error) {
	s.Logf("report %v into %q", sources, options.Folder)
	return Report(s.Context(), sources, options)
}

func (s *sequence) damage(folder string) {
	paths := must(filepath.Glob(folder + "/" + s.pick("runs/*", "runs/*", "series/*", "series/*", "series/*", "summary.json", "*.json")))
	if len(paths) == 0 {
		return
	}
	path, how := s.pick(paths...), s.pick("cut", "cut at a line", "zeroed", "removed")
	s.Logf("%s is %s", path, how)
	text := textOf(path)
	switch how {
	case "cut":
		text = text[:len(text)/3]
	case "cut at a line":
		text = text[:strings.Index(text, "\n")+1]
	default:
		text = strings.Repeat("\x00", len(text))
	}
	check(s.T, os.WriteFile(path, []byte(text), 0o600))
	// Without the last series, a folder is one whose owner wants none.
	if how == "removed" && len(paths) > 2 {
		check(s.T, os.Remove(path))
	}
	s.broken[folder] = s.broken[folder] || filepath.Base(path) == "campaign.json"
}

// refused requires a refusal, with its cause, if and only if a folder cannot be used.
func (s *sequence) refused(err error, sources []string, out string) {
	s.Helper()
	if len(s.usable(sources...)) == len(sources) && !s.broken[out] {
		check(s.T, err)
		return
	}
	if !errors.As(err, new(*InputError)) || !strings.Contains(err.Error(), "campaign.json: the file is damaged") && !strings.Contains(err.Error(), "no such file") {
		s.Fatalf("got %v, want a refusal", err)
	}
}

// filesOf returns those that a campaign's history must not change.
func filesOf(folder string, patterns ...string) map[string]string {
	files := map[string]string{}
	for _, pattern := range append(patterns, "summary.json", "flows.csv", "runs/*", "series/*") {
		for _, path := range must(filepath.Glob(filepath.Join(folder, pattern))) {
			files[must(filepath.Rel(folder, path))] = textOf(path)
		}
	}
	return files
}

func TestAnySequenceEndsAsACleanCampaignOrIsRefused(t *testing.T) {
	campaign, clean := light(t, "sweep: {medium.rate_mbps: [2, 11]}"), t.TempDir()
	cleanRuns := runsOf(t, must(campaign.Run(t.Context(), Options{Folder: clean, Capture: true})))
	must(Report(t.Context(), []string{clean}, ReportOptions{Figures: true}))
	eachSequence(t, campaign, func(s *sequence) {
		folders := []string{"a", "b", "c"}
		for range 16 {
			s.step(folders, cleanRuns)
		}

		last, capture := s.pick(append(s.usable(folders...), "d")...), s.IntN(2) == 0
		if sources := s.usable(folders...); len(sources) > 0 && s.IntN(2) == 0 {
			must(s.report(sources, ReportOptions{Folder: last}))
		}
		var also []string
		if must(s.run(Options{Folder: last, Capture: capture}, 0)).FiguresPath != "" {
			also = append(also, "figures/*.csv", "figures/captions.txt")
		}
		if capture {
			also = append(also, "captures/*/*")
		}
		got, want := filesOf(last, also...), filesOf(clean, also...)
		for name := range want {
			if got[name] != want[name] || len(got) != len(want) {
				s.Fatalf("%s has %d files of %d, or its %s differs", last, len(got), len(want), name)
			}
		}
		check(s.T, Replay(s.Context(), last, func(note string) { s.Error(note) }, s.wasSent))
		if got, want := (database{}).export(s.T, last), (database{}).export(s.T, clean); len(got) != len(want) {
			s.Errorf("exported %d points, want %d", len(got), len(want))
		}
	})
}

// step does one thing, after which any summary must hold only runs of the clean campaign.
func (s *sequence) step(folders []string, cleanRuns []results.Run) {
	folder := s.pick(folders...)
	var got *Results
	var err error
	switch s.pick("run", "run", "run", "damage", "damage", "merge", "merge", "report", "export") {
	case "run":
		count := 1 + s.IntN(3)
		got, err = s.run(Options{Folder: folder, Shard: Shard{1 + s.IntN(count), count}, Capture: s.IntN(4) == 0}, s.IntN(2)*s.IntN(9))
		s.refused(err, nil, folder)
	case "damage":
		s.damage(folder)
	case "merge":
		sources := []string{s.pick(folders...), s.pick(folders...)}
		got, err = s.report(sources, ReportOptions{Folder: folder})
		s.refused(err, sources, folder)
	case "report":
		got, err = s.report([]string{folder}, ReportOptions{Figures: s.IntN(8) == 0, Bundle: s.IntN(3) == 0})
		s.refused(err, []string{folder}, folder)
	case "export":
		s.refused(Replay(s.Context(), folder, func(string) {}, s.wasSent), []string{folder}, folder)
	}
	if got == nil {
		return
	}
	runs := runsOf(s.T, got)
	for _, run := range runs {
		if !slices.ContainsFunc(cleanRuns, func(same results.Run) bool { return reflect.DeepEqual(run, same) }) {
			s.Fatalf("%s is not the clean campaign's", run.ID)
		}
	}
	if got.summary.Totals.Missing != len(cleanRuns)-len(runs) || got.BundlePath != "" && bundled(s.T, folder, "summary.json") != summaryOf(s.T, got) {
		s.Fatal("missing runs are not counted, or the bundle is stale")
	}
}

// wasSent requires that an export adds nothing to what went live.
func (s *sequence) wasSent(measured []Measurement) error {
	before := len(s.live)
	if s.live.add(measured); len(s.live) != before {
		return fmt.Errorf("%+v would count twice", measured[0])
	}
	return nil
}

// A testbed never repeats itself, so here the pool must hold just the runs that its campaigns ended with.
func TestAnySequenceOnATestbedPoolsEachRunOnce(t *testing.T) {
	eachSequence(t, light(t), func(s *sequence) {
		nights, copies := []string{"one", "two"}, []string{"snapshot", "pool"}
		for range 8 {
			switch night := s.pick(nights...); s.pick("run", "run", "copy") {
			case "run":
				must(s.run(Options{Folder: night, Runner: &floor{air: withShortcut}}, s.IntN(8)))
			case "copy":
				if sources := s.usable(night, s.pick(copies...)); len(sources) > 0 {
					must(s.report(sources, ReportOptions{Folder: s.pick(copies...)}))
				}
			}
		}
		want, sittings := map[time.Time]string{}, map[string]bool{}
		for _, night := range nights {
			for _, run := range runsOf(s.T, must(s.run(Options{Folder: night, Runner: &floor{air: withShortcut}}, 0))) {
				want[run.Ended], sittings[fmt.Sprint(night, run.Sitting)] = fmt.Sprint(run.Algorithm, run.Repetition), true
			}
		}
		sources := s.usable(append(nights, copies...)...)
		s.Shuffle(len(sources), func(i, j int) { sources[i], sources[j] = sources[j], sources[i] })
		pooled, got := must(s.report(sources, ReportOptions{Folder: s.pick("pool", "new")})), map[time.Time]string{}
		for _, run := range runsOf(s.T, pooled) {
			got[run.Ended] = fmt.Sprint(run.Algorithm, run.Repetition%2)
		}
		if totals := pooled.summary.Totals; !maps.Equal(got, want) || totals.OK != 8 || totals.Planned != 8 || len(pooled.summary.Sittings()) != len(sittings) || len(pooled.summary.Pairs(0, 1)) != 4 {
			s.Errorf("got %v in the sittings %v, with %+v; want %v in %v", got, pooled.summary.Sittings(), totals, want, sittings)
		}
		check(s.T, Replay(s.Context(), filepath.Dir(pooled.ReportPath), func(note string) { s.Error(note) }, s.wasSent))
	})
}
