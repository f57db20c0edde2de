package experiments

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/scrub"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/internal/disk"
)

const bundleReadme = `These are the results of a campaign of overhear %s, on the tier "%s".

campaign.json has the spec and its link tables. runs/ and series/ have every run, and surveys/, if it
is here, the links that were measured during them. Host names, addresses and paths have been removed.

To redo the analysis, in this folder:

    overhear report . --figures%s
`

// writeBundle packs a results folder of its own, whose report is made from the scrubbed record.
func writeBundle(ctx context.Context, folder *store.Folder, stored *store.Contents, options ReportOptions) error {
	scratch, err := os.MkdirTemp("", "overhear-bundle")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }() // it holds only copies
	campaign, scrubber := scrub.Campaign(folder.Campaign)
	clean, err := store.Claim(scratch, store.Wanted{Campaign: campaign, AnyPool: true})
	if err != nil {
		return err
	}
	defer func() { _ = clean.Close() }()
	copied := &store.Contents{Runs: map[string]store.Run{}}
	for id, run := range stored.Runs {
		run.Run = scrubber.Run(run.Run)
		copied.Runs[id] = run
		if err := cmp.Or(ctx.Err(), clean.Adopt(run, folder, id)); err != nil {
			return err
		}
	}
	if _, err := publish(ctx, clean, copied, ReportOptions{Baseline: options.Baseline}); err != nil {
		return err
	}
	baseline := ""
	if options.Baseline != "" {
		baseline = " --baseline '" + strings.ReplaceAll(options.Baseline, "'", `'\''`) + "'"
	}
	if err := os.WriteFile(filepath.Join(scratch, "README.txt"), fmt.Appendf(nil, bundleReadme, campaign.Version, campaign.Tier, baseline), 0o666); err != nil {
		return err
	}
	if kept := scrub.Kept(campaign); len(kept) > 0 {
		options.Notify("the bundle keeps the names of nodes and the swept values, and some look like addresses or paths: " + listSome(kept))
	}
	return folder.WriteFile(store.BundleFile, func(w io.Writer) error {
		packed := disk.NewArchive(w)
		return cmp.Or(packed.AddFolder(results.FolderName(campaign.Name), scratch), packed.Close())
	})
}
