package graphfile

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
)

func (g *graph) readCollection(collection element) error {
	graphs := slices.DeleteFunc(collection.children, func(e element) bool { return !strings.EqualFold(e.get("type").text, "NetworkGraph") })
	if len(graphs) == 0 {
		return g.Errorf(0, "%w", draft.ErrFormat)
	} else if len(graphs) > 1 {
		return g.Errorf(graphs[1].line, "the collection has a second NetworkGraph, so it is ambiguous which to use; save one in a file of its own")
	}
	return g.readNetJSON(graphs[0])
}

// readNetJSON reads a NetworkGraph, whose metric says what its costs are.
func (g *graph) readNetJSON(top element) error {
	name := strings.ToLower(top.get("metric").text)
	if strings.HasPrefix(name, "etx") || name == "ff_etx" {
		name = "etx"
	} else if role := field.Named(name).Role; role < field.Delivery || role > field.SNR {
		name = "cost"
	}
	// Early drafts of the format call the cost a weight.
	g.routed, g.metric, g.renamed = true, field.Show(top.get("metric").text), map[string]string{"cost": name, "weight": name}
	return cmp.Or(g.readNodes(top, "id"), g.readEdges(top.get("links").children, "source", "target"))
}

// readFreifunkGraph reads the graph.json of ffmap-backend and its successors, whose links give places in the list of nodes.
func (g *graph) readFreifunkGraph(top element) error {
	g.routed, g.inverseTQ = true, true
	err := cmp.Or(g.readNodes(top, "node_id", "id"), g.readEdges(top.get("links").children, "source", "target"))
	for i := range g.edges {
		for _, end := range []*string{&g.edges[i].source, &g.edges[i].target} {
			place, notNumber := strconv.Atoi(*end)
			if notNumber != nil || place < 0 || place >= len(g.nodes) {
				return cmp.Or(err, g.Errorf(g.edges[i].line, "this link ends at %s, which is no place in the list of %d nodes", field.Show(*end), len(g.nodes)))
			}
			*end = g.nodes[place].id
		}
	}
	return err
}

// readVis reads batadv-vis's "jsondoc", with an entry for each node, and its "json", with one for each fact.
// Links join interfaces, and a node is named by its primary one.
func (g *graph) readVis(entries []element) (err error) {
	g.routed, g.inverseTQ, g.renamed = true, true, map[string]string{"metric": "tq", "label": "tq"}
	for _, e := range entries {
		switch primary, neighbours := e.get("primary").text, e.get("neighbors").children; {
		case primary != "":
			for _, own := range slices.Concat(e.get("secondary").children, neighbours) {
				g.aliases[cmp.Or(own.text, own.get("router").text)] = primary
			}
			err = cmp.Or(err, g.addNode(item{line: e.line, id: primary}), g.readEdges(neighbours, "router", "neighbor"))
		case e.has("of"):
			g.aliases[e.get("secondary").text] = e.get("of").text
		case e.has("neighbor"): // and not a client, which is a "gateway"
			err = cmp.Or(err, g.addEdge(itemOf(e, "router", "neighbor")))
		}
	}
	return err
}

var topologyTable = regexp.MustCompile(`(?im)^Dest\. IP\s+Last hop IP\s+LQ\s+NLQ\s+(Cost|ETX).*\n`)

// IsTxtinfo reports whether text holds the topology table of olsrd's txtinfo plugin, which may follow others.
func IsTxtinfo(text string) bool {
	return strings.Contains(text, "Last hop IP") && topologyTable.MatchString(text)
}

// ReadTxtinfo reads that table. It names nodes by their main addresses, so their aliases do not matter.
func ReadTxtinfo(d *draft.Draft, text string) error {
	g, start := newGraph(d, mirrored), topologyTable.FindStringIndex(text)[1]
	g.routed = true
	line := textfile.Line(text, start) - 1
	for row := range strings.Lines(text[start:]) {
		line++
		cells := strings.Fields(row)
		switch {
		case len(cells) == 0:
			continue
		case cells[0] == "Table:":
			return g.finish()
		case len(cells) < 5:
			return d.Errorf(line, "the row lacks one of destination, last hop, LQ, NLQ and cost; the file may be cut short")
		}
		attributes := []attribute{{"lq", cells[2]}, {"nlq", cells[3]}, {"etx", cells[4]}}
		if err := g.addEdge(item{line: line, source: cells[1], target: cells[0], attributes: attributes}); err != nil {
			return err
		}
	}
	return g.finish()
}
