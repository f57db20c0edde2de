package graphfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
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

// parseJSON puts keys in lower case. Values one after another, as in JSON Lines, are a list.
func (t *tree) parseJSON(text string) (err error) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	key, keyed := "", false
	for line, at := 1, int64(0); err == nil; {
		token, malformed := decoder.Token()
		line, at = line+strings.Count(text[at:decoder.InputOffset()], "\n"), decoder.InputOffset()
		name, isText := token.(string)
		switch {
		case errors.Is(malformed, io.EOF) && len(t.open) == 1:
			return nil
		case malformed != nil:
			return t.Errorf(line, "this is not valid JSON, or is cut short: %w", malformed)
		case token == json.Delim('}') || token == json.Delim(']'):
			t.pop()
		case isText && !keyed && !t.top().isList:
			key, keyed = strings.ToLower(name), true
			continue
		case token == json.Delim('{') || token == json.Delim('['):
			err = t.push(element{name: key, line: line, isList: token == json.Delim('[')})
		case token != nil:
			err = t.leaf(key, strings.TrimSpace(fmt.Sprint(token)), line)
		}
		key, keyed = "", false
	}
	return err
}

// ReadJSON tells the formats apart by their keys.
func ReadJSON(d *draft.Draft, text string) error {
	t := newTree(d)
	err := t.parseJSON(text)
	if err != nil {
		return err
	}
	g, top, first := newGraph(d, mirrored), t.open[0], element{}
	if len(top.children) == 1 {
		top = top.children[0]
	}
	links := top.get("links")
	if top.isList {
		links = top
	} else if !links.isList {
		links = top.get("edges")
	}
	if len(links.children) > 0 {
		first = links.children[0]
	}
	switch from, to := keyFor(first, field.Sender, "from"), keyFor(first, field.Receiver, "to"); {
	case strings.EqualFold(top.get("type").text, "NetworkGraph") || top.has("metric") && first.has("cost"):
		err = g.readNetJSON(top)
	case top.get("collection").isList:
		err = g.readCollection(top.get("collection"))
	case top.get("topology").isList: // olsrd's jsoninfo, whose "links" are only one node's
		g.routed = true
		err = g.readEdges(top.get("topology").children, "lasthopip", "destinationip")
	case top.has("vis") || first.has("primary") || first.has("router"):
		err = g.readVis(append(top.get("vis").children, links.children...))
	case top.has("batadv"):
		err = g.readFreifunkGraph(top.get("batadv"))
	case first.has("source") && from != "from":
		g.routed = first.has("source_tq") || first.has("target_tq") || first.has("type") && !top.has("directed")
		err = g.readNodeLink(top, links)
	case first.has(from) || first.has(to) || links.isList && first.line == 0:
		err = g.readOwn(top, links, from, to)
	default:
		return d.Errorf(0, "%w", draft.ErrFormat)
	}
	if err != nil {
		return err
	}
	return g.finish()
}

// keyFor returns the key under which a link has one of its ends.
func keyFor(link element, end field.Role, usual string) string {
	at := slices.IndexFunc(link.children[:min(len(link.children), maxKeys)], func(e element) bool { return field.Named(e.name) == field.Heading{Role: end} })
	if at < 0 || link.has(usual) {
		return usual
	}
	return link.children[at].name
}

// readEdges takes the members of a link's objects, such as NetJSON's "properties", as its own.
func (g *graph) readEdges(links []element, sourceKey, targetKey string) (err error) {
	for _, link := range links {
		for i, member := range link.children {
			if member.isList && len(member.children) > 0 && member.name != sourceKey && member.name != targetKey {
				link.children[i].text = "[" + nameOf(member) + "]" // so that its numbers are not passed over
			} else if !member.isList && !g.exact {
				link.children = append(link.children, member.children...)
			}
		}
		if err = g.addEdge(itemOf(link, sourceKey, targetKey)); err != nil {
			break
		}
	}
	return err
}

// readNodes reads names, or objects that are named by the first of the keys that they have.
func (g *graph) readNodes(top element, keys ...string) (err error) {
	for _, e := range top.get("nodes").children {
		node := item{line: e.line, id: nameOf(e)}
		for _, key := range keys {
			node.id = cmp.Or(node.id, nameOf(e.get(key)))
		}
		for _, address := range slices.Concat(e.get("local_addresses").children, e.get("properties").get("local_addresses").children) {
			g.aliases[nameOf(address)] = node.id
		}
		err = cmp.Or(err, g.addNode(node))
	}
	return err
}

// readOwn reads what "overhear links --json" writes, or its links alone.
func (g *graph) readOwn(top, links element, from, to string) error {
	g.exact, g.direction = true, directed
	changes := top.get("changes").children
	// Another program's key of that name is passed over.
	if g.Times.Certain = len(changes) > 0 && changes[0].has("time_s"); !g.Times.Certain {
		changes = nil
	} else if at := slices.IndexFunc(changes, func(e element) bool { return !e.has("time_s") }); at >= 0 {
		return g.Errorf(changes[at].line, `this change has no "time_s"`)
	}
	err := cmp.Or(g.readNodes(top, "id"), g.readEdges(links.children, from, to), g.readEdges(changes, from, to))
	if overlaps := top.get("overlaps").children; err == nil && !slices.ContainsFunc(overlaps, func(e element) bool { return !e.has("beside") }) {
		err = g.readEdges(overlaps, from, to)
	}
	for _, e := range top.get("rates_mbps").children {
		rate, badRate := field.ReadRate(g.Draft, e.line, e.text)
		g.SpareRates, err = append(g.SpareRates, rate), cmp.Or(err, badRate)
	}
	var bad [2]error
	g.BurstMS, bad[0] = strconv.ParseFloat(cmp.Or(top.get("burst_ms").text, "0"), 64)
	g.Correlation, bad[1] = strconv.ParseFloat(cmp.Or(top.get("correlation").text, "0"), 64)
	if bad := cmp.Or(bad[0], bad[1], valid.Fading(g.BurstMS, g.Correlation)); bad != nil {
		return g.Errorf(0, "in burst_ms or correlation: %w", bad)
	}
	g.AssumedRates = top.get("assumed_rates").text == "true"
	g.FrameBytes, bad[0] = strconv.Atoi(cmp.Or(top.get("frame_bytes").text, "0"))
	if exponent := top.get("length_exponent").text; exponent != "" {
		g.LengthExponent = new(float64)
		*g.LengthExponent, bad[1] = strconv.ParseFloat(exponent, 64)
	}
	if bad := cmp.Or(bad[0], bad[1], valid.Length(g.FrameBytes, g.LengthExponent)); bad != nil {
		return g.Errorf(0, "in frame_bytes or length_exponent: %w", bad)
	}
	return err
}

// readNodeLink reads the JSON of NetworkX, D3 and meshnet-lab, and Yanic's meshviewer.json.
func (g *graph) readNodeLink(top, links element) error {
	g.direction = cmp.Or(directions[top.get("directed").text], mirrored)
	if err := g.readNodes(top, "node_id", "id", "name", "label"); err != nil {
		return err
	}
	numbered := slices.ContainsFunc(g.nodes, func(node item) bool { return node.id != "" && strings.Trim(node.id, "0123456789") == "" })
	for place, e := range top.get("nodes").children {
		node := &g.nodes[place]
		if node.id = cmp.Or(node.id, strconv.Itoa(place)); !numbered {
			// Older writers give a link's ends as places in the list of nodes.
			g.aliases[strconv.Itoa(place)] = node.id
		}
		if serial.MatchString(node.id) && !e.has("node_id") {
			node.set("label", cmp.Or(e.get("label").text, e.get("name").text))
		}
	}
	return g.readEdges(links.children, "source", "target")
}
