package document

import (
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/internal/show"
)

// longestDuration keeps sums of times far from overflow.
const longestDuration = 24 * time.Hour

// Decoder fills values from a document. The tags of a struct are those of [Field].
type Decoder struct {
	// Name is what errors call the whole document, such as "the spec".
	Name string
	// Swept are the paths that take other values in other readings of the document.
	Swept []string
	// Node is the value being read.
	Node *Node

	root reflect.Type
	path []string
	// typed holds what the scalars that are not plain text turned out to mean.
	typed map[*Node]any
}

// An Unmarshaler has a form that tags cannot describe.
type Unmarshaler interface {
	Decode(*Decoder, *Node) error
}

// A Finisher is a struct with rules or defaults that involve several of its keys.
// It gets its defaults even if the document leaves it out.
type Finisher interface {
	Finish(*Decoder) error
}

// Decode reads a whole document into what a pointer points to.
func (d *Decoder) Decode(root *Node, into any) error {
	d.root, d.Node = reflect.TypeOf(into), root
	return d.value(root, reflect.ValueOf(into).Elem(), Field{})
}

// Subject names the value being read, by its path of keys and indices.
func (d *Decoder) Subject() string {
	if len(d.path) == 0 {
		return d.Name
	}
	return strings.Join(d.path, ".")
}

// IsSwept reports whether a key of the mapping being read is among the swept.
func (d *Decoder) IsSwept(key string) bool { return slices.Contains(d.Swept, d.Subject()+"."+key) }

// Child reads the value of the field's key, below the value being read.
func (d *Decoder) Child(f Field, node *Node, into reflect.Value) error {
	return d.step(f.Key, node, into, f)
}

func (d *Decoder) step(name string, node *Node, into reflect.Value, f Field) error {
	parent := d.Node
	d.path, d.Node = append(d.path, name), node
	defer func() { d.path, d.Node = d.path[:len(d.path)-1], parent }()
	return d.value(node, into, f)
}

func (d *Decoder) value(node *Node, into reflect.Value, f Field) (err error) {
	switch target := into.Addr().Interface().(type) {
	case Unmarshaler:
		return target.Decode(d, node)
	case *time.Duration:
		*target, err = d.Duration(node, longestDuration)
		return err
	}
	switch into.Kind() {
	case reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		return d.value(node, into.Elem(), f)
	case reflect.Struct:
		return d.Mapping(node, into.Addr().Interface())
	case reflect.Slice:
		return d.list(node, into, f)
	case reflect.Map:
		return d.entries(node, into)
	case reflect.Bool:
		truth, err := d.truth(node)
		into.SetBool(truth)
		return err
	case reflect.String:
		text, err := node.AsText(d.Subject())
		if err == nil && len(f.Choices) > 0 && !slices.Contains(f.Choices, text) {
			return node.Errorf("unknown %s %v; %s", f.Key, node, show.Hint(text, f.Choices))
		}
		into.SetString(text)
		return err
	}
	return d.boundedNumber(node, into, f)
}

func (d *Decoder) boundedNumber(node *Node, into reflect.Value, f Field) error {
	number, err := d.number(node)
	switch {
	case err != nil:
		return err
	case !f.Allows(number):
		return node.Errorf("%s is %.60s, but must be %s", d.Subject(), node.Text, f.rangeText())
	case into.CanFloat():
		into.SetFloat(number)
	case number != math.Trunc(number):
		return node.Errorf("%s is %.60s, but must be a whole number", d.Subject(), node.Text)
	case into.Kind() == reflect.Int && math.Abs(number) > math.MaxInt32: // a node may have 32 bits
		return node.Errorf("%s is %.60s, but must have at most 9 digits", d.Subject(), node.Text)
	default:
		into.SetInt(int64(number))
	}
	return nil
}

func (d *Decoder) list(node *Node, into reflect.Value, f Field) error {
	switch {
	case node.Kind != List && !node.IsNull():
		return node.Errorf("%s is %v, but must be a list; write [one, two], or begin each item with a dash and a space", d.Subject(), node)
	case f.Required && len(node.Items) == 0:
		return node.Errorf("%s is empty, but needs at least one item", d.Subject())
	}
	into.Set(reflect.MakeSlice(into.Type(), len(node.Items), len(node.Items)))
	for i, item := range node.Items {
		if err := d.step(strconv.Itoa(i), item, into.Index(i), f); err != nil {
			return err
		}
	}
	return nil
}

// entries reads a mapping whose keys are the user's own.
func (d *Decoder) entries(node *Node, into reflect.Value) error {
	if node.Kind != Mapping && !node.IsNull() {
		return node.Errorf("%s is %v, but must be a mapping, as in {name: value}", d.Subject(), node)
	}
	into.Set(reflect.MakeMap(into.Type()))
	for _, entry := range node.Entries {
		key, err := entry.Key.AsText("a key of " + d.Subject())
		value := reflect.New(into.Type().Elem()).Elem()
		if err == nil {
			err = d.step(key, entry.Value, value, Field{})
		}
		if err != nil {
			return err
		}
		into.SetMapIndex(reflect.ValueOf(key), value)
	}
	return nil
}

// Mapping reads the struct that a pointer points to by its tags, even if it is an [Unmarshaler].
func (d *Decoder) Mapping(node *Node, pointer any) error {
	into := reflect.ValueOf(pointer).Elem()
	fields := Fields(into.Type())
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.Key
	}
	if key, _, found := strings.Cut(node.Text, ":"); found && slices.Contains(keys, key) {
		return node.Errorf("%s is the text %v; put a space after the colon", d.Subject(), node)
	}
	if node.Kind != Mapping && !node.IsNull() {
		return node.Errorf("%s is %v, but must be a mapping with keys such as %s", d.Subject(), node, strings.Join(keys[:min(len(keys), 3)], ", "))
	}
	if sourced, ok := pointer.(interface{ SetSource(*Node) }); ok {
		sourced.SetSource(node)
	}
	for _, entry := range node.Entries {
		i := slices.Index(keys, entry.Key.Text)
		if i < 0 {
			return entry.Key.Errorf("unknown key %v in %s; %s", entry.Key, d.Subject(), d.Hint(entry, keys))
		}
		if err := d.Child(fields[i], entry.Value, into.FieldByIndex(fields[i].Index)); err != nil {
			return err
		}
	}
	if err := d.complete(node, into, fields); err != nil {
		return err
	}
	if whole, ok := pointer.(Finisher); ok {
		return whole.Finish(d)
	}
	return nil
}

// complete fills in the defaults, and refuses what is missing or belongs to another kind.
func (d *Decoder) complete(node *Node, into reflect.Value, fields []Field) (err error) {
	for _, f := range fields {
		entry, written := node.Find(f.Key)
		value, kind := into.FieldByIndex(f.Index), into.FieldByIndex(fields[0].Index)
		_, hasDefaults := value.Addr().Interface().(Finisher)
		switch applies := f.Kinds == nil || slices.Contains(f.Kinds, kind.String()); {
		case written && !applies:
			err = entry.Key.Errorf("%s applies only to %s: %s, not to %s", f.Key, fields[0].Key, strings.Join(f.Kinds, " or "), kind)
		case written || !applies:
		case f.Required:
			err = node.Errorf("%s lacks the key %q, which is required", d.Subject(), f.Key)
		case f.Default != "" || hasDefaults:
			err = d.Child(f, &Node{Position: node.Position, Text: f.Default}, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
