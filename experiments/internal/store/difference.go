package store

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/scrub"
	"github.com/overhear-testbed/overhear/mesh"
)

// Difference names what keeps the runs of two campaigns from being mixed, or returns "".
func Difference(stored *results.Campaign, wanted Wanted) string {
	if difference := cmp.Or(compareKinds(stored, wanted.Campaign), nameSome(compare("", essence(stored, wanted.AnyName), essence(wanted.Campaign, wanted.AnyName)))); difference != "" {
		return difference
	}
	if !slices.Equal(stored.Algorithms, wanted.Algorithms) || stored.SpecRepetitions() != wanted.SpecRepetitions() || len(stored.Points) != len(wanted.Points) {
		return "the lists of runs differ"
	}
	points := map[string]results.Point{}
	for _, point := range stored.Points {
		points[results.PointID(point.Values)] = point
	}
	for _, point := range wanted.Points {
		if old, found := points[results.PointID(point.Values)]; !found {
			return "the lists of runs differ"
		} else if old.Digest != point.Digest {
			return comparePoints(stored, old, wanted.Campaign, point)
		}
	}
	return compareLabs(stored, wanted.Campaign)
}

func nameSome(changes []string) string {
	const most = 4
	if len(changes) > most {
		return fmt.Sprintf("%s, and %d more", strings.Join(changes[:most], ", "), len(changes)-most)
	}
	return strings.Join(changes, ", ")
}

func compareKinds(stored, wanted *results.Campaign) string {
	if stored.Tier != wanted.Tier {
		return change("the tier", stored.Tier, wanted.Tier)
	}
	physical := func(c *results.Campaign) bool {
		return slices.ContainsFunc(c.Points, func(p results.Point) bool { return p.Model != "" })
	}
	graph := func(c *results.Campaign) bool {
		return slices.ContainsFunc(c.Points, func(p results.Point) bool { return p.MAC == "dcf" && p.Model == "" })
	}
	if graph(stored) && !physical(stored) && physical(wanted) && !graph(wanted) {
		return "medium.model was graph and is now sinr, so add model: graph to go on with it"
	}
	return ""
}

// comparePoints explains two digests that differ.
func comparePoints(stored *results.Campaign, old results.Point, wanted *results.Campaign, next results.Point) string {
	if link := compareTables(stored.Topologies[old.Topology], wanted.Topologies[next.Topology]); link != "" {
		return "the link table differs: " + link
	}
	return "the settings differ" + describeAt(next)
}

func compareLabs(old, next *results.Campaign) string {
	if old.LabLinks != nil && next.LabLinks != nil {
		if link := compareTables(old.LabLinks, next.LabLinks); link != "" {
			return "the lab's link table differs: " + link
		} else if !reflect.DeepEqual(old.LabLinks.Reach(), next.LabLinks.Reach()) {
			return "the lab's link table differs in its signals"
		}
		return ""
	}
	// Earlier versions stored only this note. Without it, the lab had the spec's links.
	unlikeSpec := func(c *results.Campaign) bool {
		return slices.ContainsFunc(c.Notes, func(note string) bool { return strings.HasPrefix(note, "the lab's link table is not the spec's") })
	}
	if unlikeSpec(old) != unlikeSpec(next) || unlikeSpec(old) && (old.LabLinks != nil || next.LabLinks != nil) {
		return "a lab's link table was not the spec's, and an earlier version of overhear did not record its own"
	}
	return ""
}

// essence is the spec without what cannot change a result.
func essence(c *results.Campaign, anyName bool) map[string]any {
	var spec map[string]any
	if err := json.Unmarshal(scrub.Spec(c.Spec), &spec); err != nil {
		return nil
	}
	if anyName {
		delete(spec, "name")
	}
	if topology, ok := spec["topology"].(map[string]any); ok {
		delete(topology, "file")
	}
	return spec
}

func compare(path string, old, next any) []string {
	if reflect.DeepEqual(old, next) {
		return nil
	}
	var changes []string
	below := func(step string, old, next any) {
		changes = append(changes, compare(strings.TrimPrefix(path+"."+step, "."), old, next)...)
	}
	switch old := old.(type) {
	case map[string]any:
		if next, ok := next.(map[string]any); ok {
			keys := maps.Clone(next)
			maps.Copy(keys, old)
			for _, key := range slices.Sorted(maps.Keys(keys)) {
				below(key, old[key], next[key])
			}
			return changes
		}
	case []any:
		if next, ok := next.([]any); ok && len(next) == len(old) {
			for i := range old {
				below(strconv.Itoa(i), old[i], next[i])
			}
			return changes
		} else if ok {
			return []string{change("the length of "+path, len(old), len(next))}
		}
	}
	return []string{change(path, old, next)}
}

func change(subject string, old, next any) string {
	describe := func(value any) string {
		if value == nil {
			return "absent"
		}
		return results.DescribeValue(value)
	}
	return fmt.Sprintf("%s was %s and is now %s", subject, describe(old), describe(next))
}

// compareTables names the first difference.
func compareTables(old, next *mesh.Table) string {
	if changes := compare("nodes", asList(old.Nodes()), asList(next.Nodes())); len(changes) > 0 {
		return changes[0]
	}
	oldLinks, nextLinks := old.Links(), next.Links()
	if len(oldLinks) != len(nextLinks) {
		return change("the number of links", len(oldLinks), len(nextLinks))
	}
	for i, was := range oldLinks {
		now := nextLinks[i]
		if was == now {
			continue
		}
		link := fmt.Sprintf("the link from %q to %q", old.Name(was.From), old.Name(was.To))
		if was.From == now.From && was.To == now.To && was.P != now.P {
			return change("p of "+link, was.P, now.P)
		}
		return "the first change is at " + link
	}
	return ""
}

func asList(names []string) []any {
	list := make([]any, len(names))
	for i, name := range names {
		list[i] = name
	}
	return list
}
