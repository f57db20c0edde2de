package protocol

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Parameter describes one setting of an algorithm.
type Parameter struct {
	Name string `json:"name"`
	// Type is "integer", "number", "boolean", "string" or "duration". A duration
	// is written as text, such as "100ms".
	Type    string `json:"type"`
	Default any    `json:"default"`
	Unit    string `json:"unit,omitempty"`
	Help    string `json:"help"`
	// Min and Max bound a number, if they are not nil.
	Min *float64 `json:"min,omitempty"`
	Max *float64 `json:"max,omitempty"`
	// Choices are the values that a string may take, if there are any.
	Choices []string `json:"choices,omitempty"`
}

// longestDuration keeps sums of times far from overflow.
const longestDuration = 24 * time.Hour

var parameterTypes = map[reflect.Type]string{
	reflect.TypeFor[int]():           "integer",
	reflect.TypeFor[float64]():       "number",
	reflect.TypeFor[bool]():          "boolean",
	reflect.TypeFor[string]():        "string",
	reflect.TypeFor[time.Duration](): "duration",
}

func describeParameters(defaults reflect.Value) []Parameter {
	parameters := make([]Parameter, defaults.NumField())
	for i := range parameters {
		field := defaults.Type().Field(i)
		p := Parameter{
			Name: field.Tag.Get("param"), Type: parameterTypes[field.Type],
			Unit: field.Tag.Get("unit"), Help: field.Tag.Get("help"),
			Min: bound(field, "min"), Max: bound(field, "max"),
		}
		if p.Name == "" || p.Name == "name" || p.Name == "label" || p.Type == "" || !field.IsExported() {
			panic(fmt.Sprintf("protocol: field %s must be exported, of a supported type, and have a param tag other than name and label", field.Name))
		}
		if choices := field.Tag.Get("choices"); choices != "" {
			p.Choices = strings.Split(choices, ",")
		}
		p.Default = plainValue(defaults.Field(i))
		if _, err := p.convert(p.Default); err != nil {
			panic(fmt.Sprintf("protocol: the default is invalid: %v", err))
		}
		parameters[i] = p
	}
	return parameters
}

func bound(field reflect.StructField, key string) *float64 {
	text, ok := field.Tag.Lookup(key)
	if !ok {
		return nil
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		panic(fmt.Sprintf("protocol: field %s: %s: %v", field.Name, key, err))
	}
	return &value
}

// plainValue is a field's value as a spec would write it.
func plainValue(field reflect.Value) any {
	if duration, ok := field.Interface().(time.Duration); ok {
		return duration.String()
	}
	return field.Interface()
}

// convert turns a value decoded from YAML or JSON into the parameter's Go type.
func (p *Parameter) convert(value any) (any, error) {
	text, isText := value.(string)
	switch p.Type {
	case "boolean":
		if _, ok := value.(bool); !ok {
			return nil, p.refuse(value, "true or false")
		}
	case "string":
		if len(p.Choices) > 0 && !slices.Contains(p.Choices, text) {
			return nil, p.refuse(value, "one of "+strings.Join(p.Choices, ", "))
		}
		if !isText {
			return nil, p.refuse(value, "text")
		}
	case "duration":
		duration, err := time.ParseDuration(text)
		if err != nil || duration < 0 || duration > longestDuration {
			return nil, p.refuse(value, "a time from 0s to 24h with its unit, such as 100ms")
		}
		return duration, nil
	default:
		return p.convertNumber(value)
	}
	return value, nil
}

func (p *Parameter) convertNumber(value any) (any, error) {
	given := reflect.ValueOf(value)
	if !given.CanInt() && !given.CanUint() && !given.CanFloat() {
		return nil, p.refuse(value, "a number")
	}
	number := given.Convert(reflect.TypeFor[float64]()).Float()
	switch {
	case math.IsNaN(number) || math.IsInf(number, 0):
		return nil, p.refuse(value, "a finite number")
	case p.Min != nil && number < *p.Min:
		return nil, p.refuse(value, fmt.Sprintf("at least %g", *p.Min))
	case p.Max != nil && number > *p.Max:
		return nil, p.refuse(value, fmt.Sprintf("at most %g", *p.Max))
	case p.Type == "number":
		return number, nil
	case number != math.Trunc(number) || math.Abs(number) > math.MaxInt32:
		return nil, p.refuse(value, "a whole number of at most 9 digits")
	}
	return int(number), nil
}

func (p *Parameter) refuse(value any, want string) error {
	switch text, ok := value.(string); {
	case ok:
		value = strconv.Quote(text)
	case value == nil:
		value = "empty"
	}
	return &ParameterError{p.Name, fmt.Sprintf("%s is %v, but must be %s", p.Name, value, want)}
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
	names := make([]string, len(a.parameters))
	for i, p := range a.parameters {
		names[i] = p.Name
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i := slices.Index(names, name)
		if i < 0 {
			return nil, &ParameterError{name, fmt.Sprintf("algorithm %s has no parameter %q; %s", a.Name, name, show.Hint(name, names))}
		}
		value, err := a.parameters[i].convert(values[name])
		if err != nil {
			return nil, err
		}
		params.Field(i).Set(reflect.ValueOf(value))
	}
	return &Configured{a, params}, nil
}

// Algorithm returns what was configured.
func (c *Configured) Algorithm() Algorithm { return c.algorithm }

// Values returns every parameter, in a form that Configure takes back.
func (c *Configured) Values() map[string]any {
	values := make(map[string]any, len(c.algorithm.parameters))
	for i, p := range c.algorithm.parameters {
		values[p.Name] = plainValue(c.params.Field(i))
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
