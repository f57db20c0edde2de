package graphfile

import (
	"html"
	"regexp"
	"strings"
	"unicode"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

var gmlOpening = regexp.MustCompile(`^(?i)(\s|#.*\n|\w+\s+("[^"]*"|[\d.]+\s))*graph\s*\[`)

// IsGML reports whether a file's opening is that of GML.
func IsGML(opening string) bool { return gmlOpening.MatchString(opening) }

// ReadGML reads the format of Himsolt, "GML: A Portable Graph File Format".
func ReadGML(d *draft.Draft, text string) error {
	r := &gmlReader{graph: newGraph(d, undirected), rest: text, line: 1}
	if err := r.list(0, 0, r.inFile); err != nil {
		return err
	}
	return r.finish()
}

type gmlReader struct {
	*graph
	rest string
	line int
}

// entry is a key, and either its value or the news that a list begins.
type entry struct {
	line       int
	key, value string
	opensList  bool
}

// list reads to the end of a list that began on a line, or with 0 to the end of the file.
// visit may read an entry's own list, and says whether it did.
func (r *gmlReader) list(began, depth int, visit func(entry) (read bool, err error)) error {
	if depth > maxDepth {
		return r.Errorf(began, "lists are nested more than %d deep, which is the limit", maxDepth)
	}
	for {
		key := r.token()
		switch {
		case key == "" && began == 0, key == "]" && began > 0:
			return nil
		case key == "":
			return r.Errorf(began, "this list has no closing ]; the file may be cut short")
		case strings.ContainsAny(key[:1], `[]"+-.0123456789`):
			return r.Errorf(r.line, "found %.40q where a key should be; check the brackets and quotes before it", key)
		}
		e, err := r.entry(key)
		if err != nil {
			return err
		}
		read, err := visit(e)
		if err == nil && e.opensList && !read {
			err = r.list(e.line, depth+1, func(entry) (bool, error) { return false, nil })
		}
		if err != nil {
			return err
		}
	}
}

func (r *gmlReader) entry(key string) (entry, error) {
	e := entry{line: r.line, key: strings.ToLower(key)}
	switch value := r.token(); {
	case value == "" || value == "]":
		return e, r.Errorf(e.line, "the key %.40q has no value", key)
	case value == "[":
		e.opensList = true
	case value[0] != '"':
		e.value = value
	case len(value) == 1 || !strings.HasSuffix(value, `"`):
		return e, r.Errorf(e.line, "the text of %.40q has no closing quote", key)
	default:
		e.value = html.UnescapeString(value[1 : len(value)-1])
	}
	return e, nil
}

// token returns a bracket, a word, a text with its quotes, or "" at the end.
func (r *gmlReader) token() string {
	isWord := func(c rune) bool { return !unicode.IsSpace(c) }
	for r.take(strings.IndexFunc(r.rest, isWord)); strings.HasPrefix(r.rest, "#"); r.take(strings.IndexFunc(r.rest, isWord)) {
		r.take(strings.IndexByte(r.rest, '\n'))
	}
	switch {
	case r.rest == "":
		return ""
	case r.rest[0] == '[' || r.rest[0] == ']':
		return r.take(1)
	case r.rest[0] != '"':
		return r.take(strings.IndexFunc(r.rest, func(c rune) bool { return !isWord(c) || c == '[' || c == ']' || c == '"' }))
	}
	if closing := strings.IndexByte(r.rest[1:], '"'); closing >= 0 {
		return r.take(closing + 2)
	}
	return r.take(-1)
}

// take consumes so many bytes, or with -1 all.
func (r *gmlReader) take(bytes int) (taken string) {
	if bytes < 0 {
		bytes = len(r.rest)
	}
	taken, r.rest = r.rest[:bytes], r.rest[bytes:]
	r.line += strings.Count(taken, "\n")
	return taken
}

func (r *gmlReader) inFile(e entry) (bool, error) {
	if e.key != "graph" || !e.opensList {
		return false, nil
	}
	if err := r.begin(e.line); err != nil {
		return false, err
	}
	return true, r.list(e.line, 1, r.inGraph)
}

func (r *gmlReader) inGraph(e entry) (bool, error) {
	if e.key == "directed" && e.value != "0" {
		r.direction = directed
	}
	if !e.opensList || e.key != "node" && e.key != "edge" {
		return false, nil
	}
	it := item{line: e.line}
	err := r.list(e.line, 2, func(attribute entry) (bool, error) {
		switch attribute.key {
		case "id":
			it.id = attribute.value
		case "source":
			it.source = attribute.value
		case "target":
			it.target = attribute.value
		case "node", "edge":
			if attribute.opensList {
				return false, r.Errorf(e.line, "this %s has no closing ] before line %d", e.key, attribute.line)
			}
		default:
			it.set(attribute.key, attribute.value)
		}
		return false, nil
	})
	switch {
	case err != nil:
		return true, err
	case e.key == "node":
		return true, r.addNode(it)
	}
	return true, r.addEdge(it)
}
