package spec

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/internal/document"
)

// sweepValues is the sweep as the stored spec shows it.
type sweepValues map[string][]any

// Decode has nothing to do: a sweep's values are read where its keys put them.
func (*sweepValues) Decode(*document.Decoder, *document.Node) error { return nil }

// axis is one key of the sweep.
type axis struct {
	key    *document.Node
	values []*document.Node
	// plain is filled in as points are read, since a value's type comes from its place.
	plain []any
	// cases, if set, has the changes that each value stands for.
	cases [][]*axis
}

func readAxes(root *document.Node) ([]*axis, error) {
	sweep, found := root.Find("sweep")
	if !found || sweep.Value.IsNull() {
		return nil, nil
	}
	if sweep.Value.Kind != document.Mapping {
		return nil, sweep.Value.Errorf("sweep is %v, but must map paths to lists, as in medium.rate_mbps: [2, 11]", sweep.Value)
	}
	var axes []*axis
	for _, entry := range sweep.Value.Entries {
		if err := checkPath(entry.Key, axes); err != nil {
			return nil, err
		} else if len(entry.Value.Items) == 0 {
			return nil, entry.Value.Errorf("the sweep key %v needs a list of values, as in medium.rate_mbps: [2, 11]", entry.Key)
		}
		axes = append(axes, &axis{key: entry.Key, values: entry.Value.Items, plain: make([]any, len(entry.Value.Items))})
	}
	return axes, nil
}

func checkPath(path *document.Node, earlier []*axis) error {
	key := path.Text
	switch steps := strings.Split(key, "."); {
	case slices.Contains(steps, "") || strings.ContainsAny(key, "[]/"):
		return path.Errorf("the sweep key %v is not a path; join keys and list indices with dots, as in flows.0.rate_pps", path)
	case slices.Contains([]string{"name", "repetitions", "sweep", "cases", "claims", "control", "exclude", "survey_frames"}, steps[0]):
		return path.Errorf("a sweep cannot change %s, which belongs to the whole campaign", steps[0])
	}
	for _, other := range earlier {
		if strings.HasPrefix(key, other.key.Text+".") || strings.HasPrefix(other.key.Text, key+".") {
			return path.Errorf("the sweep keys %v and %v overlap; keep one", other.key, path)
		}
	}
	return nil
}

// apply returns the spec with one of the axis's values.
func (a *axis) apply(d *document.Decoder, root *document.Node, chosen int) (_ *document.Node, err error) {
	if a.cases == nil {
		d.Swept = append(d.Swept, a.key.Text)
		return a.put(root, 0, a.values[chosen])
	}
	for _, change := range a.cases[chosen] {
		if root, err = change.apply(d, root, 0); err != nil {
			return nil, err
		}
	}
	return root, nil
}

// settle returns a value's plain form, once the spec has been decoded with it.
func (a *axis) settle(d *document.Decoder, chosen int) any {
	if a.plain[chosen] = d.Plain(a.values[chosen]); a.cases != nil {
		for _, change := range a.cases[chosen] {
			change.settle(d, 0)
		}
	}
	return a.plain[chosen]
}

// put returns a copy of node with value at the path. Mappings that were left
// out come into being, so that defaults can be swept.
func (a *axis) put(node *document.Node, depth int, value *document.Node) (*document.Node, error) {
	steps := strings.Split(a.key.Text, ".")
	if depth == len(steps) {
		return value, nil
	}
	step, parent := steps[depth], strings.Join(steps[:depth], ".")
	index, err := strconv.Atoi(step)
	isIndex := err == nil && index >= 0 && strconv.Itoa(index) == step
	if steps[0] == "algorithms" && depth == 2 && node.Kind == document.Scalar {
		node = node.Under("name")
	}
	switch {
	case node.Kind == document.List && isIndex && index < len(node.Items):
		item, err := a.put(node.Items[index], depth+1, value)
		return node.WithItem(index, item), err
	case len(node.Items) > 0:
		return nil, a.key.Errorf("the sweep key %v leads nowhere: %s is a list, whose items are numbered from 0 to %d", a.key, parent, len(node.Items)-1)
	case node.Kind == document.List || node.IsNull() && isIndex:
		return nil, a.key.Errorf("the sweep key %v leads nowhere: %s has no items", a.key, parent)
	case node.Kind == document.Scalar && !node.IsNull():
		return nil, a.key.Errorf("the sweep key %v leads nowhere: %s is a single value", a.key, parent)
	}
	entry, found := node.Find(step)
	if !found {
		entry = document.Entry{Key: &document.Node{Position: a.key.Position, Text: step}, Value: &document.Node{Position: a.key.Position}}
	}
	child, err := a.put(entry.Value, depth+1, value)
	return node.With(entry.Key, child), err
}

func (a *axis) checkDistinct() error {
	seen := map[string]bool{}
	for i, value := range a.plain {
		text, err := json.Marshal(value)
		if err != nil {
			return a.values[i].Errorf("%w", err)
		}
		if seen[string(text)] {
			return a.values[i].Errorf("the sweep key %v has the value %.60s twice; keep one", a.key, text)
		}
		seen[string(text)] = true
	}
	return nil
}
