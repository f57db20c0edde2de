package graphfile

import (
	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

// An element is a value of a JSON, XML or GML document, with its line. The zero element is absent.
type element struct {
	name, text string
	line       int
	isList     bool
	children   []element
}

// get returns the first child of a name.
func (e element) get(name string) element {
	for _, child := range e.children {
		if child.name == name {
			return child
		}
	}
	return element{}
}

func (e element) has(name string) bool { return e.get(name).line > 0 }

// A tree is a document being read. Its first open element stands for the file.
type tree struct {
	*draft.Draft
	open  []element
	count int
}

func newTree(d *draft.Draft) *tree { return &tree{Draft: d, open: []element{{isList: true}}} }

func (t *tree) top() *element { return &t.open[len(t.open)-1] }

func (t *tree) push(e element) error {
	t.open = append(t.open, e)
	if t.count++; t.count > maxValues {
		return t.Errorf(e.line, "the file has more than %d values, which is the limit", maxValues)
	} else if len(t.open) > maxDepth+1 {
		return t.Errorf(e.line, "elements are nested more than %d deep, which is the limit", maxDepth)
	}
	return nil
}

func (t *tree) pop() {
	closed := *t.top()
	t.open = t.open[:len(t.open)-1]
	t.top().children = append(t.top().children, closed)
}

func (t *tree) leaf(name, text string, line int) error {
	defer t.pop()
	return t.push(element{name: name, text: text, line: line})
}
