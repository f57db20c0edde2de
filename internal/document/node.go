// Package document fills structs from a tree of values, as their tags say, with
// errors that name the place and the remedy. It checks specs, testbed files and
// the parameters of algorithms, and knows no key of theirs.
//
// A YAML library cannot do this: scalars must stay text until their field is
// known, since 007 may be a name, and a sweep edits the tree before it is decoded.
package document

import (
	"fmt"
	"slices"
)

// Position is a place in a file. Lines and columns count from 1.
type Position struct {
	File         string
	Line, Column int
}

// Errorf returns an error that begins with the position, if the value came from a file.
func (p Position) Errorf(format string, args ...any) error {
	if p.Line == 0 {
		return fmt.Errorf(format, args...)
	}
	return fmt.Errorf("%s:%d:%d: %w", p.File, p.Line, p.Column, fmt.Errorf(format, args...))
}

// Kind is the shape of a node.
type Kind int

// The shapes.
const (
	Scalar Kind = iota
	List
	Mapping
)

// Node is a value. Aliases share nodes, so a node never changes once it is made.
type Node struct {
	Position
	Kind Kind
	// Text is a scalar as written. Quoted says that it cannot be a number or null.
	Text   string
	Quoted bool

	Items   []*Node
	Entries []Entry
}

// Entry is a scalar key and its value.
type Entry struct{ Key, Value *Node }

// IsNull reports whether the node is empty or one of YAML's words for nothing.
func (n *Node) IsNull() bool {
	return n.Kind == Scalar && !n.Quoted && slices.Contains([]string{"", "~", "null", "Null", "NULL"}, n.Text)
}

func (n *Node) index(key string) int {
	return slices.IndexFunc(n.Entries, func(entry Entry) bool { return entry.Key.Text == key })
}

// Find returns a mapping's entry for a key.
func (n *Node) Find(key string) (Entry, bool) {
	if i := n.index(key); i >= 0 {
		return n.Entries[i], true
	}
	return Entry{}, false
}

// At returns where the first of the keys that a mapping has holds its value, or else where the mapping is.
func (n *Node) At(keys ...string) Position {
	for _, key := range keys {
		if entry, found := n.Find(key); found {
			return entry.Value.Position
		}
	}
	return n.Position
}

// Under returns a mapping in which the node is the value of a key.
func (n *Node) Under(key string) *Node {
	return &Node{Position: n.Position, Kind: Mapping, Entries: []Entry{{&Node{Position: n.Position, Text: key}, n}}}
}

// With returns a copy of a mapping in which the key has the value.
func (n *Node) With(key, value *Node) *Node {
	changed := &Node{Position: n.Position, Kind: Mapping, Entries: slices.Clone(n.Entries)}
	if i := n.index(key.Text); i >= 0 {
		changed.Entries[i] = Entry{key, value}
	} else {
		changed.Entries = append(changed.Entries, Entry{key, value})
	}
	return changed
}

// WithItem returns a copy of a list with one item replaced.
func (n *Node) WithItem(index int, item *Node) *Node {
	changed := &Node{Position: n.Position, Kind: List, Items: slices.Clone(n.Items)}
	changed.Items[index] = item
	return changed
}

// Size counts the node and the values below it, an alias at each use.
func (n *Node) Size() int {
	size := 1
	for _, item := range n.Items {
		size += item.Size()
	}
	for _, entry := range n.Entries {
		size += entry.Value.Size()
	}
	return size
}

// String describes the node for a message such as "seed is ..., but".
func (n *Node) String() string {
	switch {
	case n.Kind == List:
		return "a list"
	case n.Kind == Mapping:
		return "a mapping"
	case n.Text == "" && !n.Quoted:
		return "empty"
	}
	return fmt.Sprintf("%.60q", n.Text)
}
