package document

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Field is what a struct field's tags say about its key.
type Field struct {
	reflect.StructField
	// Key is from the tag param, yaml or json. A field with none of them, or with "-", is no key.
	Key, Help, Unit string
	Required        bool
	// Default is as a file would write it, or "".
	Default string
	// Choices are the tag's, between commas, or those of a type that is a [Chooser].
	Choices []string
	// Kinds, if any, are the values of the struct's first key that this key applies to.
	Kinds           []string
	Min, Above, Max *float64
}

// A Chooser is a string type whose values come from a registry, which a tag cannot name.
type Chooser interface{ Choices() []string }

var describedStructs sync.Map

// Fields lists the keys of a struct, and of those that it embeds. It panics if a bound is no number, which is the programmer's mistake.
func Fields(structType reflect.Type) []Field {
	if fields, found := describedStructs.Load(structType); found {
		return fields.([]Field)
	}
	var fields []Field
	for field := range structType.Fields() {
		if f := describe(field); f.Key != "" && f.Key != "-" {
			fields = append(fields, f)
		} else if f.Key == "" && field.Anonymous && field.Type.Kind() == reflect.Struct {
			for _, inner := range Fields(field.Type) {
				inner.Index = slices.Concat(field.Index, inner.Index)
				fields = append(fields, inner)
			}
		}
	}
	describedStructs.Store(structType, fields)
	return fields
}

func describe(field reflect.StructField) Field {
	tag := field.Tag.Get
	words := func(name string) []string {
		if tag(name) == "" {
			return nil
		}
		return strings.Split(tag(name), ",")
	}
	bound := func(name string) *float64 {
		if tag(name) == "" {
			return nil
		}
		value, err := strconv.ParseFloat(tag(name), 64)
		if err != nil {
			panic(fmt.Sprintf("field %s: %s: %v", field.Name, name, err))
		}
		return &value
	}
	f := Field{
		StructField: field, Help: tag("help"), Unit: tag("unit"), Required: tag("required") == "true", Default: tag("default"),
		Choices: words("choices"), Kinds: words("kinds"), Min: bound("min"), Above: bound("above"), Max: bound("max"),
	}
	f.Key, _, _ = strings.Cut(cmp.Or(tag("param"), tag("yaml"), tag("json")), ",")
	if chooser, ok := reflect.New(field.Type).Interface().(Chooser); ok {
		f.Choices = chooser.Choices()
	}
	return f
}

// Allows reports whether a number lies within the field's bounds.
func (f Field) Allows(number float64) bool {
	return (f.Min == nil || number >= *f.Min) && (f.Above == nil || number > *f.Above) && (f.Max == nil || number <= *f.Max)
}

func (f Field) rangeText() string {
	if f.Min != nil && f.Max != nil {
		return "between " + Decimal(f.Min) + " and " + Decimal(f.Max)
	}
	var parts []string
	for i, bound := range []*float64{f.Min, f.Above, f.Max} {
		if bound != nil {
			parts = append(parts, [...]string{"at least ", "above ", "at most "}[i]+Decimal(bound))
		}
	}
	return strings.Join(parts, " and ")
}

// Decimal writes a bound without an exponent, or "" if there is none.
func Decimal(bound *float64) string {
	if bound == nil {
		return ""
	}
	return strconv.FormatFloat(*bound, 'f', -1, 64)
}
