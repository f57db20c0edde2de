package testbed

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/document/yamlfile"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

const defaultCertificates = "certificates"

// Read reads a testbed file. It may list no nodes yet.
func Read(path string) (*Testbed, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w; \"overhear init\" or \"overhear lab up\" writes a testbed file", path, fs.ErrNotExist)
	}
	text, err := textfile.ReadFile(path, yamlfile.MaxBytes)
	if err != nil {
		return nil, err
	}
	return parse(path, text)
}

func parse(path, text string) (*Testbed, error) {
	root, err := yamlfile.Parse(path, text)
	if err != nil {
		return nil, err
	}
	d, t := &document.Decoder{Name: "the testbed"}, &Testbed{Path: path}
	// A newer format may have keys that this program does not know.
	if entry, found := root.Find("format"); found {
		if err := t.Format.Decode(d, entry.Value); err != nil {
			return nil, err
		}
	}
	if entry, found := root.Find("algorithms"); found {
		return nil, entry.Key.Errorf("this is a spec, not a testbed file; \"overhear init\" writes one to start from")
	}
	if err := d.Decode(root, t); err != nil {
		return nil, err
	}
	return t, nil
}

// formatVersion is checked and not kept, since a file is always written in this program's.
type formatVersion struct{}

func (*formatVersion) Decode(_ *document.Decoder, value *document.Node) error {
	var written int
	err := new(document.Decoder).Child(document.Field{Key: "format", Min: new(1.0)}, value, reflect.ValueOf(&written).Elem())
	if written > format {
		return value.Errorf("the file has format %d, but this program reads only up to format %d; upgrade it", written, format)
	}
	return err
}

// Finish implements [document.Finisher].
func (t *Testbed) Finish(d *document.Decoder) error {
	if t.Certificates = filepath.FromSlash(cmp.Or(t.Certificates, defaultCertificates)); !filepath.IsAbs(t.Certificates) {
		t.Certificates = filepath.Join(filepath.Dir(t.Path), t.Certificates)
	}
	list, _ := d.Node.Find("nodes")
	if len(t.Nodes) > MaxNodes {
		return list.Value.Items[MaxNodes].Errorf("there are %d nodes, but the limit is %d", len(t.Nodes), MaxNodes)
	}
	for i, node := range t.Nodes {
		if err := cmp.Or(t.checkDistinct(i, list.Value.Items), t.checkPower(node, list.Value.Items[i])); err != nil {
			return err
		}
	}
	return clean(&t.Medium, cleanAddress, d.Node.At("medium"))
}

func (t *Testbed) checkDistinct(index int, items []*document.Node) error {
	node, item := t.Nodes[index], items[index]
	for i, earlier := range t.Nodes[:index] {
		switch line := items[i].Line; {
		case earlier.Name == node.Name:
			return item.Errorf("duplicate node %q, first listed on line %d", node.Name, line)
		case strings.EqualFold(earlier.Address, node.Address):
			return item.Errorf("%q has the address %s, as has %q on line %d; each node needs an agent of its own", node.Name, node.Address, earlier.Name, line)
		case node.Meter != nil && earlier.Meter != nil && (node.Meter.Chip == power.Emulated) != (earlier.Meter.Chip == power.Emulated):
			if earlier.Meter.Chip == power.Emulated {
				node, earlier = earlier, node
			}
			return item.Errorf("%q has an emulated meter and %q a real one; their joules cannot be added", node.Name, earlier.Name)
		}
	}
	return nil
}

// Decode also takes a bare name, and knows what people try that a node does not take.
func (n *Node) Decode(d *document.Decoder, item *document.Node) error {
	key, _, hasColon := strings.Cut(item.Text, ":")
	lacksSpace := hasColon && slices.ContainsFunc(document.Fields(reflect.TypeFor[Node]()), func(f document.Field) bool { return f.Key == key })
	if item.Kind == document.Scalar && !lacksSpace {
		item = item.Under("name")
	}
	if port, found := item.Find("port"); found {
		return port.Key.Errorf("unknown key %v in %s; write it in the address, as host:port", port.Key, d.Subject())
	}
	if radio, found := item.Find("radio"); found && radio.Value.Kind == document.Mapping {
		return radio.Value.Errorf("a node's radio only selects an adapter, as in \"radio: phy1\"; channel and power belong under radio at the top level")
	}
	return d.Mapping(item, n)
}

// Finish implements [document.Finisher].
func (n *Node) Finish(d *document.Decoder) error {
	at := d.Node.At
	if err := cmp.Or(clean(&n.Name, cleanName, at("name")), clean(&n.Address, cleanAddress, at("address"))); err != nil {
		return err
	}
	if n.Position != nil && len(n.Position) != 2 && len(n.Position) != 3 {
		return at("position").Errorf("position must be two or three numbers in metres, with decimal points, as in [12.5, 3]")
	}
	if n.Meter != nil {
		if err := n.Meter.Validate(); err != nil {
			return at("meter").Errorf("the meter: %w", err)
		}
	}
	addressed, err := NewNode(n.Name, n.Address)
	if n.Address = addressed.Address; err != nil {
		return at().Errorf("%w", err)
	}
	return nil
}

// clean puts a text, if there is one, in its usual form.
func clean(text *string, usual func(string) (string, error), at document.Position) (err error) {
	if *text == "" {
		return nil
	}
	if *text, err = usual(*text); err != nil {
		return at.Errorf("%w", err)
	}
	return nil
}
