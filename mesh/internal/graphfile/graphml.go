package graphfile

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

var graphMLOpening = regexp.MustCompile(`^(?s)(\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(\[.*?\])?\s*>)*<(\w+:)?graphml[\s/>]`)

// IsGraphML reports whether a file's opening is that of GraphML.
func IsGraphML(opening string) bool { return graphMLOpening.MatchString(opening) }

var directions = map[string]direction{"true": directed, "1": directed, "directed": directed, "false": undirected, "0": undirected}

// ReadGraphML reads the format of Brandes et al., "GraphML Progress Report". It
// fetches nothing, and expands no entity that the file defines.
func ReadGraphML(d *draft.Draft, text string) error {
	t := newTree(d)
	if err := t.parseXML(text); err != nil {
		return err
	}
	root := t.open[0].get("graphml")
	names, defaults := map[string]string{}, map[string]map[string]string{"node": {}, "edge": {}}
	for _, key := range root.children {
		name := key.get("@attr.name").text
		if names[key.get("@id").text] = name; len(defaults["node"])+len(defaults["edge"]) > maxKeys {
			return d.Errorf(key.line, "more than %d keys have a default, which is the limit", maxKeys)
		}
		for kind, values := range defaults {
			if owner := key.get("@for").text; key.has("default") && (owner == kind || owner == "all" || owner == "") {
				values[name] = key.get("default").text
			}
		}
	}
	g := newGraph(d, cmp.Or(directions[root.get("graph").get("@edgedefault").text], undirected))
	return g.readOnlyGraph(root, func(e element) item {
		it := item{line: e.line, id: e.get("@id").text, source: e.get("@source").text, target: e.get("@target").text, direction: directions[e.get("@directed").text]}
		values := map[string]string{"drawn label": drawnLabel(e)}
		maps.Copy(values, defaults[e.name])
		for _, data := range e.children {
			if key := data.get("@key").text; data.name == "data" {
				values[cmp.Or(names[key], key)] = data.text
			}
		}
		for _, name := range slices.Sorted(maps.Keys(values)) {
			it.set(name, values[name])
		}
		return it
	})
}

// drawnLabel finds the first label that yEd keeps among an item's shapes.
func drawnLabel(e element) (label string) {
	if e.name == "NodeLabel" || e.name == "EdgeLabel" || e.name == "Label.Text" {
		label = e.text
	}
	for _, child := range e.children {
		label = cmp.Or(label, drawnLabel(child))
	}
	return label
}

// parseXML gives an attribute as a child whose name begins with @.
func (t *tree) parseXML(text string) (err error) {
	const longestText = 4096
	decoder := xml.NewDecoder(strings.NewReader(text))
	// The text is UTF-8 by now, whatever it declares.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	decoder.Entity = xml.HTMLEntity
	for err == nil {
		line, _ := decoder.InputPos()
		token, malformed := decoder.Token()
		switch token := token.(type) {
		case xml.StartElement:
			err = t.push(element{name: token.Name.Local, line: line})
			for _, a := range token.Attr {
				err = cmp.Or(err, t.leaf("@"+a.Name.Local, a.Value, line))
			}
		case xml.CharData:
			if top := t.top(); len(top.text) < longestText {
				top.text = strings.TrimLeft(top.text+string(token), " \t\n")
			}
		case xml.EndElement:
			t.pop()
		}
		if errors.Is(malformed, io.EOF) {
			break
		} else if line, _ = decoder.InputPos(); malformed != nil {
			return t.Errorf(line, "the XML is not well formed, or is cut short: %.100q", malformed.Error())
		}
	}
	return err
}
