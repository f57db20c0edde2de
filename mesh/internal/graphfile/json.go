package graphfile

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// A comment or a Markdown fence is not JSON, but the error should say just that.
var jsonOpening = regexp.MustCompile(`^(\s*(//|/\*|\x60{3}).*\n){0,20}\s*(\{|\[\s*(\{|\]\s*$))`)

// IsJSON tells JSON from CSV by how text opens. A title may begin with a bracket too.
func IsJSON(opening string) bool { return jsonOpening.MatchString(opening) }

type object = map[string]piece

// ReadJSON tells the formats apart by their keys.
func ReadJSON(d *draft.Draft, text string) error {
	root, err := parseJSON(d, text)
	if err != nil {
		return err
	}
	g, top := newGraph(d, mirrored), root.members()
	if root.isList() {
		top["links"] = root
	}
	links := cmp.Or(top["links"], top["edges"])
	var first object
	for _, link := range links.parts() {
		first = link.members()
		break
	}
	has := func(keys ...string) bool {
		return slices.ContainsFunc(keys, func(key string) bool { return first[key].raw != "" })
	}
	keyOf := map[field.Role]string{}
	for _, key := range slices.Sorted(maps.Keys(first)) {
		if heading := field.Named(key); !heading.Weak && keyOf[heading.Role] == "" {
			keyOf[heading.Role] = key
		}
	}
	switch kind := strings.ToLower(top["type"].text()); {
	case kind == "networkgraph" || top["metric"].raw != "" && has("cost"):
		err = g.readNetJSON(top)
	case kind == "networkcollection":
		err = g.readCollection(top["collection"])
	case top["topology"].isList(): // olsrd's jsoninfo, whose "links" are only one node's
		g.routed = true
		err = g.readEdges(top["topology"], "lasthopip", "destinationip")
	case top["vis"].isList() || has("primary", "router"):
		err = g.readVis(cmp.Or(top["vis"], links))
	case top["batadv"].isObject():
		err = g.readFreifunkGraph(top["batadv"].members())
	case has("source") && !has("from"):
		g.routed = has("source_tq", "target_tq") || first["type"].raw != "" && top["directed"].raw == ""
		err = g.readNodeLink(top, links)
	case has("from", "to") || links.isList() && first == nil:
		err = g.readOwn(top, links, "from", "to")
	case keyOf[field.Sender] != "" && keyOf[field.Receiver] != "":
		err = g.readOwn(top, links, keyOf[field.Sender], keyOf[field.Receiver])
	default:
		return d.Errorf(0, "%w", draft.ErrFormat)
	}
	if err != nil {
		return err
	}
	return g.finish()
}

// readEdges takes the members of a link's "properties" as its own.
func (g *graph) readEdges(list piece, sourceKey, targetKey string) error {
	given := object{}
	for _, link := range list.parts() {
		edge := item{line: link.line}
		clear(given)
		for key, member := range link.parts() {
			if earlier, found := given[key]; found && earlier.raw != member.raw && link.isObject() {
				return g.Errorf(member.line, "%s is given twice, here and on line %d; keep one", field.Show(key), earlier.line)
			}
			switch given[key] = member; {
			case key == sourceKey:
				edge.source = member.name()
			case key == targetKey:
				edge.target = member.name()
			case member.isObject():
				for key, inner := range member.parts() {
					edge.set(key, inner.text())
				}
			case g.exact && member.raw == "0" && key == "rate_mbps": // none
			default:
				edge.set(key, member.text())
			}
		}
		if err := g.addEdge(edge); err != nil {
			return err
		}
	}
	return nil
}

// readNodes reads a list of names or of objects. describe gives an object's id and label.
func (g *graph) readNodes(list piece, describe func(index string, members object) (id, label string)) error {
	for _, element := range list.parts() {
		node := item{line: element.line, id: element.name()}
		if members := element.members(); element.isObject() {
			var label string
			node.id, label = describe(strconv.Itoa(len(g.nodes)), members)
			node.set("label", label)
			g.addAliases(cmp.Or(members["local_addresses"], members["properties"].members()["local_addresses"]), node.id)
		}
		if err := g.addNode(node); err != nil {
			return err
		}
	}
	return nil
}

func byID(_ string, node object) (id, label string) { return node["id"].name(), "" }

func (g *graph) addAliases(addresses piece, id string) {
	for _, address := range addresses.parts() {
		g.aliases[address.name()] = id
	}
}

// rename gives a format's own word for a value the name that all formats know.
func (g *graph) rename(name string, words ...string) {
	for _, edge := range g.edges {
		for i, a := range edge.attributes {
			if slices.Contains(words, a.name) {
				edge.attributes[i].name = name
			}
		}
	}
}

// readOwn reads what "overhear links --json" writes, or its links alone.
func (g *graph) readOwn(top object, links piece, from, to string) error {
	g.exact, g.direction = true, directed
	if err := cmp.Or(g.readNodes(top["nodes"], byID), g.readEdges(links, from, to)); err != nil {
		return err
	}
	// Another program's key of that name is passed over.
	if g.Times.Certain = strings.Contains(top["changes"].raw, `"time_s"`); g.Times.Certain {
		first := len(g.edges)
		if err := g.readEdges(top["changes"], from, to); err != nil {
			return err
		}
		if at := slices.IndexFunc(g.edges[first:], func(edge item) bool { return edge.get("time_s") == "" }); at >= 0 {
			return g.Errorf(g.edges[first+at].line, `this change has no "time_s"`)
		}
	}
	for _, element := range top["rates_mbps"].parts() {
		rate, err := field.ReadRate(g.Draft, element.line, element.raw)
		if g.SpareRates = append(g.SpareRates, rate); err != nil {
			return err
		}
	}
	var ok [2]bool
	g.BurstMS, ok[0] = field.Decimal(cmp.Or(top["burst_ms"].text(), "0"))
	g.Correlation, ok[1] = field.Decimal(cmp.Or(top["correlation"].text(), "0"))
	if !ok[0] || !ok[1] {
		return g.Errorf(0, "burst_ms and correlation must be numbers")
	} else if err := valid.Fading(g.BurstMS, g.Correlation); err != nil {
		return g.Errorf(0, "%w", err)
	}
	return nil
}

// readNodeLink reads the JSON of NetworkX, D3 and meshnet-lab, and Yanic's meshviewer.json.
func (g *graph) readNodeLink(top object, links piece) error {
	if said := top["directed"].text(); said == "true" {
		g.direction = directed
	} else if said == "false" {
		g.direction = undirected
	}
	numbered := false
	err := g.readNodes(top["nodes"], func(index string, node object) (id, label string) {
		if id = node["id"].name(); node["node_id"].name() != "" {
			g.aliases[cmp.Or(id, index)] = node["node_id"].name()
			numbered = true
			return node["node_id"].name(), ""
		} else if id == "" || serial.MatchString(id) {
			label = cmp.Or(node["label"].name(), node["name"].name())
		}
		if id == "" && label != "" && !serial.MatchString(label) {
			return label, ""
		}
		numbered = numbered || id == "" || serial.MatchString(id) && id[0] != 'n'
		return cmp.Or(id, index), label
	})
	// Older writers give a link's ends as places in the list of nodes.
	for place, node := range g.nodes {
		if !numbered {
			g.aliases[strconv.Itoa(place)] = node.id
		}
	}
	return cmp.Or(err, g.readEdges(links, "source", "target"))
}
