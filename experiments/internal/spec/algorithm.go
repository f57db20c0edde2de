package spec

import (
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"time"

	_ "github.com/overhear-testbed/overhear/agent" // registers the shipped algorithms
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Algorithm is written as a name, or as a mapping of name, label and parameters.
type Algorithm struct {
	Source
	*protocol.Configured
	Label string
	// omitted parameters are not written.
	omitted []string
}

// AsStored leaves out the parameters that are newer than a stored form of the algorithm, as long as they have their defaults.
func (a Algorithm) AsStored(stored map[string]any) Algorithm {
	values := a.Values()
	for _, parameter := range a.Algorithm().Parameters() {
		if _, known := stored[parameter.Name]; !known && reflect.DeepEqual(values[parameter.Name], parameter.Default) {
			a.omitted = append(a.omitted, parameter.Name)
		}
	}
	return a
}

// MarshalJSON writes the mapping, with every parameter.
func (a Algorithm) MarshalJSON() ([]byte, error) {
	values := a.Values()
	for _, name := range a.omitted {
		delete(values, name)
	}
	values["name"], values["label"] = a.Algorithm().Name, a.Label
	return json.Marshal(values)
}

// Decode implements [document.Unmarshaler].
func (a *Algorithm) Decode(d *document.Decoder, node *document.Node) error {
	if node.Kind != document.Mapping {
		node = node.Under("name")
	}
	a.node = node
	algorithm, err := lookupAlgorithm(node)
	if err != nil {
		return err
	}
	a.Label = algorithm.Name
	parameters, values := algorithm.Parameters(), map[string]any{}
	known := []string{"name", "label"}
	for _, parameter := range parameters {
		known = append(known, parameter.Name)
	}
	for _, entry := range node.Entries {
		switch key := entry.Key.Text; {
		case key == "name":
		case key == "label":
			a.Label, err = entry.Value.AsText(key)
		case slices.Contains(known, key):
			values[key], err = readParameter(d, entry.Value, parameters[slices.Index(known, key)-2])
		default:
			err = entry.Key.Errorf("algorithm %s has no parameter %v; %s", algorithm.Name, entry.Key, d.Hint(entry, known))
		}
		if err != nil {
			return err
		}
	}
	a.Configured, err = algorithm.Configure(values)
	if refusal, ok := errors.AsType[*protocol.ParameterError](err); ok {
		return a.At(refusal.Name).Errorf("%w", err)
	}
	return errors.Join(err, checkTitle(a.At("label"), "label", a.Label))
}

func lookupAlgorithm(node *document.Node) (protocol.Algorithm, error) {
	entry, found := node.Find("name")
	if !found {
		return protocol.Algorithm{}, node.Errorf("an algorithm needs a name, as in {name: more, generation: 64}")
	}
	name, err := entry.Value.AsText("an algorithm's name")
	if err != nil {
		return protocol.Algorithm{}, err
	}
	algorithm, found := protocol.Lookup(name)
	if !found {
		return algorithm, entry.Value.Errorf("unknown algorithm %v; %s", entry.Value, show.Hint(name, algorithmNames()))
	}
	return algorithm, nil
}

func algorithmNames() []string {
	var names []string
	for _, algorithm := range protocol.All() {
		names = append(names, algorithm.Name)
	}
	return names
}

// readParameter reads a value by the parameter's type, and leaves its range to the algorithm.
func readParameter(d *document.Decoder, node *document.Node, parameter protocol.Parameter) (any, error) {
	into := reflect.New(reflect.TypeOf(parameter.Default))
	switch parameter.Type {
	case "duration":
		into = reflect.ValueOf(new(time.Duration))
	case "object":
		into = reflect.ValueOf(new(map[string]string))
	}
	err := d.Child(document.Field{Key: parameter.Name}, node, into.Elem())
	if parameter.Type == "object" && node.IsNull() {
		return nil, err
	}
	return d.Plain(node), err
}
