package spec

import (
	"encoding/json"

	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/run"
)

// NodeName is a node's name exactly as written: 007, 1.10 and no are text.
type NodeName struct {
	document.Position
	Text string
}

// MarshalText returns the name.
func (n NodeName) MarshalText() ([]byte, error) { return []byte(n.Text), nil }

// Decode implements [document.Unmarshaler].
func (n *NodeName) Decode(d *document.Decoder, node *document.Node) (err error) {
	n.Position = node.Position
	n.Text, err = node.AsText(d.Subject())
	return err
}

// Receivers is written as one name or a list of names.
type Receivers []NodeName

// MarshalJSON writes a single receiver without a list.
func (r Receivers) MarshalJSON() ([]byte, error) {
	if len(r) == 1 {
		return json.Marshal(r[0])
	}
	return json.Marshal([]NodeName(r))
}

// Decode implements [document.Unmarshaler].
func (r *Receivers) Decode(d *document.Decoder, node *document.Node) error {
	items := node.Items
	if node.Kind != document.List {
		items = []*document.Node{node}
	}
	*r = make(Receivers, len(items))
	for i, item := range items {
		if err := (*r)[i].Decode(d, item); err != nil {
			return err
		}
	}
	return nil
}

// Duration is a length of time, written with its unit.
type Duration = run.Duration
