package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/store"
	"github.com/overhear-testbed/overhear/experiments/internal/timeline"
	"github.com/overhear-testbed/overhear/experiments/series"
)

// maxSeries bounds the flows and links of one folder: each costs a database memory for as long as it is kept.
const maxSeries = 200_000

// Measurement is a point of a time series, with a Kind, a Time, Tags and Fields. docs/influxdb.md lists the kinds.
type Measurement = series.Point

// Replay visits all that a results folder holds, exactly as [Options.OnMeasurements] saw it.
// notify is told of what is damaged, and left out.
func Replay(ctx context.Context, path string, notify func(string), visit func([]Measurement) error) error {
	folder, err := store.Open(path)
	if err != nil {
		return refuse(ctx, err)
	}
	stored, err := folder.Examine(ctx)
	if err != nil {
		return refuse(ctx, err)
	}
	if count := countSeries(folder.Campaign, stored); count > maxSeries {
		return &InputError{fmt.Errorf("%s: its links and flows would make %d series, but the limit is %d; read flows.csv instead", path, count, maxSeries)}
	}
	for _, damage := range stored.Damaged {
		notify(fmt.Sprintf("%v; it is left out", damage))
	}
	return replay(ctx, folder, stored.Runs, notify, visit)
}

// replay visits some of a folder's runs, and all that were superseded.
func replay(ctx context.Context, folder *store.Folder, present map[string]store.Run, notify func(string), visit func([]Measurement) error) error {
	runs, damaged := folder.ReadSuperseded()
	for _, damage := range damaged {
		notify(fmt.Sprintf("%v; it is left out", damage))
	}
	for _, slot := range folder.Campaign.Slots() {
		if run, found := present[slot.ID]; found {
			runs = append(runs, run)
		}
	}
	var failure error
	pass := func(points []series.Point) bool {
		if failure = cmp.Or(failure, ctx.Err()); failure == nil && len(points) > 0 {
			failure = visit(points)
		}
		return failure == nil
	}
	line := timeline.New(folder.Campaign)
	for i := 0; i < len(runs) && failure == nil; i++ {
		run := &runs[i]
		pass(line.Table(run.ID))
		err := folder.VisitSeries(*run, func(sample results.Sample) bool { return pass(line.Sample(&run.Run, sample)) })
		if run.SeriesDamage != nil {
			notify(fmt.Sprintf("%v; the rest of it is left out", run.SeriesDamage))
		} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
			notify(fmt.Sprintf("%s: the series of %s is damaged: %v; the rest of it is left out", folder.Path, run.ID, err))
		}
		pass(line.Result(&run.Run, run.Superseded))
	}
	return failure
}

// tellStored passes on the runs of earlier calls, but for emulated ones that are about to be replaced.
func (b *batch) tellStored(ctx context.Context, stored *store.Contents, pending []results.Slot) error {
	if b.options.OnMeasurements == nil || !b.options.MeasureStored {
		return nil
	}
	runs := maps.Clone(stored.Runs)
	if b.sitting == nil {
		for _, slot := range pending {
			delete(runs, slot.ID)
		}
	}
	return replay(ctx, b.folder, runs, b.notify, func(measured []Measurement) error {
		b.options.OnMeasurements(measured)
		return nil
	})
}

func countSeries(campaign *results.Campaign, stored *store.Contents) (count int) {
	flows := map[[3]string]bool{}
	for _, run := range stored.Runs {
		for _, flow := range run.Flows {
			flows[[3]string{run.Algorithm, flow.From, flow.To}] = true
		}
	}
	for _, table := range campaign.Topologies {
		count += len(table.Links())
	}
	return count + 2*len(flows) // each has its results and its traffic
}

// tell passes on points, which it makes only if somebody listens.
func (b *batch) tell(points func(*timeline.Timeline) []series.Point) {
	if b.options.OnMeasurements == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.timeline == nil {
		b.timeline = timeline.New(b.folder.Campaign)
	}
	if made := points(b.timeline); len(made) > 0 {
		b.options.OnMeasurements(made)
	}
}

func (b *batch) tellResult(run store.Run) {
	b.tell(func(t *timeline.Timeline) []series.Point { return t.Result(&run.Run, run.Superseded) })
}

// tellCopy sends what [Replay] will send of it.
func (b *batch) tellCopy(run store.Run) {
	if b.options.OnMeasurements == nil {
		return
	}
	b.tell(func(t *timeline.Timeline) []series.Point { return t.Table(run.ID) })
	_ = b.folder.VisitSeries(run, func(sample results.Sample) bool { // a failed run has none
		b.tell(func(t *timeline.Timeline) []series.Point { return t.Sample(&run.Run, sample) })
		return true
	})
	b.tellResult(run)
}
