// Package graphfile reads the formats that hold nodes and edges with attributes: GraphML, GML,
// the JSON of graph libraries and community maps, and OLSR's tables. Each only cuts
// its file into nodes and edges; one set of rules makes links of those.
package graphfile

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

const (
	maxDepth = 32
	maxKeys  = 1000
	// maxValues bounds a document, and the attributes of its edges, which defaults can multiply.
	maxValues = 10_000_000
)

// A direction says what an edge means for the way back.
type direction int

const (
	undirected direction = iota + 1
	directed
	// mirrored edges serve both ways, unless the way back is listed too.
	mirrored
)

type attribute struct{ name, text string }

// An item is a node or an edge, as it was written.
type item struct {
	line               int
	id, source, target string
	attributes         []attribute
	direction          direction // 0 if the graph decides
}

func itemOf(e element, sourceKey, targetKey string) item {
	it := item{line: e.line, id: nameOf(e.get("id")), source: nameOf(e.get(sourceKey)), target: nameOf(e.get(targetKey))}
	for _, child := range e.children {
		if child.name != sourceKey && child.name != targetKey {
			it.set(child.name, child.text)
		}
	}
	return it
}

// nameOf takes a list too, as NetworkX writes the nodes of a grid.
func nameOf(e element) string {
	for _, part := range e.children {
		if e.isList && len(e.text) <= valid.MaxNameBytes {
			e.text = strings.TrimPrefix(e.text+","+part.text, ",")
		}
	}
	return norm.NFC.String(e.text)
}

// set passes over the ways in which programs write that there is no value.
func (it *item) set(name, text string) {
	if text = strings.TrimSpace(text); text != "" && !strings.EqualFold(text, "nan") {
		it.attributes = append(it.attributes, attribute{strings.ToLower(name), text})
	}
}

// get returns the last value that was set.
func (it *item) get(name string) (text string) {
	for _, a := range it.attributes {
		if a.name == name {
			text = a.text
		}
	}
	return text
}

type graph struct {
	*draft.Draft
	direction    direction
	nodes, edges []item
	// aliases gives the id of the node that has another address.
	aliases map[string]string
	// A routed graph is a routing daemon's view: it lists cables beside radio links, and may name nodes that it does not list.
	routed bool
	// An exact graph is a link table: every edge has a value, and none is merged with another.
	exact bool
	// inverseTQ says that the format gives TQ as 255/TQ.
	inverseTQ bool
	// renamed gives the name that all formats know for a format's own word.
	renamed map[string]string
	// metric is the name of a NetJSON graph's costs, if they give no p.
	metric string

	numbers map[string]int32        // by id
	keys    map[string]*field.Scale // by the attribute's name
	values  int
	// measured says that some edge gives its p.
	measured bool
	tallies
}

func newGraph(d *draft.Draft, direction direction) *graph {
	return &graph{Draft: d, direction: direction, aliases: map[string]string{}, numbers: map[string]int32{}, keys: map[string]*field.Scale{}}
}

// readOnlyGraph reads the one graph in a GraphML or GML document.
func (g *graph) readOnlyGraph(root element, describe func(element) item) (err error) {
	const second = "this is a second graph, or one inside another; keep one, and ungroup its nodes"
	graphs := slices.DeleteFunc(root.children, func(e element) bool { return e.name != "graph" })
	if len(graphs) > 1 {
		return g.Errorf(graphs[1].line, second)
	}
	for _, e := range (element{children: graphs}).get("graph").children {
		switch it := describe(e); {
		case e.has("graph") && e.get("graph").text == "":
			err = g.Errorf(e.get("graph").line, second)
		case e.name == "hyperedge":
			err = g.Errorf(e.line, "a link has two ends, so a hyperedge cannot be read; put a node in its place")
		case e.name == "node":
			err = g.addNode(it)
		case e.name == "edge":
			err = g.addEdge(it)
		}
		if err != nil {
			return err
		}
	}
	return g.finish()
}

func (g *graph) addNode(node item) error {
	if len(g.nodes) == valid.MaxNodes {
		return g.Errorf(node.line, "%w", valid.ErrTooManyNodes)
	}
	g.nodes = append(g.nodes, node)
	return nil
}

func (g *graph) addEdge(edge item) error {
	// Every edge counts, so this bounds their number too.
	if g.values += 1 + len(edge.attributes); g.values > maxValues {
		return g.Errorf(edge.line, "the edges have more than %d values, which is the limit", maxValues)
	}
	g.edges = append(g.edges, edge)
	return nil
}

// serial matches the ids that a program counts out. Any other id is a name in itself.
var serial = regexp.MustCompile(`^n?\d+$`)

func (it *item) label() string {
	label := cmp.Or(it.get("label"), it.get("drawn label"))
	if serial.MatchString(it.id) {
		label = cmp.Or(it.get("label"), it.get("name"), label)
	}
	return norm.NFC.String(strings.Join(strings.Fields(label), " "))
}

// nameNodes names each by its label, with the id added if that is not enough.
func (g *graph) nameNodes() error {
	uses := map[string]int{}
	for _, node := range g.nodes {
		uses[node.label()]++
	}
	var unlabelled, shared draft.Tally
	for _, node := range g.nodes {
		if _, taken := g.numbers[node.id]; taken && g.routed {
			continue
		} else if taken {
			return g.Errorf(node.line, "an earlier node also has the id %.40q; give each its own", node.id)
		} else if node.id == "" {
			return g.Errorf(node.line, "this node has no id")
		}
		name := node.label()
		if name == "" || uses[name] > 1 {
			if name == "" {
				unlabelled.Add(node.line)
			} else {
				shared.Add(node.line)
				name += "-"
			}
			for name = norm.NFC.String(name + node.id); uses[name] > 0 && len(name) <= valid.MaxNameBytes; {
				name += "-" + node.id
			}
			uses[name] = 1
		}
		var err error
		if g.numbers[node.id], err = g.Node(node.line, name); err != nil {
			return err
		}
	}
	if uses[""] < len(g.nodes) {
		g.NoteTally(unlabelled, "this node has no label, and is named by its id")
	}
	g.NoteTally(shared, `this node shares its label with another, and is named "label-id"`)
	return nil
}

// end returns the number of the node at one end of an edge.
func (g *graph) end(line int, id string) (int32, error) {
	if number, found := g.numbers[id]; found {
		return number, nil
	}
	id = cmp.Or(g.aliases[id], id)
	number, found := g.numbers[id]
	switch {
	case found:
		return number, nil
	case id == "":
		return 0, g.Errorf(line, "this edge needs both a source and a target")
	case len(g.nodes) > 0 && g.routed:
		g.added.Add(line)
	case len(g.nodes) > 0:
		return 0, g.Errorf(line, "this edge ends at %s, but no node has that id", field.Show(id))
	}
	number, err := g.Node(line, id)
	g.numbers[id] = number
	return number, err
}
