package testbed

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

const defaultCertificates = "certificates"

var (
	topKeys   = []string{"nodes", "radio", "certificates", "medium", "power_cycle", "format"}
	radioKeys = []string{"channel", "tx_power_dbm"}
	nodeKeys  = []string{"name", "address", "radio", "position", "meter", "power"}
)

// Read reads a testbed file. It may list no nodes yet.
func Read(path string) (*Testbed, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w; \"overhear init\" or \"overhear lab up\" writes a testbed file", path, fs.ErrNotExist)
	}
	file, err := textfile.ReadFile(path, document.MaxBytes)
	if err != nil {
		return nil, err
	}
	return parse(path, file.Text)
}

func parse(path, text string) (*Testbed, error) {
	root, err := document.Parse(path, text)
	if err != nil {
		return nil, err
	}
	// A newer format may have keys that this program does not know.
	if entry, found := root.Find("format"); found {
		if written, err := whole(entry.Value, "format", 1, math.MaxInt32); err != nil {
			return nil, err
		} else if written > format {
			return nil, entry.Value.Errorf("the file has format %d, but this program reads only up to format %d; upgrade it", written, format)
		}
	}
	if entry, found := root.Find("algorithms"); found {
		return nil, entry.Key.Errorf("this is a spec, not a testbed file; \"overhear init\" writes one to start from")
	}
	t := &Testbed{Path: path, Certificates: defaultCertificates}
	err = eachKey(root, "the testbed", topKeys, func(key string, value *document.Node) (err error) {
		switch key {
		case "certificates":
			t.Certificates, err = value.AsText(key)
		case "radio":
			err = eachKey(value, key, radioKeys, t.Radio.read)
		case "medium":
			t.Medium, err = cleaned(value, key, cleanAddress)
		case "power_cycle":
			err = eachKey(value, key, cyclingKeys, t.Cycling.read)
		case "nodes":
			t.Nodes, err = readNodes(value)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if t.Certificates = filepath.FromSlash(t.Certificates); !filepath.IsAbs(t.Certificates) {
		t.Certificates = filepath.Join(filepath.Dir(path), t.Certificates)
	}
	return t, nil
}

func (r *Radio) read(key string, value *document.Node) (err error) {
	if key == "channel" {
		r.Channel, err = whole(value, key, 1, 233)
		return err
	}
	power, err := whole(value, key, -30, 40)
	r.TxPowerDBm = &power
	return err
}

func readNodes(list *document.Node) ([]Node, error) {
	switch {
	case list.Kind != document.List && !list.IsNull():
		return nil, list.Errorf("nodes is %v, but must be a list, with items such as \"- {name: pi-01, address: 192.0.2.1}\"", list)
	case len(list.Items) > MaxNodes:
		return nil, list.Items[MaxNodes].Errorf("there are %d nodes, but the limit is %d", len(list.Items), MaxNodes)
	}
	var nodes []Node
	for _, item := range list.Items {
		node, err := readNode(item)
		if err != nil {
			return nil, err
		}
		for i, earlier := range nodes {
			switch line := list.Items[i].Line; {
			case earlier.Name == node.Name:
				return nil, item.Errorf("duplicate node %q, first listed on line %d", node.Name, line)
			case strings.EqualFold(earlier.Address, node.Address):
				return nil, item.Errorf("%q has the address %s, as has %q on line %d; each node needs an agent of its own", node.Name, node.Address, earlier.Name, line)
			}
		}
		nodes = append(nodes, node)
	}
	return nodes, checkPower(nodes, list.Items)
}

func readNode(item *document.Node) (Node, error) {
	var node Node
	var err error
	if key, _, hasColon := strings.Cut(item.Text, ":"); item.Kind == document.Scalar && (!hasColon || !slices.Contains(nodeKeys, key)) {
		node.Name, err = cleaned(item, "a node's name", cleanName)
	} else {
		err = eachKey(item, "a node", nodeKeys, node.read)
	}
	switch {
	case err != nil || node.Name != "" && node.Address != "":
		return node, err
	case node.Name == "":
		return node, item.Errorf("a node lacks the key \"name\", which is required")
	}
	byName, err := NewNode(node.Name, "")
	if err != nil {
		return node, item.Errorf("%w", err)
	}
	node.Address = byName.Address
	return node, nil
}

func (n *Node) read(key string, value *document.Node) (err error) {
	switch key {
	case "name":
		n.Name, err = cleaned(value, key, cleanName)
	case "address":
		n.Address, err = cleaned(value, key, cleanAddress)
	case "radio":
		if value.Kind == document.Mapping {
			return value.Errorf("a node's radio only selects an adapter, as in \"radio: phy1\"; channel and power belong under radio at the top level")
		}
		n.Radio, err = value.AsText(key)
	case "position":
		n.Position, err = readPosition(value)
	case "meter":
		n.Meter, err = readMeter(value)
	case "power":
		n.Power, err = readSwitch(value)
	}
	return err
}

func readPosition(list *document.Node) ([]float64, error) {
	if len(list.Items) != 2 && len(list.Items) != 3 {
		return nil, list.Errorf("position must be two or three numbers in metres, with decimal points, as in [12.5, 3]")
	}
	position := make([]float64, len(list.Items))
	for i, item := range list.Items {
		var err error
		if position[i], err = item.Number("a coordinate"); err != nil {
			return nil, err
		}
	}
	return position, nil
}

// eachKey visits the entries of a mapping, which may be empty and may have only the known keys.
func eachKey(mapping *document.Node, subject string, known []string, visit func(key string, value *document.Node) error) error {
	if key, _, found := strings.Cut(mapping.Text, ":"); found && slices.Contains(known, key) {
		return mapping.Errorf("%s is the text %v; put a space after the colon", subject, mapping)
	}
	if mapping.Kind != document.Mapping && !mapping.IsNull() {
		return mapping.Errorf("%s is %v, but must be a mapping with keys such as %s and %s", subject, mapping, known[0], known[1])
	}
	for _, entry := range mapping.Entries {
		if !slices.Contains(known, entry.Key.Text) {
			return entry.Key.Errorf("unknown key %v in %s; %s", entry.Key, subject, keyHint(entry.Key.Text, known))
		}
		if err := visit(entry.Key.Text, entry.Value); err != nil {
			return err
		}
	}
	return nil
}

func keyHint(key string, known []string) string {
	switch {
	case slices.Contains(radioKeys, key):
		return "it belongs under radio at the top level"
	case slices.Contains(topKeys, key):
		return "it belongs at the top level, without indentation"
	case slices.Contains(nodeKeys, key):
		return "it belongs to an item under nodes"
	case key == "port":
		return "write it in the address, as host:port"
	}
	return show.Hint(key, known)
}

func cleaned(value *document.Node, subject string, clean func(string) (string, error)) (string, error) {
	text, err := value.AsText(subject)
	if err != nil {
		return "", err
	}
	if text, err = clean(text); err != nil {
		return "", value.Errorf("%w", err)
	}
	return text, nil
}

func whole(value *document.Node, subject string, least, most float64) (int, error) {
	number, err := value.Number(subject)
	if err == nil && (number != math.Trunc(number) || number < least || number > most) {
		return 0, value.Errorf("%s is %.60s, but must be a whole number between %.0f and %.0f", subject, value.Text, least, most)
	}
	return int(number), err
}
