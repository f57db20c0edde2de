package experiments

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/internal/show"
)

// ReportOptions say where [Report] writes.
type ReportOptions struct {
	// Folder gets a copy of the runs, and so becomes a results folder itself.
	// Without it, one source is rebuilt in place, and several are only summarised.
	Folder string
	// Notify, if not nil, is told of missing and damaged runs.
	Notify func(message string)
	// Baseline, if set, is the label to compare with in place of the spec's first.
	Baseline string
	// Figures adds the folder "figures", for a paper. Bundle adds "bundle.tar.gz", for publishing.
	Figures, Bundle bool
}

// Report compares the runs that are stored in one or more folders of a spec. Those of a
// testbed's separate campaigns are pooled, as further repetitions in sittings of their own.
func Report(ctx context.Context, sources []string, options ReportOptions) (*Results, error) {
	if options.Notify == nil {
		options.Notify = func(string) {}
	}
	folders, err := openAlike(sources)
	if err != nil {
		return nil, refuse(ctx, err)
	}
	if labels := folders[0].Campaign.Algorithms; options.Baseline != "" && !slices.Contains(labels, options.Baseline) {
		return nil, &InputError{fmt.Errorf("the campaign has no algorithm %.200q; %s", options.Baseline, show.Hint(options.Baseline, labels))}
	}
	into := source{&store.Folder{Campaign: describeTogether(folders)}, &store.Contents{Runs: map[string]store.Run{}}}
	if options.Folder == "" && len(sources) == 1 {
		options.Folder, folders = sources[0], nil
	} else if options.Folder == "" && (options.Figures || options.Bundle) {
		return nil, &InputError{errors.New("the figures and the bundle of several folders need a place; add --out DIR")}
	}
	others := make([]source, len(folders))
	for i, folder := range folders {
		others[i].folder = folder
		if others[i].Contents, err = folder.Examine(ctx); err != nil {
			return nil, refuse(ctx, err)
		}
	}
	if options.Folder != "" {
		if into.folder, into.Contents, err = claim(ctx, options.Folder, store.Wanted{Campaign: into.folder.Campaign, AnyName: true, AnyPool: true}); err != nil {
			return nil, err
		}
		defer func() { _ = into.folder.Close() }()
	}
	for _, s := range append(others, into) {
		for _, damage := range s.Damaged {
			options.Notify(fmt.Sprintf("%v; it is left out", damage))
		}
	}
	all, err := merge(into, others)
	if err != nil {
		return nil, &InputError{err}
	}
	all.describeGaps(options.Notify)
	if options.Folder == "" {
		return summarise(against(all.campaign, options.Baseline), all.Contents, folders...), nil
	}
	if len(others) > 0 {
		if err := all.copyTo(ctx, into.folder); err != nil {
			return nil, err
		}
	}
	return publish(ctx, into.folder, all.Contents, options)
}

// openAlike refuses folders whose runs cannot be mixed.
func openAlike(paths []string) (folders []*store.Folder, err error) {
	if len(paths) == 0 {
		return nil, errors.New("a report needs a results folder")
	}
	for _, path := range paths {
		folder, err := store.Open(path)
		if err != nil {
			return nil, err
		}
		folders = append(folders, folder)
		if difference := store.Difference(folders[0].Campaign, store.Wanted{Campaign: folder.Campaign, AnyName: true}); difference != "" {
			return nil, fmt.Errorf("%s holds a different campaign from %s: %s; only folders of one spec can be merged", path, paths[0], difference)
		}
	}
	return folders, nil
}

// describeTogether returns the campaign of a new folder, which has none of their runs yet.
func describeTogether(folders []*store.Folder) *results.Campaign {
	c := *folders[0].Campaign
	c.Machines, c.Radios, c.Notes, c.Origins = slices.Clone(c.Machines), slices.Clone(c.Radios), slices.Clone(c.Notes), nil
	c.Equipment = c.Inventory() // its dates must not follow the start
	for _, folder := range folders {
		if joinDescriptions(&c, folder.Campaign); folder.Campaign.Started.Before(c.Started) {
			c.Started = folder.Campaign.Started
		}
	}
	return &c
}

func listSome(names []string) string {
	const most = 20
	if len(names) > most {
		names = append(slices.Clone(names[:most]), fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(names, ", ")
}
