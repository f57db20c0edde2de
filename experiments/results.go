package experiments

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/report"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/experiments/internal/summary"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/mesh"
)

// Results compares the runs that a campaign has so far.
type Results struct {
	// ReportPath is the HTML report, or "" if nothing was written.
	ReportPath string
	// FiguresPath and BundlePath are set if they were asked for, now or before.
	FiguresPath, BundlePath string
	// Failures names each run that failed, with its cause.
	Failures []string

	summary *summary.Summary
}

// WriteTable writes the comparison for a terminal.
func (r *Results) WriteTable(w io.Writer) error { return r.summary.WriteTable(w) }

// WriteJSON writes what summary.json holds.
func (r *Results) WriteJSON(w io.Writer) error { return show.JSON(w, r.summary) }

// summarise looks for the runs' surveys in the folders.
func summarise(campaign *results.Campaign, stored *store.Contents, folders ...*store.Folder) *Results {
	built := &Results{}
	runs := make([]results.Run, 0, len(stored.Runs))
	for _, slot := range campaign.Slots() {
		run, found := stored.Runs[slot.ID]
		if found {
			runs = append(runs, run.Run)
		}
		if run.Status == results.Failed {
			built.Failures = append(built.Failures, fmt.Sprintf("run %s failed: %s", run.ID, run.Cause))
		}
	}
	built.summary = summary.Build(campaign, runs)
	built.summary.FindTrend(func(id string) *mesh.Table {
		for _, folder := range folders {
			if links, err := folder.ReadSurvey(id); err == nil {
				return links
			}
		}
		return nil // users may delete them
	})
	for _, note := range mixedVersions(campaign, stored) {
		built.summary.Warnings = append(built.summary.Warnings, strings.ToUpper(note[:1])+note[1:]+".")
	}
	return built
}

// against returns a copy of the campaign in which a label, unless it is "", comes first.
func against(campaign *results.Campaign, baseline string) *results.Campaign {
	if baseline == "" || baseline == campaign.Algorithms[0] {
		return campaign
	}
	reordered := *campaign
	others := slices.DeleteFunc(slices.Clone(campaign.Algorithms), func(label string) bool { return label == baseline })
	reordered.Algorithms, reordered.Control = append([]string{baseline}, others...), ""
	return &reordered
}

// publish writes all that is derived from the runs. That includes the figures and the
// bundle of an earlier call, which would otherwise tell of other runs than the summary.
func publish(ctx context.Context, folder *store.Folder, stored *store.Contents, options ReportOptions) (*Results, error) {
	if noteVersions(folder.Campaign, stored) {
		if err := folder.SaveCampaign(); err != nil {
			return nil, err
		}
	}
	campaign := against(folder.Campaign, options.Baseline)
	built := summarise(campaign, stored, folder)
	built.ReportPath = filepath.Join(folder.Path, store.ReportFile)
	if err := folder.WriteFile(store.SummaryFile, built.WriteJSON); err != nil {
		return nil, err
	}
	if err := folder.WriteFile(store.FlowsFile, built.summary.WriteFlowsCSV); err != nil {
		return nil, err
	}
	page := report.Build(campaign, built.summary, folder.ReadSeries)
	err := folder.WriteFile(store.ReportFile, page.Write)
	if err == nil && (options.Figures || folder.HasFigures()) {
		built.FiguresPath = filepath.Join(folder.Path, store.FiguresFolder)
		var files map[string][]byte
		if files, err = page.ForPaper(); err == nil {
			err = folder.ReplaceFigures(files)
		}
	}
	if err == nil && (options.Bundle || folder.HasBundle()) {
		built.BundlePath = filepath.Join(folder.Path, store.BundleFile)
		err = writeBundle(ctx, folder, stored, options)
	}
	if err != nil {
		return nil, err
	}
	return built, nil
}

// noteVersions makes a campaign of mixed runs say so for good, and reports whether that is news.
func noteVersions(campaign *results.Campaign, stored *store.Contents) bool {
	return joinDescriptions(campaign, &results.Campaign{Notes: mixedVersions(campaign, stored)})
}

func mixedVersions(campaign *results.Campaign, stored *store.Contents) (notes []string) {
	if versions := versionsOf(stored); len(versions) > 1 {
		notes = append(notes, "the runs come from different versions of overhear, whose results may differ: "+strings.Join(versions, ", "))
	}
	var agents []string
	for _, machine := range campaign.Machines {
		if machine.Version != "" && !slices.Contains(agents, machine.Version) {
			agents = append(agents, machine.Version)
		}
	}
	if slices.Sort(agents); len(agents) > 1 {
		notes = append(notes, "the nodes ran different versions of overhear-agent, whose results may differ: "+strings.Join(agents, ", "))
	}
	return notes
}

func versionsOf(stored *store.Contents) []string {
	var versions []string
	for _, run := range stored.Runs {
		if run.Status == results.OK {
			versions = append(versions, run.Version)
		}
	}
	slices.Sort(versions)
	return slices.Compact(versions)
}
