package document

import (
	"fmt"
	"maps"
	"slices"
)

// FromPlain makes a node of a Go value, such as one from JSON. A list keeps only its kind.
func FromPlain(value any) *Node {
	switch value := value.(type) {
	case nil:
		return &Node{}
	case string:
		return &Node{Text: value, Quoted: true}
	case []any:
		return &Node{Kind: List}
	case map[string]any:
		mapping := &Node{Kind: Mapping}
		for _, key := range slices.Sorted(maps.Keys(value)) {
			mapping.Entries = append(mapping.Entries, Entry{FromPlain(key), FromPlain(value[key])})
		}
		return mapping
	}
	return &Node{Text: fmt.Sprint(value)}
}

// Plain returns a node that has been decoded as JSON would hold it.
func (d *Decoder) Plain(node *Node) any {
	switch node.Kind {
	case List:
		items := make([]any, len(node.Items))
		for i, item := range node.Items {
			items[i] = d.Plain(item)
		}
		return items
	case Mapping:
		entries := map[string]any{}
		for _, entry := range node.Entries {
			entries[entry.Key.Text] = d.Plain(entry.Value)
		}
		return entries
	}
	if value, found := d.typed[node]; found {
		return value
	}
	return node.Text
}

func (d *Decoder) remember(node *Node, value any) {
	if d.typed == nil {
		d.typed = map[*Node]any{}
	}
	d.typed[node] = value
}
