package spec

import (
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/show"
)

// decoder fills the structs from a document, as their tags say.
type decoder struct {
	path  []string
	swept []string
	// typed holds what the scalars that are not plain text turned out to mean.
	typed map[*document.Node]any
}

// A selfDecoder has a form that tags cannot describe.
type selfDecoder interface {
	decode(*decoder, *document.Node) error
}

// A finisher has rules or defaults that involve several of its keys.
type finisher interface {
	finish(*decoder) error
}

func (d *decoder) remember(node *document.Node, value any) { d.typed[node] = value }
func (d *decoder) isSwept(path string) bool                { return slices.Contains(d.swept, path) }

// subject names the value being read, by the path that a sweep would use.
func (d *decoder) subject() string {
	if len(d.path) == 0 {
		return "the spec"
	}
	return strings.Join(d.path, ".")
}

func (d *decoder) child(step string, node *document.Node, into reflect.Value, f field) error {
	d.path = append(d.path, step)
	defer func() { d.path = d.path[:len(d.path)-1] }()
	return d.value(node, into, f)
}

func (d *decoder) value(node *document.Node, into reflect.Value, f field) error {
	if custom, ok := into.Addr().Interface().(selfDecoder); ok {
		return custom.decode(d, node)
	}
	switch into.Kind() {
	case reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		return d.value(node, into.Elem(), f)
	case reflect.Struct:
		return d.mapping(node, into)
	case reflect.Slice:
		return d.list(node, into, f)
	case reflect.Bool:
		truth, err := d.truth(node, d.subject())
		into.SetBool(truth)
		return err
	case reflect.String:
		text, err := node.AsText(d.subject())
		if err == nil && len(f.choices) > 0 && !slices.Contains(f.choices, text) {
			return node.Errorf("unknown %s %v; %s", f.key, node, show.Hint(text, f.choices))
		}
		into.SetString(text)
		return err
	}
	return d.boundedNumber(node, into, f)
}

func (d *decoder) truth(node *document.Node, subject string) (bool, error) {
	text := strings.ToLower(node.Text)
	if node.Quoted || text != "true" && text != "false" {
		return false, node.Errorf("%s is %v, but must be true or false", subject, node)
	}
	d.remember(node, text == "true")
	return text == "true", nil
}

func (d *decoder) boundedNumber(node *document.Node, into reflect.Value, f field) error {
	number, err := d.number(node, d.subject())
	switch want := f.outside(number); {
	case err != nil:
		return err
	case want != "":
		return node.Errorf("%s is %.60s, but must be %s", d.subject(), node.Text, want)
	case into.CanFloat():
		into.SetFloat(number)
	case number != math.Trunc(number):
		return node.Errorf("%s is %.60s, but must be a whole number", d.subject(), node.Text)
	default:
		into.SetInt(int64(number))
	}
	return nil
}

func (d *decoder) list(node *document.Node, into reflect.Value, f field) error {
	switch {
	case node.Kind != document.List && !node.IsNull():
		return node.Errorf("%s is %v, but must be a list; write [one, two], or begin each item with a dash and a space", d.subject(), node)
	case f.required && len(node.Items) == 0:
		return node.Errorf("%s is empty, but needs at least one item", d.subject())
	}
	into.Set(reflect.MakeSlice(into.Type(), len(node.Items), len(node.Items)))
	for i, item := range node.Items {
		if err := d.child(strconv.Itoa(i), item, into.Index(i), f); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) mapping(node *document.Node, into reflect.Value) error {
	fields := fieldsOf(into.Type())
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.key
	}
	if key, _, found := strings.Cut(node.Text, ":"); found && slices.Contains(keys, key) {
		return node.Errorf("%s is the text %v; put a space after the colon", d.subject(), node)
	}
	if node.Kind != document.Mapping && !node.IsNull() {
		return node.Errorf("%s is %v, but must be a mapping with keys such as %s", d.subject(), node, strings.Join(keys[:min(len(keys), 3)], ", "))
	}
	if sourced, ok := into.Addr().Interface().(interface{ setSource(*document.Node) }); ok {
		sourced.setSource(node)
	}
	for _, entry := range node.Entries {
		i := slices.Index(keys, entry.Key.Text)
		if i < 0 {
			return entry.Key.Errorf("unknown key %v in %s; %s", entry.Key, d.subject(), keyHint(entry, keys))
		}
		if err := d.child(keys[i], entry.Value, into.Field(fields[i].index), fields[i]); err != nil {
			return err
		}
	}
	for _, f := range fields {
		if _, written := node.Find(f.key); !written {
			if err := d.absent(node, into.Field(f.index), f); err != nil {
				return err
			}
		}
	}
	if whole, ok := into.Addr().Interface().(finisher); ok {
		return whole.finish(d)
	}
	return nil
}

func (d *decoder) absent(parent *document.Node, into reflect.Value, f field) error {
	_, hasDefaults := into.Addr().Interface().(finisher)
	switch {
	case f.required:
		return parent.Errorf("%s lacks the key %q, which is required", d.subject(), f.key)
	case f.preset != "" || hasDefaults:
		return d.child(f.key, &document.Node{Position: parent.Position, Text: f.preset}, into, f)
	}
	return nil
}

// keyHint also knows the slips that make a key out of something else.
func keyHint(entry document.Entry, known []string) string {
	key := entry.Key.Text
	if document.IsDecimal(key) && entry.Value.IsNull() {
		return "a comma ends a value, so write numbers with a decimal point"
	}
	if _, near := show.Closest(key, known); !near {
		for _, owner := range []struct {
			name string
			keys reflect.Type
		}{{"at the top level, without indentation", reflect.TypeFor[Spec]()}, {"under medium", reflect.TypeFor[Medium]()}, {"under topology", reflect.TypeFor[Topology]()}} {
			if slices.ContainsFunc(fieldsOf(owner.keys), func(f field) bool { return f.key == key }) {
				return "it belongs " + owner.name
			}
		}
	}
	return show.Hint(key, known)
}

// plain returns a node that has been decoded as JSON would hold it.
func (d *decoder) plain(node *document.Node) any {
	switch node.Kind {
	case document.List:
		items := make([]any, len(node.Items))
		for i, item := range node.Items {
			items[i] = d.plain(item)
		}
		return items
	case document.Mapping:
		entries := map[string]any{}
		for _, entry := range node.Entries {
			entries[entry.Key.Text] = d.plain(entry.Value)
		}
		return entries
	}
	if value, found := d.typed[node]; found {
		return value
	}
	return node.Text
}
