package graphfile

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

var graphMLOpening = regexp.MustCompile(`^(?s)(\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(\[.*?\])?\s*>)*<(\w+:)?graphml[\s/>]`)

// IsGraphML reports whether a file's opening is that of GraphML.
func IsGraphML(opening string) bool { return graphMLOpening.MatchString(opening) }

// ReadGraphML reads the format of Brandes et al., "GraphML Progress Report". It
// fetches nothing, and expands no entity that the file defines.
func ReadGraphML(d *draft.Draft, text string) error {
	r := &graphMLReader{graph: newGraph(d, undirected), xml: xml.NewDecoder(strings.NewReader(text)), names: map[string]string{}}
	// The text is UTF-8 by now, whatever it declares.
	r.xml.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	r.xml.Entity = xml.HTMLEntity
	if err := r.each(func(element) error { return r.each(r.inRoot) }); err != nil {
		return err
	}
	return r.finish()
}

type graphMLReader struct {
	*graph
	xml *xml.Decoder
	// names has each key's attribute, and the defaults are what a node and an edge begin with.
	names                    map[string]string
	defaultNode, defaultEdge item
	open                     int
}

type element struct {
	xml.StartElement
	line int
}

func (e element) attribute(name string) string {
	for _, attribute := range e.Attr {
		if attribute.Name.Local == name {
			return attribute.Value
		}
	}
	return ""
}

// children reads to the end of the open element, and returns its own text. What visit leaves of a child is passed over.
func (r *graphMLReader) children(visit func(element) error) (string, error) {
	var text strings.Builder
	for depth := r.open; r.open >= depth; {
		line, _ := r.xml.InputPos()
		token, err := r.xml.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return "", r.malformed(err)
		}
		switch token := token.(type) {
		case xml.CharData:
			if r.open == depth {
				text.Write(token)
			}
		case xml.EndElement:
			r.open--
		case xml.StartElement:
			if r.open++; r.open > maxDepth {
				return "", r.Errorf(line, "elements are nested more than %d deep, which is the limit", maxDepth)
			}
			if r.open == depth+1 && visit != nil {
				if err := visit(element{token, line}); err != nil {
					return "", err
				}
			}
		}
	}
	return strings.TrimSpace(text.String()), nil
}

func (r *graphMLReader) each(visit func(element) error) error {
	_, err := r.children(visit)
	return err
}

func (r *graphMLReader) malformed(err error) error {
	line, _ := r.xml.InputPos()
	cause := err.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		cause = syntax.Msg
	}
	if strings.Contains(cause, "unexpected EOF") {
		return r.Errorf(line, "the XML ends before its elements do; the file may be cut short")
	}
	return r.Errorf(line, "the XML is not well formed: %.100q", cause)
}

func (r *graphMLReader) inRoot(e element) error {
	switch e.Name.Local {
	case "key":
		name, owner := e.attribute("attr.name"), e.attribute("for")
		r.names[e.attribute("id")] = name
		return r.each(func(child element) error {
			if child.Name.Local != "default" {
				return nil
			}
			value, err := r.children(nil)
			if owner != "graph" && owner != "edge" {
				r.defaultNode.set(name, value)
			}
			if owner != "graph" && owner != "node" {
				r.defaultEdge.set(name, value)
			}
			return err
		})
	case "graph":
		if err := r.begin(e.line); err != nil {
			return err
		}
		if e.attribute("edgedefault") == "directed" {
			r.direction = directed
		}
		return r.each(r.inGraph)
	}
	return nil
}

var edgeDirections = map[string]direction{"true": directed, "1": directed, "false": undirected, "0": undirected}

func (r *graphMLReader) inGraph(e element) error {
	switch e.Name.Local {
	case "node":
		node := r.defaultNode
		node.line, node.id = e.line, e.attribute("id")
		if err := r.readData(&node); err != nil {
			return err
		}
		return r.addNode(node)
	case "edge":
		edge := r.defaultEdge
		edge.line, edge.source, edge.target = e.line, e.attribute("source"), e.attribute("target")
		edge.direction = edgeDirections[e.attribute("directed")]
		if err := r.readData(&edge); err != nil {
			return err
		}
		return r.addEdge(edge)
	case "hyperedge":
		return r.Errorf(e.line, "a link has two ends, so a hyperedge cannot be read; put a node in its place")
	}
	return nil
}

func (r *graphMLReader) readData(it *item) error {
	it.attributes = slices.Clip(it.attributes) // the defaults are shared
	return r.each(func(e element) error {
		switch key := e.attribute("key"); e.Name.Local {
		case "graph":
			return r.begin(e.line)
		case "data":
			value, err := r.children(func(drawing element) error { return r.readDrawing(it, drawing) })
			it.set(cmp.Or(r.names[key], key), value)
			return err
		}
		return nil
	})
}

// readDrawing finds the label that yEd keeps among an item's shapes. Of several, the first counts.
func (r *graphMLReader) readDrawing(it *item, e element) error {
	text, err := r.children(func(child element) error { return r.readDrawing(it, child) })
	if name := e.Name.Local; (name == "NodeLabel" || name == "EdgeLabel" || name == "Label.Text") && it.get("drawn label") == "" {
		it.set("drawn label", text)
	}
	return err
}
