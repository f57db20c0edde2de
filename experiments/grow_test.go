package experiments

import (
	"encoding/json"
	"maps"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const (
	randomNetworks = "name: grows\ntopology: {generate: {kind: grown, nodes: 6}}\nflows: [{random: 2, traffic: poisson, rate_pps: 30}]\nwarmup: 0s\nduration: 1s\nmedium: {link_state: known}"
	firstForm      = "algorithms: [etx, more]\nrepetitions: 2\nsweep: {algorithms.1.generation: [4, 16]}"
)

func TestAGrownCampaignEqualsOneMadeInOneGo(t *testing.T) {
	folder, counter, sent := t.TempDir(), &meddler{}, database{}
	for _, step := range []struct {
		spec string
		// The sweeps of a parameter leave the other algorithms alone.
		newRuns int64
	}{
		{firstForm, 2 * (1 + 2)},
		{"algorithms: [etx, more]\nrepetitions: 3\nsweep: {algorithms.1.generation: [4, 16]}", 1 + 2},
		{"algorithms: [etx, more]\nrepetitions: 3\nsweep: {algorithms.1.generation: [2, 4, 8, 16]}", 3 * 2},
		{"algorithms: [exor, etx, more]\nrepetitions: 3\nsweep: {algorithms.2.generation: [2, 4, 8, 16]}\nclaims: [{says: It wins, of: more, above: 1}]", 3},
		{"algorithms: [exor, etx, more]\nrepetitions: 3\nsweep: {algorithms.2.generation: [2, 4, 8, 16]}\ncontrol: true\ncases: {b: {packet_bytes: 99}, a: {}}", 3 + 3*(3+4)},
		{"algorithms: [exor, etx, more]\nrepetitions: 3\nsweep: {algorithms.2.generation: [2, 4, 8, 16]}\ncontrol: true\ncases: {b: {packet_bytes: 99, robust: true}, a: {}}", 2 * 3 * (3 + 4)},
	} {
		campaign, whole := written(t, randomNetworks, step.spec), t.TempDir()
		preview := must(campaign.Preview(t.Context(), Options{Folder: folder}))
		counter.calls.Store(0)
		must(campaign.Run(t.Context(), Options{Folder: folder, Runner: counter, OnMeasurements: sent.add}))
		must(campaign.Run(t.Context(), Options{Folder: whole}))
		if made := counter.calls.Load(); made != step.newRuns || int64(preview.Runs-preview.Finished) != made || !maps.Equal(filesOf(folder), filesOf(whole)) {
			t.Fatalf("%s\nmade %d runs after the preview %+v, want %d; or the files differ", step.spec, made, preview, step.newRuns)
		}
		if runs := len(campaign.description.Slots()); sent.count("run") != runs || sent.export(t, folder).count("run") != runs {
			t.Fatalf("%s\na database has %d runs of %d", step.spec, sent.count("run"), runs)
		}
	}
}

func TestACopyIsTheRunThatItsPointWouldMake(t *testing.T) {
	figures := func(spec string) (runs []string) {
		for _, run := range runsOf(t, must(written(t, randomNetworks, spec).Run(t.Context(), Options{Folder: t.TempDir()}))) {
			run.ID, run.Point, run.PointIndex = "", nil, 0
			runs = append(runs, string(must(json.Marshal(run))))
		}
		return runs
	}
	apart := append(figures("algorithms: [etx, {name: more, generation: 4}]\nrepetitions: 2"), figures("algorithms: [etx, {name: more, generation: 16}]\nrepetitions: 2")...)
	if strings.Join(figures(firstForm), "") != strings.Join(apart, "") {
		t.Error("the sweep differs from its points")
	}
}

func TestWhatIsNotGrowthIsRefused(t *testing.T) {
	folder := t.TempDir()
	must(written(t, randomNetworks, firstForm).Run(t.Context(), Options{Folder: folder}))
	before := filesOf(folder, "campaign.json")
	for change, cause := range map[[2]string]string{
		{"repetitions: 2", "repetitions: 1"}:            "repetitions was 2 and is now 1, but a campaign can only grow",
		{"[etx, ", "[exor, "}:                           `the algorithm "etx" is gone`,
		{"[4, 16]", "[8, 16]"}:                          "no point has the settings of its runs at algorithms.1.generation = 4",
		{"[4, 16]}", "[2, 4, 16]}\nseed: 2"}:            "different spec: seed was 1 and is now 2;",
		{"etx, more]", "{name: etx, window: 8}, more]"}: "algorithms.0.window was 32 and is now 8",
	} {
		_, err := written(t, randomNetworks, strings.Replace(firstForm, change[0], change[1], 1)).Run(t.Context(), Options{Folder: folder})
		if wantRefusal(t, err, cause); !maps.Equal(before, filesOf(folder, "campaign.json")) {
			t.Fatalf("%s changed the folder", change)
		}
	}
}

func TestAPointThatChangesTheRandomFlowsIsRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	// At 11 Mb/s, c has no link.
	check(t, os.WriteFile("links.csv", []byte("from,to,p,rate_mbps\na,b,1,2\nb,a,1,2\nb,c,1,2\nc,b,1,2\na,b,1,11\nb,a,1,11\n"), 0o600))
	run := func(rates string) error {
		check(t, os.WriteFile("spec.yaml", []byte("topology: {file: links.csv}\nalgorithms: [etx]\nflows: [{random: 2}]\nwarmup: 0s\nduration: 10ms\nsweep: {medium.rate_mbps: "+rates+"}"), 0o600))
		_, err := must(Load(t.Context(), "spec.yaml")).Run(t.Context(), Options{})
		return err
	}
	check(t, run("[2]"))
	wantRefusal(t, run("[2, 11]"), "would have other flows than its stored runs")
	check(t, run("[2]"))
}

func TestGrowthThatMadeNoRunCanBeUndone(t *testing.T) {
	folder := t.TempDir()
	want := summaryOf(t, must(written(t, randomNetworks, firstForm).Run(t.Context(), Options{Folder: folder})))
	_, _, err := written(t, randomNetworks, strings.Replace(firstForm, "repetitions: 2", "repetitions: 200", 1)).Divide(t.Context(), folder, 2)
	if check(t, err); summaryOf(t, must(written(t, randomNetworks, firstForm).Run(t.Context(), Options{Folder: folder}))) != want {
		t.Error("the summary differs")
	}
}

func TestTheFirstReleasesFolderGrows(t *testing.T) {
	folder, counter := t.TempDir(), &meddler{}
	check(t, os.CopyFS(folder, os.DirFS("testdata/format1")))
	before := runsOf(t, must(Report(t.Context(), []string{folder}, ReportOptions{})))
	larger := strings.NewReplacer("known}", "known, model: graph}", "[etx, ", "[exor, etx, ", "[2, 11]", "[1, 2, 11]").Replace(textOf("testdata/format1.yaml"))
	after := map[string]float64{}
	for _, run := range runsOf(t, must(written(t, larger).Run(t.Context(), Options{Folder: folder, Runner: counter}))) {
		after[run.ID] = run.ThroughputPPS
	}
	for _, run := range before {
		if after[run.ID] != run.ThroughputPPS || counter.calls.Load() != 3*3*2-8 {
			t.Fatalf("%s has changed, or %d runs were made", run.ID, counter.calls.Load())
		}
	}
}

func TestATestbedsCampaignGrowsOnlyByRepetitions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bed, sent, folder := &floor{air: withShortcut}, database{}, t.TempDir()
		run := func(spec string) error {
			time.Sleep(time.Hour)
			_, err := written(t, lineOfThree, knownLinks, "flows: [{from: n1, to: n3, traffic: cbr, rate_pps: 9}]\nduration: 1s", spec).Run(t.Context(), Options{Folder: folder, Runner: bed, OnMeasurements: sent.add})
			return err
		}
		check(t, run(firstForm))
		check(t, run(strings.Replace(firstForm, "repetitions: 2", "repetitions: 3", 1)))
		if live := len(sent); len(bed.spans) != 3*3 || len(sent.export(t, folder)) != live {
			t.Errorf("made %d runs, and %d points became %d", len(bed.spans), live, len(sent))
		}
		wantRefusal(t, run("algorithms: [etx, more, exor]\nrepetitions: 3\nsweep: {algorithms.1.generation: [4, 16]}"), "can grow only by repetitions")
		wantRefusal(t, run(firstForm+"\nrobust: true"), "a testbed stands for one site")
	})
}
