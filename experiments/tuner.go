package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/experiments/internal/plan"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/experiments/internal/tune"
	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/document/yamlfile"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/internal/stream"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

// DefaultBudget is the runs that a search gives each algorithm.
const DefaultBudget = 200

// tunedMark begins a spec that a search wrote, and that another may therefore replace.
const tunedMark = "# Tuned by overhear"

// TuneRequest is all that decides a search, besides the spec.
type TuneRequest struct {
	// SpecFolder is where the spec lay, and Out the path of the one to write.
	SpecFolder string `json:"spec_folder"`
	Out        string `json:"out"`
	Budget     int    `json:"budget"`
	// Metric is by default the one that the spec's verdict follows.
	Metric string `json:"metric"`
}

// Folder keeps the search's runs.
func (r TuneRequest) Folder() string {
	return strings.TrimSuffix(r.Out, filepath.Ext(r.Out)) + "-tuning"
}

// Tuner searches the parameters of a spec's algorithms in the emulator, on repetitions of its own.
type Tuner struct {
	request  TuneRequest
	schedule tune.Schedule
	root     *document.Node
	// file and plan have the search's seeds and repetitions.
	file *spec.File
	plan *plan.Plan
	// spaces has what is left to search of each algorithm but the control.
	spaces []tune.Space
	// way leads from the new spec's folder to the old one's.
	way string
}

// Tuner checks all that a search needs, and writes nothing.
func (p *Parcel) Tuner(ctx context.Context, request TuneRequest) (*Tuner, error) {
	t := &Tuner{request: request}
	err := cmp.Or(request.check(), t.findWay())
	if err == nil {
		t.schedule = tune.NewSchedule(request.Budget)
		err = t.read(ctx, p)
	}
	if err != nil {
		return nil, refuse(ctx, err)
	}
	return t, nil
}

func (r TuneRequest) check() error {
	if r.Budget < tune.LeastBudget || r.Budget > results.MaxRuns {
		return fmt.Errorf("the budget is %d, but must be between %d and %d runs", r.Budget, tune.LeastBudget, results.MaxRuns)
	}
	if known := results.Metric("").Choices(); r.Metric != "" && !slices.Contains(known, r.Metric) {
		return fmt.Errorf("unknown metric %.60q; %s", r.Metric, show.Hint(r.Metric, known))
	}
	if err := disk.CheckWritable(r.Out); err != nil {
		return err
	}
	if text, err := textfile.ReadFile(r.Out, yamlfile.MaxBytes); !strings.HasPrefix(text, tunedMark) {
		if _, missing := os.Stat(r.Out); missing == nil && (err != nil || text != "") {
			return fmt.Errorf("%s: this file was not written by \"overhear tune\", so it is left alone; choose another --out", r.Out)
		}
	}
	return nil
}

func (t *Tuner) findWay() (err error) {
	out, _ := filepath.Split(t.request.Out)
	folders := []string{out, t.request.SpecFolder}
	here, err := os.Getwd()
	for i, folder := range folders {
		if !filepath.IsAbs(folder) {
			folder = here + string(filepath.Separator) + folder
		}
		if err == nil {
			folders[i], err = filepath.EvalSymlinks(folder)
		}
	}
	if err == nil {
		t.way, err = filepath.Rel(folders[0], folders[1])
	}
	return err
}

var wholeAlgorithm = regexp.MustCompile(`^algorithms(\.\d+(\.name)?)?$`)

func (t *Tuner) read(ctx context.Context, p *Parcel) (err error) {
	if t.root, err = yamlfile.Parse(p.File, p.Spec); err != nil {
		return err
	}
	if t.file, err = spec.FromDocument(p.File, t.root); err != nil {
		return err
	}
	for _, key := range t.file.ChangedKeys() {
		if wholeAlgorithm.MatchString(key) {
			return t.root.At("sweep", "cases").Errorf("a sweep or case of %s would undo the tuning; change single parameters there, or tune a spec without it", key)
		}
	}
	t.findSpaces()
	if !slices.ContainsFunc(t.spaces, func(space tune.Space) bool { return len(space) > 0 }) {
		return t.root.At("algorithms").Errorf("no algorithm has a parameter to tune that the spec does not set; \"overhear algorithms\" lists them")
	}
	for _, point := range t.file.Points {
		// The seed decides networks, flows and luck, so the comparison has none of the search's.
		point.Seed = int64(stream.New(uint64(point.Seed), "tuning", 0).Uint64() >> 11)
		point.Repetitions, point.Robust = (t.schedule.Blocks()-1)/len(t.file.Points)+1, false
	}
	if t.plan, err = plan.New(ctx, t.file, p.files()); err != nil {
		return fmt.Errorf("in the search's own repetitions: %w", err)
	}
	return t.plan.CheckEmulated()
}

// findSpaces holds the parameters that the spec sets, at any point.
func (t *Tuner) findSpaces() {
	written, _ := t.root.Find("algorithms")
	t.spaces = make([]tune.Space, len(written.Value.Items))
	for i := range t.spaces {
		for _, parameter := range t.file.Points[0].Algorithms[i].Algorithm().Parameters() {
			if parameter.Tune != nil && !slices.ContainsFunc(t.file.Points, func(p spec.Point) bool { return p.Algorithms[i].Has(parameter.Name) }) {
				t.spaces[i] = append(t.spaces[i], parameter)
			}
		}
	}
}

// Algorithms counts those of the spec. A shard has some of them.
func (t *Tuner) Algorithms() int { return len(t.spaces) }

// Tuning is what "overhear tune --json" prints.
type Tuning struct {
	Format int    `json:"format"`
	Spec   string `json:"spec"`
	Budget int    `json:"budget"`
	// Metrics has several only if the verdicts of the spec's points follow different ones.
	Metrics    []results.Metric `json:"metrics"`
	Algorithms []Tuned          `json:"algorithms"`
}

// Tuned is the outcome for one algorithm.
type Tuned struct {
	Label    string   `json:"algorithm"`
	Searched []string `json:"searched"`
	// Runs counts the distinct ones, which include the Failed.
	Runs   int `json:"runs"`
	Failed int `json:"runs_failed"`
	tune.Result
	cause string
}

// Run searches, and writes the spec unless it is one shard of several. Of the options it takes Jobs, Shard, Runner and OnProgress.
// If ctx ends, the finished runs are kept for the next call.
func (t *Tuner) Run(ctx context.Context, options Options) (*Tuning, error) {
	if options.Runner == nil {
		options.Runner = emulator.Runner{}
	} else if options.Runner.RealTime() {
		return nil, &InputError{errors.New("a search needs the emulator")}
	}
	if options.Jobs < 1 {
		options.Jobs = runtime.GOMAXPROCS(0)
	}
	tuning, err := newSearches(t, options).run(ctx)
	if err != nil || options.Shard.Count > 1 {
		return tuning, err
	}
	values := make([]tune.Values, len(t.spaces))
	for i, tuned := range tuning.Algorithms {
		values[i] = tuned.Values
	}
	head := fmt.Sprintf("%s for %s, with a budget of %d runs for each algorithm.\n", tunedMark, tuning.MetricsText(), t.request.Budget)
	return tuning, disk.WriteAtomic(t.request.Out, []byte(head+tune.Rewrite(t.root, values, t.way)), 0o666)
}

// MetricsText names what was tuned for.
func (t *Tuning) MetricsText() string {
	var names []string
	for _, metric := range t.Metrics {
		names = append(names, show.Text(string(metric)))
	}
	return strings.Join(names, " and ")
}
