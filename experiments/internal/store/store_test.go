package store

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/report"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
)

const frozenPath = "../../testdata/format1"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func frozen() Wanted { return Wanted{Campaign: must(Open(frozenPath)).Campaign} }

func TestOneWriterAtATime(t *testing.T) {
	path := t.TempDir()
	first := must(Claim(path, frozen()))
	if _, err := Claim(path, frozen()); !errors.Is(err, ErrBusy) {
		t.Fatalf("a second writer got %v", err)
	}
	if err := errors.Join(first.Close(), must(Claim(path, frozen())).Close()); err != nil {
		t.Fatal(err)
	}
}

func TestFailedWriteLeavesTheOldFileAndNothingElse(t *testing.T) {
	folder := &Folder{Path: t.TempDir()}
	write := func(text string, err error) error {
		return folder.WriteFile("f", func(w io.Writer) error {
			must(io.WriteString(w, text))
			return err
		})
	}
	if err := write("old", nil); err != nil {
		t.Fatal(err)
	}
	if err := write(strings.Repeat("new", 10_000), io.ErrShortWrite); !errors.Is(err, io.ErrShortWrite) {
		t.Fatalf("got %v", err)
	}
	if text, entries := must(os.ReadFile(filepath.Join(folder.Path, "f"))), must(os.ReadDir(folder.Path)); string(text) != "old" || len(entries) != 1 {
		t.Errorf("left %.20q and %v", text, entries)
	}
}

func TestRunFilesMustBelongWhereTheyAre(t *testing.T) {
	folder := must(Open(frozenPath))
	slot := folder.Campaign.Slots()[0]
	text := string(must(os.ReadFile(filepath.Join(frozenPath, runFile(slot.ID)))))
	for damaged, want := range map[string]string{
		text[:len(text)/2]: "unexpected end",
		"{}":               "names no format",
		strings.Replace(text, `"format": 1`, `"format": 2, "flows": "changed"`, 1): "a newer overhear",
		strings.Replace(text, `"repetition": 0`, `"repetition": 1`, 1):             "another run",
		strings.Replace(text, `"campaign": "`, `"campaign": "0`, 1):                "another campaign",
		strings.Replace(text, `"flows"`, `"lost"`, 1):                              "neither flows",
	} {
		if _, err := folder.parseRun([]byte(damaged), slot); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestARunWithTheMostFlowsAndRecoveriesIsReadBack(t *testing.T) {
	folder := must(Claim(t.TempDir(), frozen()))
	defer func() { _ = folder.Close() }()
	run := must(must(Open(frozenPath)).Read(t.Context())).Runs[folder.Campaign.Slots()[0].ID]
	run.Flows[0].Recoveries = slices.Repeat([]results.Recovery{{AtS: 1.0 / 3, TookS: new(1.0 / 3), BeforePPS: 1.0 / 3, AfterPPS: 1.0 / 3}}, 100)
	// A hundredth of the 10,000 flows that a run may have, in a hundredth of the room.
	run.Flows = slices.Repeat(run.Flows, 100)
	if err := folder.SaveRun(run); err != nil {
		t.Fatal(err)
	}
	size := must(os.Stat(filepath.Join(folder.Path, runFile(run.ID)))).Size()
	if read := must(folder.Read(t.Context())).Runs[run.ID]; len(read.Flows) != 100 || size > maxRunBytes/100/2 {
		t.Errorf("read %d flows from %d bytes", len(read.Flows), size)
	}
}

// Whatever the readers accept, the summary and the report must be able to show.
func FuzzStoredFiles(f *testing.F) {
	sample := must(os.ReadFile(filepath.Join(frozenPath, runFile(frozen().Slots()[0].ID))))
	f.Add(must(os.ReadFile(filepath.Join(frozenPath, campaignFile))), sample)
	f.Fuzz(func(t *testing.T, campaignText, runText []byte) {
		campaign, err := parseCampaign(campaignText)
		if err != nil {
			return
		}
		if difference := Difference(campaign, Wanted{Campaign: campaign}); difference != "" {
			t.Fatalf("a campaign differs from itself: %s", difference)
		}
		var runs []results.Run
		if run, err := newFolder("", campaign).parseRun(runText, campaign.Slots()[0]); err == nil {
			runs = append(runs, run.Run)
		}
		s := summary.Build(campaign, runs)
		if err := errors.Join(s.WriteTable(io.Discard), s.WriteFlowsCSV(io.Discard), report.Build(campaign, s, newFolder(t.TempDir(), campaign).ReadSeries).Write(io.Discard)); err != nil {
			t.Fatal(err)
		}
	})
}
