package graphfile

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
)

func (g *graph) readCollection(collection piece) error {
	for _, element := range collection.parts() {
		if members := element.members(); strings.EqualFold(members["type"].text(), "NetworkGraph") {
			if g.routed {
				return g.Errorf(element.line, "the collection has a second NetworkGraph, so it is ambiguous which to use; save one in a file of its own")
			} else if err := g.readNetJSON(members); err != nil {
				return err
			}
		}
	}
	if !g.routed {
		return g.Errorf(0, "%w", draft.ErrFormat)
	}
	return nil
}

// readNetJSON reads a NetworkGraph, whose metric says what its costs are.
func (g *graph) readNetJSON(top object) error {
	g.routed = true
	err := cmp.Or(g.readNodes(top["nodes"], byID), g.readEdges(top["links"], "source", "target"))
	name := strings.ToLower(top["metric"].text())
	if strings.HasPrefix(name, "etx") || name == "ff_etx" {
		name = "etx"
	} else if role := field.Named(name).Role; role < field.Delivery || role > field.SNR {
		name = "cost"
	}
	g.metric = field.Show(top["metric"].text())
	g.rename(name, "cost", "weight") // the latter in early drafts of the format
	return err
}

// readFreifunkGraph reads the graph.json of ffmap-backend and its successors, whose links give places in the list of nodes.
func (g *graph) readFreifunkGraph(top object) error {
	g.routed, g.inverseTQ = true, true
	err := cmp.Or(g.readEdges(top["links"], "source", "target"), g.readNodes(top["nodes"], func(_ string, node object) (id, label string) {
		return cmp.Or(node["node_id"].name(), node["id"].name()), ""
	}))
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
func (g *graph) readVis(entries piece) error {
	g.routed, g.inverseTQ = true, true
	for _, entry := range entries.parts() {
		members, first := entry.members(), len(g.edges)
		primary := members["primary"].name()
		var err error
		switch {
		case primary != "":
			g.addAliases(members["secondary"], primary)
			err = cmp.Or(g.addNode(item{line: entry.line, id: primary}), g.readEdges(members["neighbors"], "router", "neighbor"))
			for _, edge := range g.edges[first:] {
				g.aliases[edge.source] = primary
			}
		case members["of"].raw != "":
			g.aliases[members["secondary"].name()] = members["of"].name()
		case members["neighbor"].raw != "": // and not a client, which is a "gateway"
			err = g.readEdges(piece{entry.raw, entry.line, true}, "router", "neighbor")
		}
		if err != nil {
			return err
		}
	}
	g.rename("tq", "metric", "label")
	return nil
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
