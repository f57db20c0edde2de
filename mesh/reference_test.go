package mesh_test

import (
	"encoding/json"
	"math"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

func readReference(t *testing.T, name string) (*mesh.Table, string) {
	t.Helper()
	table, notes, err := mesh.ReadFile(testenv.Reference(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return table, strings.Join(notes, "\n")
}

func idOf(t *testing.T, table *mesh.Table, name string) mesh.NodeID {
	t.Helper()
	id, found := table.Lookup(name)
	if !found {
		t.Fatalf("no node %q", name)
	}
	return id
}

func TestReferencePaths(t *testing.T) {
	var values struct {
		Paths []struct {
			Topology, From, To string
			ETX, EOTX          float64
			TwoWay             float64 `json:"etx_two_way"`
		}
	}
	if err := json.Unmarshal(must(os.ReadFile(testenv.Reference(t, "reference/values.json"))), &values); err != nil || len(values.Paths) == 0 {
		t.Fatalf("no paths: %v", err)
	}
	for _, want := range values.Paths {
		table, notes := readReference(t, path.Join("reference", want.Topology))
		g, from, to := must(table.At(11)), idOf(t, table, want.From), idOf(t, table, want.To)
		etx, twoWay, eotx := g.RoutesTo(to, mesh.Forward).Cost(from), g.RoutesTo(to, mesh.TwoWay).Cost(from), g.EOTXTo(to).Cost(from)
		if !near(etx, want.ETX, 1e-6) || !near(twoWay, want.TwoWay, 1e-6) || !near(eotx, want.EOTX, 1e-6) || notes != "" {
			t.Errorf("got ETX %v, two-way %v, EOTX %v, notes %q; want %+v", etx, twoWay, eotx, notes, want)
		}
	}
}

func TestRoofnet(t *testing.T) {
	table, _ := readReference(t, "data/roofnet/roofnet.csv")
	if table.Len() != 38 || len(table.Links()) != 1736 || !slices.Equal(table.Rates(), []float64{1, 2, 5.5, 11}) {
		t.Fatalf("%d nodes, %d links, rates %v", table.Len(), len(table.Links()), table.Rates())
	}
	for _, want := range []struct {
		rate, costliest float64
		links, oneWay   int
		path            string
	}{
		{1, 6.224281, 529, 49, "23649 44466 3370 23741 23744"},
		{2, 7.443226, 462, 36, "36878 44466 3370 23741 23744"},
		{5.5, 6.698939, 409, 41, "36878 23752 36857 41112 23741 23744"},
		{11, 22.543039, 336, 28, "41107 41120 26207 3369 23752"},
	} {
		g, links, costliest := must(table.At(want.rate)), 0, 0.0
		var names []string
		for to := range mesh.NodeID(g.Len()) {
			links += len(g.In(to))
			for from := range mesh.NodeID(g.Len()) {
				if routes := g.RoutesTo(to, mesh.Forward); routes.Cost(from) > costliest && !math.IsInf(routes.Cost(from), 1) {
					costliest, names = routes.Cost(from), nil
					for _, n := range routes.Path(from) {
						names = append(names, table.Name(n))
					}
				}
			}
		}
		_, pairs := components(g)
		if links != want.links || 2*pairs-links != want.oneWay || !near(costliest, want.costliest, 1e-6) || strings.Join(names, " ") != want.path {
			t.Errorf("got %d links on %d pairs, and %v along %v; want %+v", links, pairs, costliest, names, want)
		}
	}
}

// Of 191 links, the one that costs 4096 is broken, and was all that held one
// node of the smaller island of 6.
func TestNinuxNetJSON(t *testing.T) {
	table, notes := readReference(t, "data/topologies/ninux-roma.netjson.json")
	sizes, pairs := components(must(table.At(0)))
	perfect, weakest := 0, 1.0
	for _, link := range table.Links() {
		weakest = min(weakest, link.P)
		if link.P == 1 {
			perfect++
		}
	}
	if table.Len() != 147 || pairs != 190 || !slices.Equal(sizes, []int{141, 5, 1}) || perfect != 2*132 || !near(1/(weakest*weakest), 17.111328125, 1e-9) {
		t.Errorf("%d nodes, %d pairs, islands %v, %d perfect links, the weakest %v", table.Len(), pairs, sizes, perfect, weakest)
	}
	wantNotes(t, notes, "1/sqrt(cost)", "one direction only (189 more", "4096")
}

func TestLeipzigMeshviewer(t *testing.T) {
	table, notes := readReference(t, "data/topologies/freifunk-leipzig.meshviewer.json")
	g := must(table.At(0))
	sizes, pairs := components(g)
	if linked := table.Len() - (len(sizes) - slices.Index(sizes, 1)); table.Len() != 279 || linked != 157 || pairs != 295 || sizes[0] != 87 {
		t.Errorf("%d nodes, %d with a link, %d pairs, islands %v", table.Len(), linked, pairs, sizes)
	}
	if a, b := idOf(t, table, "000000000225"), idOf(t, table, "000000000001"); g.P(a, b) != 0.9372549 || g.P(b, a) != 1 {
		t.Errorf("the first link has %v and %v", g.P(a, b), g.P(b, a))
	}
	wantNotes(t, notes, "a cable or a tunnel (37 more", "listed again (13 more")
}
