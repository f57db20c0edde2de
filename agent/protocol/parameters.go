package protocol

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Parameter describes one setting of an algorithm.
type Parameter struct {
	Name string `json:"name"`
	// Type is "integer", "number", "boolean", "string", "duration" or "object". A duration
	// is written as text, such as "100ms". An object maps names to text.
	Type    string `json:"type"`
	Default any    `json:"default"`
	Unit    string `json:"unit,omitempty"`
	Help    string `json:"help"`
	// Min and Max bound a number, if they are not nil.
	Min *float64 `json:"min,omitempty"`
	Max *float64 `json:"max,omitempty"`
	// Choices are the values that a string may take, if there are any.
	Choices []string `json:"choices,omitempty"`
	// Tune is where "overhear tune" searches: the least and the greatest number or duration, or
	// else the values to choose from. It is nil if the parameter is left alone.
	Tune []any `json:"tune,omitempty"`
}

var parameterTypes = map[reflect.Type]string{
	reflect.TypeFor[int]():               "integer",
	reflect.TypeFor[float64]():           "number",
	reflect.TypeFor[bool]():              "boolean",
	reflect.TypeFor[string]():            "string",
	reflect.TypeFor[time.Duration]():     "duration",
	reflect.TypeFor[map[string]string](): "object",
}

func describeParameters(defaults reflect.Value) []Parameter {
	fields := document.Fields(defaults.Type())
	for _, field := range reflect.VisibleFields(defaults.Type()) {
		if field.Anonymous && field.Type.Kind() == reflect.Struct && field.Tag == "" {
			continue // its fields follow
		}
		if slices.Contains([]string{"", "-", "name", "label"}, field.Tag.Get("param")) || parameterTypes[field.Type] == "" || !field.IsExported() {
			panic(fmt.Sprintf("protocol: field %s must be exported, of a supported type, and have a param tag other than name and label", field.Name))
		}
	}
	parameters := make([]Parameter, len(fields))
	for i, f := range fields {
		parameters[i] = Parameter{f.Key, parameterTypes[f.Type], plainValue(defaults.FieldByIndex(f.Index)), f.Unit, f.Help, f.Min, f.Max, f.Choices, searchRange(f)}
		if err := setParameter(f, parameters[i].Default, reflect.New(f.Type).Elem()); err != nil {
			panic(fmt.Sprintf("protocol: the default is invalid: %v", err))
		}
	}
	return parameters
}

func searchRange(f document.Field) (values []any) {
	tag := f.Tag.Get("tune")
	if tag == "" {
		return nil
	}
	var sizes []float64
	for text := range strings.SplitSeq(tag, ",") {
		value := reflect.New(f.Type).Elem()
		if err := new(document.Decoder).Child(f, &document.Node{Text: text}, value); err != nil {
			panic(fmt.Sprintf("protocol: the tag tune is invalid: %v", err))
		}
		if values = append(values, plainValue(value)); value.CanInt() || value.CanFloat() {
			sizes = append(sizes, value.Convert(reflect.TypeFor[float64]()).Float())
		}
	}
	if len(values) < 2 || sizes != nil && (len(sizes) > 2 || sizes[0] >= sizes[1]) {
		panic(fmt.Sprintf("protocol: the tag tune of %s needs a least and a greatest number, or the values to choose from", f.Name))
	}
	return values
}

func setParameter(f document.Field, value any, into reflect.Value) error {
	// No spec can write an empty text, but it may be a default.
	if value == "" && into.Kind() == reflect.String && f.Choices == nil {
		into.SetZero()
		return nil
	}
	return new(document.Decoder).Child(f, document.FromPlain(value), into)
}

// plainValue is a field's value as a spec would write it.
func plainValue(field reflect.Value) any {
	if duration, ok := field.Interface().(time.Duration); ok {
		return duration.String()
	} else if texts, ok := field.Interface().(map[string]string); ok {
		object := map[string]any{}
		for name, text := range texts {
			object[name] = text
		}
		return object
	}
	return field.Interface()
}

// ParameterError is a setting that an algorithm cannot take.
type ParameterError struct {
	// Name is the key at fault, so that the caller can point at its line.
	Name    string
	Message string
}

func (e *ParameterError) Error() string { return e.Message }

// Configured is an algorithm with a valid value for each parameter.
type Configured struct {
	algorithm Algorithm
	params    reflect.Value
}

// Configure lays values, as decoded from YAML or JSON, over the defaults. Its
// errors are of type [*ParameterError].
func (a Algorithm) Configure(values map[string]any) (*Configured, error) {
	params := reflect.New(a.defaults.Type()).Elem()
	params.Set(a.defaults)
	fields, names := document.Fields(params.Type()), make([]string, len(a.parameters))
	for i, p := range a.parameters {
		names[i] = p.Name
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i := slices.Index(names, name)
		if i < 0 {
			return nil, &ParameterError{name, fmt.Sprintf("algorithm %s has no parameter %q; %s", a.Name, name, show.Hint(name, names))}
		}
		if err := setParameter(fields[i], values[name], params.FieldByIndex(fields[i].Index)); err != nil {
			return nil, &ParameterError{name, err.Error()}
		}
	}
	for _, f := range fields {
		if f.Required && params.FieldByIndex(f.Index).IsZero() {
			return nil, &ParameterError{f.Key, fmt.Sprintf("algorithm %s needs the parameter %s, which is %s", a.Name, f.Key, f.Help)}
		}
	}
	return &Configured{a, params}, nil
}

// Defaults returns the algorithm with no value given, even if it requires one.
func (a Algorithm) Defaults() *Configured { return &Configured{a, a.defaults} }

// Params returns the struct of parameters that the algorithm was defined with.
func (c *Configured) Params() any { return c.params.Interface() }

// Algorithm returns what was configured.
func (c *Configured) Algorithm() Algorithm { return c.algorithm }

// Values returns every parameter, in a form that Configure takes back.
func (c *Configured) Values() map[string]any {
	values := make(map[string]any, len(c.algorithm.parameters))
	for _, f := range document.Fields(c.params.Type()) {
		values[f.Key] = plainValue(c.params.FieldByIndex(f.Index))
	}
	return values
}

// RadioChecker is what an algorithm's parameters implement if some of their values
// cannot work on some radio or tier. A testbed then refuses the campaign before it
// starts, and the emulator fails the run before its first frame.
type RadioChecker interface {
	// CheckRadio returns nil, or the reason and what to do.
	CheckRadio(radio drivers.Info) error
}

// CheckRadio reports why the algorithm, with these values, cannot run on a radio.
func (c *Configured) CheckRadio(radio drivers.Info) error {
	if checker, ok := c.params.Interface().(RadioChecker); ok {
		if err := checker.CheckRadio(radio); err != nil {
			return fmt.Errorf("algorithm %s: %w", c.algorithm.Name, err)
		}
	}
	return nil
}

// New builds the protocol for one node.
func (c *Configured) New(env *Env) Protocol { return c.algorithm.build(c.params, env) }
