package spec

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/document/yamlfile"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

// Limits of a spec, beside those in its tags and results.MaxRuns.
const (
	maxPoints     = 10_000
	maxAlgorithms = 100
	maxTitleBytes = 200
	// MaxFlowResults bounds the rows of flows.csv, and so the memory of a report.
	MaxFlowResults = 2_000_000
	// maxSweptValues bounds the spec's size times its points, and so the time to check it.
	maxSweptValues = 5_000_000
)

// File is a spec with its sweep spelled out.
type File struct {
	// Named says that the file gives a name, and does not just have one.
	Named bool
	Sweep []results.SweepKey
	// Points holds every combination, the last key changing fastest. There is at least one.
	Points []Point
	Claims []results.Claim
	Notes  []string

	cases caseValues
}

// Point is one combination of swept values, and the spec that results.
type Point struct {
	*Spec
	Values map[string]any
}

// Explain adds the point to an error that may hold only there.
func (p Point) Explain(err error) error {
	if err == nil || len(p.Values) == 0 {
		return err
	}
	return fmt.Errorf("%w (where the sweep has %s)", err, results.DescribePoint(p.Values))
}

// ReadFile reads the spec at a path.
func ReadFile(path string) (*File, error) {
	text, err := textfile.ReadFile(path, yamlfile.MaxBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse reads a spec from text. The path begins its errors and gives its default name.
func Parse(path, text string) (*File, error) {
	root, err := yamlfile.Parse(path, text)
	if err != nil {
		return nil, err
	}
	return FromDocument(path, root)
}

// FromDocument is [Parse] for YAML that has been read.
func FromDocument(path string, root *document.Node) (*File, error) {
	if root.Kind != document.Mapping {
		return nil, root.Errorf("this is not a spec, which has the keys topology, algorithms and flows; \"overhear demo\" writes one to start from")
	}
	axes, err := readAxes(root)
	if err != nil {
		return nil, err
	}
	cases, err := readCases(root, axes)
	if err != nil {
		return nil, err
	} else if cases != nil {
		axes = append([]*axis{cases}, axes...)
	}
	count, err := countPoints(root, axes)
	if err != nil {
		return nil, err
	}
	file := &File{Named: Source{root}.Has("name"), Sweep: []results.SweepKey{}}
	name, flowResults := defaultName(path), 0
	for index := range count {
		point, err := readPoint(root, axes, index)
		if err != nil {
			return nil, err
		}
		point.Name = cmp.Or(point.Name, name)
		file.Points = append(file.Points, point)
		if err := checkPoint(point, file.Points[0], count); err != nil {
			return nil, err
		}
		if flowResults += point.FlowCount(0) * point.Repetitions * len(point.Algorithms); flowResults > MaxFlowResults {
			return nil, point.At("repetitions", "flows").Errorf("runs times flows come to more than %d, which is the limit; split the campaign", MaxFlowResults)
		}
	}
	for _, a := range axes {
		if err := a.checkDistinct(); err != nil {
			return nil, err
		}
		file.Sweep = append(file.Sweep, results.SweepKey{Key: a.key.Text, Values: a.plain})
	}
	if cases != nil {
		file.cases = cases.storedCases()
	}
	if err := file.readClaims(); err != nil {
		return nil, err
	}
	return file, nil
}

// Resolved returns the spec to store: that of the first point, with the sweep.
func (f *File) Resolved() *Spec {
	resolved := *f.Points[0].Spec
	resolved.Sweep, resolved.Cases = sweepValues{}, f.cases
	for _, key := range f.Sweep {
		resolved.Sweep[key.Key] = key.Values
	}
	delete(resolved.Sweep, caseKey)
	return &resolved
}

// ChangedKeys lists the paths that the sweep and the cases set.
func (f *File) ChangedKeys() (keys []string) {
	for _, swept := range f.Sweep {
		keys = append(keys, swept.Key)
	}
	for _, changes := range f.cases {
		keys = slices.AppendSeq(keys, maps.Keys(changes))
	}
	slices.Sort(keys)
	return keys
}

func defaultName(path string) string {
	name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	name = strings.Join(strings.FieldsFunc(strings.ToValidUTF8(name, "?"), document.IsControl), " ")
	return cmp.Or(name, "campaign")
}

func countPoints(root *document.Node, axes []*axis) (int, error) {
	count, size := 1, root.Size()
	for _, a := range axes {
		if len(a.values) > maxPoints/count {
			return 0, a.key.Errorf("the sweep has more than %d points, which is the limit; split the campaign", maxPoints)
		}
		count *= len(a.values)
		size -= (&document.Node{Items: a.values}).Size()
	}
	if size > maxSweptValues/count {
		return 0, Source{root}.At("sweep").Errorf("%d points of a spec with %d values pass the limit of %d in all; split the campaign", count, size, maxSweptValues)
	}
	return count, nil
}

func readPoint(root *document.Node, axes []*axis, index int) (Point, error) {
	d := &document.Decoder{Name: "the spec"}
	chosen := make([]int, len(axes))
	for i, a := range slices.Backward(axes) {
		chosen[i], index = index%len(a.values), index/len(a.values)
	}
	for i, a := range axes {
		var err error
		if root, err = a.apply(d, root, chosen[i]); err != nil {
			return Point{}, err
		}
	}
	point := Point{Spec: &Spec{}, Values: map[string]any{}}
	if err := d.Decode(root, point.Spec); err != nil {
		return Point{}, err
	}
	for i, a := range axes {
		point.Values[a.key.Text] = a.settle(d, chosen[i])
	}
	return point, nil
}

func checkPoint(point, first Point, points int) error {
	if labels := point.Labels(); !slices.Equal(labels, first.Labels()) {
		return point.At("sweep").Errorf("a sweep cannot change the algorithms' labels, here from %q to %q; list each under algorithms instead", first.Labels(), labels)
	}
	if runs := int64(points) * int64(len(point.Algorithms)) * int64(point.Repetitions); runs > results.MaxRuns {
		return point.At("repetitions", "sweep").Errorf("algorithms times sweep points times repetitions make %d runs, but the limit is %d; split the campaign", runs, results.MaxRuns)
	}
	return nil
}
