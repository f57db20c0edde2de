package experiments

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/overhear-testbed/overhear/internal/disk"
)

// light is cheap to run, and has 2 algorithms and 2 repetitions.
func light(t *testing.T, more ...string) *Campaign {
	return written(t, append(more, lineOfThree, knownLinks, "name: light\nalgorithms: [etx, exor]\nrepetitions: 2\nduration: 1500ms\npacket_bytes: 32",
		"flows: [{from: n1, to: n3, traffic: poisson, rate_pps: 20}]")...)
}

func textOf(path ...string) string { return string(must(os.ReadFile(filepath.Join(path...)))) }

func bundled(t *testing.T, folder, name string) string {
	empty := t.TempDir()
	check(t, disk.Unpack(strings.NewReader(textOf(folder, "bundle.tar.gz")), empty, 0o700, func(string) error { return nil }))
	return textOf(empty, "light", name)
}

func wantRefusal(t *testing.T, err error, cause string) {
	t.Helper()
	if !errors.As(err, new(*InputError)) || !strings.Contains(err.Error(), cause) {
		t.Fatalf("got %v, want a refusal with %q", err, cause)
	}
}

// database keeps one point for each series and time, as InfluxDB does.
type database map[string]Measurement

func (d database) add(measured []Measurement) {
	for _, m := range measured {
		d[fmt.Sprint(m.Kind, m.Tags, m.Time.UnixNano())] = m
	}
}

func (d database) export(t *testing.T, folder string) database {
	check(t, Replay(t.Context(), folder, func(string) {}, func(measured []Measurement) error {
		d.add(measured)
		return nil
	}))
	return d
}

func (d database) count(kind string) (n int) {
	for _, m := range d {
		if m.Kind == kind {
			n++
		}
	}
	return n
}

func TestATestbedsCampaignsArePooledAsSittings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		t.Chdir(t.TempDir())
		db, delivered := database{}, int64(0)
		for _, night := range [][2]string{{"one", withShortcut}, {"two", "from,to,p\nn1,n2,0.2\nn2,n1,1\nn2,n3,0.2\nn3,n2,1\n"}} {
			for _, run := range runsOf(t, must(light(t).Run(t.Context(), Options{Folder: night[0], Runner: &floor{air: night[1]}, OnMeasurements: db.add}))) {
				delivered += run.Flows[0].Delivered
			}
			time.Sleep(24 * time.Hour)
		}
		pooled, live := must(Report(t.Context(), []string{"two", "one"}, ReportOptions{Folder: "both", Bundle: true})), len(db)
		var places []string
		for _, run := range runsOf(t, pooled) {
			places, delivered = append(places, fmt.Sprintf("%s:%d:%d", run.ID, run.Sitting, run.Flows[0].Hops)), delivered-run.Flows[0].Delivered
		}
		const want = "[etx_r000:1:1 exor_r000:1:1 etx_r001:1:1 exor_r001:1:1 etx_r002:2:2 exor_r002:2:2 etx_r003:2:2 exor_r003:2:2]"
		if row := pooled.summary.Comparison[0]; fmt.Sprint(places) != want || delivered != 0 || row.N != 4 || row.Sittings != 2 || pooled.summary.Totals.Planned != 8 {
			t.Errorf("got %v, %+v, and %d packets astray", places, row, delivered)
		}
		if textOf("both/series/exor_r003.jsonl") != textOf("two/series/exor_r001.jsonl") || len(db.export(t, "both")) != live {
			t.Errorf("a series is another run's, or %d points have become %d", live, len(db))
		}
		must(SurveyedBound(t.Context(), "both", 0, 3))
		for _, sources := range [][]string{{"both"}, {"one", "two"}, {"one", "both", "two", "two"}} {
			for _, out := range []string{"", "both"} {
				if summaryOf(t, must(Report(t.Context(), sources, ReportOptions{Folder: out}))) != summaryOf(t, pooled) {
					t.Errorf("%q into %q gives another summary", sources, out)
				}
			}
		}
		_, err := light(t).Run(t.Context(), Options{Folder: "both", Runner: &floor{air: withShortcut}})
		wantRefusal(t, err, "pools 2 campaigns")
	})
}

func TestALabsOwnLinksJudgeItsRunsAndMustStayTheSame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		t.Chdir(t.TempDir())
		run := func(folder, air string) (*Results, error) {
			return light(t).Run(t.Context(), Options{Folder: folder, Runner: &floor{air: air, lab: true}})
		}
		if flow := runsOf(t, must(run("one", withShortcut)))[0].Flows[0]; flow.Hops != 1 || flow.ETX != 1/0.8 {
			t.Errorf("got %+v", flow)
		}
		must(run("one", withShortcut+"n1,unused,1\n"))
		const cause = `the lab's link table differs: p of the link from "n1" to "n3" was 0.8 and is now 0.5`
		other := strings.ReplaceAll(withShortcut, "0.8", "0.5")
		_, err := run("one", other)
		wantRefusal(t, err, cause)
		must(run("two", other))
		_, err = Report(t.Context(), []string{"one", "two"}, ReportOptions{})
		wantRefusal(t, err, cause)

		earlier := strings.NewReplacer(`"lab_links"`, `"unknown"`, `"notes": [`, `"notes": ["the lab's link table is not the spec's"`)
		check(t, os.WriteFile("one/campaign.json", []byte(earlier.Replace(textOf("one/campaign.json"))), 0o600))
		must(Report(t.Context(), []string{"one"}, ReportOptions{}))
		_, err = run("one", other)
		wantRefusal(t, err, "did not record its own")
	})
}

func TestMixedVersionsAreWarnedOf(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		t.Chdir(t.TempDir())
		must(light(t).Run(t.Context(), Options{Folder: "out", Runner: &floor{air: withShortcut, version: "v1"}}))
		check(t, os.WriteFile("out/runs/etx_r000.json", []byte(strings.Replace(textOf("out/runs/etx_r000.json"), Version(), "v0", 1)), 0o600))
		check(t, os.Remove("out/runs/etx_r001.json"))
		warnings := fmt.Sprint(must(light(t).Run(t.Context(), Options{Folder: "out", Runner: &floor{air: withShortcut, version: "v2"}})).summary.Warnings)
		if !strings.Contains(warnings, "different versions of overhear,") || !strings.Contains(warnings, "overhear-agent, whose results may differ: v1, v2") {
			t.Error(warnings)
		}
	})
}

func TestFiguresAndTheBundleFollowTheCampaign(t *testing.T) {
	folder := t.TempDir()
	must(light(t).Run(t.Context(), Options{Folder: folder, Shard: Shard{1, 2}}))
	must(Report(t.Context(), []string{folder}, ReportOptions{Figures: true, Bundle: true}))
	part := textOf(folder, "figures/captions.txt")
	whole := summaryOf(t, must(light(t).Run(t.Context(), Options{Folder: folder})))
	if !strings.Contains(part, "are missing") || strings.Contains(textOf(folder, "figures/captions.txt"), "are missing") || bundled(t, folder, "summary.json") != whole {
		t.Error("they are stale")
	}
}

func TestACutOffSeriesIsNamedAndMadeAgain(t *testing.T) {
	for _, counted := range []bool{true, false} {
		folder := t.TempDir()
		must(small(t).Run(t.Context(), Options{Folder: folder}))
		// Earlier versions stored no count of samples.
		for _, path := range must(filepath.Glob(filepath.Join(folder, "runs/*"))) {
			if !counted {
				check(t, os.WriteFile(path, []byte(strings.Replace(textOf(path), `"samples"`, `"unknown"`, 1)), 0o600))
			}
		}
		paths := must(filepath.Glob(filepath.Join(folder, "series/*")))
		whole := textOf(paths[0])
		check(t, errors.Join(os.Truncate(paths[0], int64(strings.Index(whole, "\n")+1)), os.Truncate(paths[1], 10), os.Remove(paths[2])))
		check(t, os.WriteFile(paths[3], bytes.ReplaceAll(must(os.ReadFile(paths[3])), []byte("\n"), []byte("\r\n")), 0o600))
		var notes []string
		must(Report(t.Context(), []string{folder}, ReportOptions{Notify: func(note string) { notes = append(notes, note) }}))
		if len(notes) != 3 || !strings.Contains(fmt.Sprint(notes), paths[0]+" is damaged: it has 1 of 2 samples") {
			t.Errorf("got %q", notes)
		}
		if resume(t, folder, 3); textOf(paths[0]) != whole {
			t.Error("the series differs")
		}
		check(t, os.RemoveAll(filepath.Join(folder, "series")))
		resume(t, folder, 0)
	}
}

func TestAFinishedFolderGetsCapturesAndIsSent(t *testing.T) {
	folder, db, counter := t.TempDir(), database{}, &meddler{}
	want := summaryOf(t, must(light(t).Run(t.Context(), Options{Folder: folder})))
	must(light(t).Run(t.Context(), Options{Folder: folder, OnMeasurements: db.add, MeasureStored: true}))
	if db.count("run") != 4 || db.count("traffic") != 4*2 {
		t.Errorf("sent %d points", len(db))
	}
	for range 2 {
		got := summaryOf(t, must(light(t).Run(t.Context(), Options{Folder: folder, Capture: true, Runner: counter})))
		if files := must(filepath.Glob(filepath.Join(folder, "captures/*/n?.pcap"))); got != want || len(files) != 4*3 || counter.calls.Load() != 4 {
			t.Errorf("%d runs gave %q", counter.calls.Load(), files)
		}
	}
	synctest.Test(t, func(t *testing.T) {
		options := Options{Folder: t.TempDir(), Runner: &floor{air: withShortcut}}
		must(light(t).Run(t.Context(), options))
		options.Capture = true
		_, err := light(t).Run(t.Context(), options)
		wantRefusal(t, err, "4 finished runs have no captures")
	})
}

func TestShardsSentLiveMergedAndExportedCountOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		t.Chdir(t.TempDir())
		db, parts := database{}, []string{"one", "two"}
		for i, part := range parts {
			must(light(t).Run(t.Context(), Options{Folder: part, Shard: Shard{i + 1, 2}, OnMeasurements: db.add}))
			time.Sleep(time.Minute)
		}
		for _, out := range []string{"whole", "two"} {
			must(Report(t.Context(), parts, ReportOptions{Folder: out}))
			// A line of three has two links each way, at each of four rates.
			if db.export(t, out); db.count("run") != 4 || db.count("traffic") != 4*2 || db.count("link") != 4*4 {
				t.Errorf("%s: %d runs, %d seconds and %d links", out, db.count("run"), db.count("traffic"), db.count("link"))
			}
		}
	})
}

func TestExcludedRunsAreSentAsSuch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db := database{}
		must(light(t, "exclude: {late_share: 0.5}").Run(t.Context(), Options{Folder: t.TempDir(), Runner: &floor{air: withShortcut, late: 0.7}, OnMeasurements: db.add}))
		for _, m := range db {
			if slices.Contains([]string{"run", "flow"}, m.Kind) && m.Fields["excluded"] != true ||
				m.Kind == "run" && (m.Fields["status"] != "excluded" || !strings.Contains(fmt.Sprint(m.Fields["cause"]), "late_share")) {
				t.Errorf("got %+v", m)
			}
		}
		if db.count("run") != 4 {
			t.Errorf("got %d runs", db.count("run"))
		}
	})
}
