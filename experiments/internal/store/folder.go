// Package store keeps a campaign's results folder. Every file appears whole or
// not at all, so a folder is valid whenever its writer dies. The package knows
// nothing of specs, of how runs are made, or of statistics.
package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// The names in a results folder.
const (
	SummaryFile = "summary.json"
	FlowsFile   = "flows.csv"
	ReportFile  = "report.html"
	BundleFile  = "bundle.tar.gz"
	// FiguresFolder holds nothing that cannot be made again.
	FiguresFolder = "figures"

	campaignFile   = "campaign.json"
	runsFolder     = "runs"
	seriesFolder   = "series"
	surveysFolder  = "surveys"
	capturesFolder = "captures"
	lockFile       = ".lock"
)

// ErrBusy means that another process is writing to a folder.
var ErrBusy = errors.New("another overhear is writing to this folder; wait for it, or choose another --out")

// Folder is a results folder. Only one from [Claim] may be written to.
type Folder struct {
	Path     string
	Campaign *results.Campaign
	// digest marks the run files that belong here.
	digest string
	lock   *flock.Flock
	// places has the index of each point in a campaign that has outgrown the folder.
	places []int
}

func newFolder(path string, campaign *results.Campaign) *Folder {
	digests := make([]string, len(campaign.Points))
	for i, point := range campaign.Points {
		digests[i] = point.Digest
	}
	slices.Sort(digests)
	return &Folder{Path: path, Campaign: campaign, digest: results.Digest(digests)}
}

// Open opens a folder for reading, and changes nothing in it.
func Open(path string) (*Folder, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("%s: %w", path, disk.Cause(err))
	} else if !info.IsDir() {
		return nil, fmt.Errorf("%s: this is a file, but results are a folder", path)
	}
	campaign, err := readCampaign(filepath.Join(path, campaignFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: this is not a results folder, since it has no %s", path, campaignFile)
	} else if err != nil {
		return nil, err
	}
	return newFolder(path, campaign), nil
}

// Wanted is the campaign that a folder must hold, if it holds any.
type Wanted struct {
	*results.Campaign
	// AnyName lets the folder's campaign have another name.
	AnyName bool
	// AnyPool lets the folder hold several campaigns of the spec, to which no run can be added.
	AnyPool bool
	// DigestsAs, if set, lets the folder hold a part of the campaign. It gives the digests that the points would have in that part.
	DigestsAs func(part *results.Campaign) []string
}

// Inspect says whether Claim would take the folder, and changes nothing. It
// returns nil if the folder is missing or empty.
func Inspect(path string, wanted Wanted) (*Folder, error) {
	entries, err := os.ReadDir(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w; choose another --out", path, disk.Cause(err))
	}
	if entries = slices.DeleteFunc(entries, isLitter); len(entries) == 0 {
		return nil, nil
	}
	if !slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return entry.Name() == campaignFile }) {
		return nil, fmt.Errorf("%s: this folder is not empty (it has %q) and holds no campaign, so it is left alone; choose another --out", path, entries[0].Name())
	}
	folder, err := Open(path)
	if err != nil {
		return nil, err
	}
	difference := Difference(folder.Campaign, wanted)
	if difference != "" && wanted.DigestsAs != nil {
		folder.places, difference = folder.growth(wanted)
	}
	if difference != "" {
		return nil, fmt.Errorf("%s: this folder holds a campaign with a different spec: %s; choose another --out, or undo the change", path, difference)
	}
	if pooled := folder.Campaign.Pooled; pooled > 1 && !wanted.AnyPool {
		return nil, fmt.Errorf("%s: this folder pools %d campaigns, so it cannot be resumed; run in another --out, and pool that with \"overhear report\"", path, pooled)
	}
	return folder, nil
}

// isLitter is true of what a killed writer or a file manager leaves behind.
func isLitter(entry fs.DirEntry) bool {
	return strings.HasPrefix(entry.Name(), disk.DraftPrefix) || slices.Contains([]string{lockFile, ".DS_Store", "Thumbs.db"}, entry.Name())
}

// Claim opens a folder for writing until [Folder.Close]. It starts the campaign
// there or finds it begun, in which case the stored description stands.
func Claim(path string, wanted Wanted) (*Folder, error) {
	// Looking first leaves a refused folder without even a lock file.
	if _, err := Inspect(path, wanted); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, fmt.Errorf("%s: %w; choose another --out", path, disk.Cause(err))
	}
	// The kernel drops the lock with its process. NFS locks only files open for writing.
	lock := flock.New(filepath.Join(path, lockFile), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	if locked, err := lock.TryLock(); err != nil {
		return nil, fmt.Errorf("%s: cannot lock the folder: %w; choose another --out", path, disk.Cause(err))
	} else if !locked {
		return nil, fmt.Errorf("%s: %w", path, ErrBusy)
	}
	folder, err := prepare(path, wanted)
	if err != nil {
		return nil, errors.Join(err, lock.Unlock())
	}
	folder.lock = lock
	return folder, nil
}

func prepare(path string, wanted Wanted) (*Folder, error) {
	// Another process may have come and gone before the lock was taken.
	folder, err := Inspect(path, wanted)
	if err != nil {
		return nil, err
	}
	if folder == nil {
		folder = newFolder(path, wanted.Campaign)
		if err := folder.SaveCampaign(); err != nil {
			return nil, err
		}
	}
	for _, name := range []string{runsFolder, seriesFolder} {
		if err := os.MkdirAll(filepath.Join(path, name), 0o777); err != nil {
			return nil, err
		}
	}
	for _, name := range []string{runsFolder, seriesFolder, surveysFolder, capturesFolder, FiguresFolder, "."} {
		if err := removeTemporaries(filepath.Join(path, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return folder, nil
}

// Close lets others write to the folder.
func (f *Folder) Close() error {
	if f.lock == nil {
		return nil
	}
	return f.lock.Unlock()
}
