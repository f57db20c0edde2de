package graphfile

import (
	"html"
	"regexp"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

var (
	gmlOpening = regexp.MustCompile(`^(?i)(\s|#.*\n|\w+\s+("[^"]*"|[\d.]+\s))*graph\s*\[`)
	gmlToken   = regexp.MustCompile(`#.*|"[^"]*"?|[\[\]]|[^\s\p{Z}\[\]"]+`)
)

// IsGML reports whether a file's opening is that of GML.
func IsGML(opening string) bool { return gmlOpening.MatchString(opening) }

// ReadGML reads the format of Himsolt, "GML: A Portable Graph File Format".
func ReadGML(d *draft.Draft, text string) error {
	t := newTree(d)
	if err := t.parseGML(text); err != nil {
		return err
	}
	g := newGraph(d, undirected)
	return g.readOnlyGraph(t.open[0], func(e element) item {
		if e.name == "directed" && e.text != "0" {
			g.direction = directed
		}
		return itemOf(e, "source", "target")
	})
}

func (t *tree) parseGML(text string) (err error) {
	isItem := func(name string) bool { return name == "node" || name == "edge" }
	key, line := "", 1
	for at := gmlToken.FindStringIndex(text); at != nil && err == nil; at = gmlToken.FindStringIndex(text) {
		token := text[at[0]:at[1]]
		line += strings.Count(text[:at[0]], "\n")
		switch {
		case token[0] == '#':
		case key == "" && token == "]" && len(t.open) > 1:
			t.pop()
		case key == "" && strings.ContainsAny(token[:1], `[]"+-.0123456789`):
			return t.Errorf(line, "found %.40q where a key should be; check the brackets and quotes before it", token)
		case key == "":
			key = strings.ToLower(token)
		case token == "]":
			return t.Errorf(line, "the key %.40q has no value", key)
		case token == "[" && isItem(key) && isItem(t.top().name):
			return t.Errorf(t.top().line, "this %s has no closing ] before line %d", t.top().name, line)
		case token == "[":
			key, err = "", t.push(element{name: key, line: line})
		case strings.Count(token, `"`) == 1:
			return t.Errorf(line, "the text of %.40q has no closing quote", key)
		default:
			key, err = "", t.leaf(key, html.UnescapeString(strings.Trim(token, `"`)), line)
		}
		line, text = line+strings.Count(token, "\n"), text[at[1]:]
	}
	if err == nil && len(t.open) > 1 {
		return t.Errorf(t.top().line, "this list has no closing ]; the file may be cut short")
	}
	return err
}
