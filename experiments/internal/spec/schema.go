package spec

import (
	"encoding/json"
	"reflect"
	"strconv"

	"github.com/invopop/jsonschema"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/document"
)

// Schema returns the JSON Schema of a spec, with the algorithms that are registered.
// It leaves out the rules that a sweep can lift or that need the link table.
func Schema() ([]byte, error) {
	schema := schemaOf(reflect.TypeFor[Spec](), document.Field{Required: true})
	schema.Version, schema.Title = jsonschema.Version, "An overhear campaign"
	text, err := json.MarshalIndent(schema, "", "  ")
	return append(text, '\n'), err
}

func schemaOf(t reflect.Type, f document.Field) *jsonschema.Schema {
	switch t {
	case reflect.TypeFor[Duration]():
		return durationSchema()
	case reflect.TypeFor[NodeName]():
		return types("string", "number", "boolean")
	case reflect.TypeFor[Receivers]():
		name := schemaOf(reflect.TypeFor[NodeName](), f)
		return &jsonschema.Schema{AnyOf: []*jsonschema.Schema{name, {Type: "array", Items: name, MinItems: new(uint64(1))}}}
	case reflect.TypeFor[Algorithm]():
		return algorithmSchema()
	case reflect.TypeFor[caseValues]():
		schema := types("object", "null")
		schema.AdditionalProperties = types("object", "null")
		return schema
	case reflect.TypeFor[selection]():
		return types("object", "null")
	case reflect.TypeFor[sweepValues]():
		schema := types("object", "null")
		schema.AdditionalProperties = &jsonschema.Schema{Type: "array", MinItems: new(uint64(1)), UniqueItems: true}
		return schema
	}
	switch t.Kind() {
	case reflect.Pointer:
		return schemaOf(t.Elem(), f)
	case reflect.Struct:
		return structSchema(t)
	case reflect.Slice:
		schema := types("array", "null")
		if f.Required {
			schema = &jsonschema.Schema{Type: "array", MinItems: new(uint64(1))}
		}
		schema.Items = schemaOf(t.Elem(), f)
		return schema
	case reflect.Map:
		return textsSchema()
	case reflect.Bool:
		return &jsonschema.Schema{Type: "boolean"}
	case reflect.String:
		return textSchema(f.Choices)
	case reflect.Float64:
		return numberSchema("number", f)
	}
	return numberSchema("integer", f)
}

func numberSchema(name string, f document.Field) *jsonschema.Schema {
	bound := func(value *float64) json.Number { return json.Number(document.Decimal(value)) }
	return &jsonschema.Schema{Type: name, Minimum: bound(f.Min), ExclusiveMinimum: bound(f.Above), Maximum: bound(f.Max)}
}

func types(names ...string) *jsonschema.Schema {
	return &jsonschema.Schema{Extras: map[string]any{"type": names}}
}

// textSchema lets numbers stand for text, as YAML makes one of interference: 80211.
func textSchema(choices []string) *jsonschema.Schema {
	if len(choices) == 0 {
		return types("string", "number")
	}
	schema := &jsonschema.Schema{}
	for _, choice := range choices {
		schema.Enum = append(schema.Enum, choice)
		if number, err := strconv.Atoi(choice); err == nil {
			schema.Enum = append(schema.Enum, number)
		}
	}
	return schema
}

func textsSchema() *jsonschema.Schema {
	schema := types("object", "null")
	schema.AdditionalProperties = types("string", "number", "boolean")
	return schema
}

func durationSchema() *jsonschema.Schema {
	return &jsonschema.Schema{AnyOf: []*jsonschema.Schema{
		{Type: "string", Pattern: `^(0|(([0-9]+\.?[0-9]*|\.[0-9]+) *(ns|us|µs|ms|s|m|h) *)+)$`},
		{Enum: []any{0}},
	}}
}

func objectSchema() *jsonschema.Schema {
	return &jsonschema.Schema{Type: "object", Properties: jsonschema.NewProperties(), AdditionalProperties: jsonschema.FalseSchema}
}

// alternatives lists, for some structs, the sets of keys of which exactly one must be written.
var alternatives = map[reflect.Type][][]string{
	reflect.TypeFor[Topology](): {{"file"}, {"generate"}},
	reflect.TypeFor[Flow]():     {{"from", "to"}, {"random"}, {"pattern"}},
	reflect.TypeFor[Event]():    {{"down"}, {"up"}, {"link"}, {"start"}, {"stop"}, {"interfere"}},
}

func structSchema(t reflect.Type) *jsonschema.Schema {
	schema := objectSchema()
	for _, f := range document.Fields(t) {
		property := schemaOf(f.Type, f)
		property.Description = f.Help
		if document.IsDecimal(f.Default) {
			property.Default = json.Number(f.Default)
		} else if f.Default != "" {
			property.Default = f.Default
		}
		schema.Properties.Set(f.Key, property)
		if f.Required {
			schema.Required = append(schema.Required, f.Key)
		}
		if len(f.Kinds) > 0 {
			if schema.DependentSchemas == nil {
				schema.DependentSchemas = map[string]*jsonschema.Schema{}
			}
			schema.DependentSchemas[f.Key] = withProperty("kind", textSchema(f.Kinds))
		}
	}
	for _, keys := range alternatives[t] {
		schema.OneOf = append(schema.OneOf, &jsonschema.Schema{Required: keys})
	}
	// A block whose keys are all commented out is null.
	if len(schema.Required)+len(schema.OneOf) == 0 {
		schema.Type, schema.Extras = "", types("object", "null").Extras
	}
	return schema
}

func withProperty(key string, property *jsonschema.Schema) *jsonschema.Schema {
	schema := &jsonschema.Schema{Properties: jsonschema.NewProperties()}
	schema.Properties.Set(key, property)
	return schema
}

func algorithmSchema() *jsonschema.Schema {
	schema := &jsonschema.Schema{AnyOf: []*jsonschema.Schema{textSchema(algorithmNames())}}
	for _, algorithm := range protocol.All() {
		entry, label := objectSchema(), textSchema(nil)
		entry.Description, entry.Required = algorithm.Summary, []string{"name"}
		label.Description = "What results call it. By default, its name."
		entry.Properties.Set("name", &jsonschema.Schema{Const: algorithm.Name})
		entry.Properties.Set("label", label)
		for _, parameter := range algorithm.Parameters() {
			entry.Properties.Set(parameter.Name, parameterSchema(parameter))
		}
		schema.AnyOf = append(schema.AnyOf, entry)
	}
	return schema
}

func parameterSchema(parameter protocol.Parameter) *jsonschema.Schema {
	schema := numberSchema(parameter.Type, document.Field{Min: parameter.Min, Max: parameter.Max})
	switch parameter.Type {
	case "duration":
		schema = durationSchema()
	case "object":
		schema = textsSchema()
	case "string":
		schema = textSchema(parameter.Choices)
	}
	schema.Description, schema.Default = parameter.Help, parameter.Default
	if parameter.Unit != "" {
		schema.Description += " (" + parameter.Unit + ")"
	}
	return schema
}
