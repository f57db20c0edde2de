package spec

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	validator "github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestPublishedSchemaIsCurrent(t *testing.T) {
	if !bytes.Equal(must(os.ReadFile("../../../docs/spec.schema.json")), must(Schema())) {
		t.Error("run: go run ./cmd/overhear schema > docs/spec.schema.json")
	}
}

func newValidator(t *testing.T) func(text string) error {
	t.Helper()
	compiler := validator.NewCompiler()
	if err := compiler.AddResource("spec.json", must(validator.UnmarshalJSON(bytes.NewReader(must(Schema()))))); err != nil {
		t.Fatal(err)
	}
	schema := must(compiler.Compile("spec.json"))
	return func(text string) error {
		// YAML 1.2 reads 1e1 as a number, but this library wants a point in it.
		converted := must(yaml.YAMLToJSON([]byte(strings.ReplaceAll(text, "1e1", "1.0e1"))))
		return schema.Validate(must(validator.UnmarshalJSON(bytes.NewReader(converted))))
	}
}

func TestSchemaAcceptsTheShippedSpecs(t *testing.T) {
	validate := newValidator(t)
	for _, pattern := range []string{"../../studies/*.yaml", "../../../examples/*.yaml", "../../../examples/*/*.yaml"} {
		paths := must(filepath.Glob(pattern))
		if len(paths) == 0 {
			t.Errorf("nothing matches %s", pattern)
		}
		// One example has a program's manifest beside its spec.
		for _, path := range slices.DeleteFunc(paths, func(path string) bool { return filepath.Base(path) == "flood.yaml" }) {
			if err := validate(string(must(os.ReadFile(path)))); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}

func TestSchemaAgreesWithTheParser(t *testing.T) {
	validate := newValidator(t)
	for _, c := range good {
		if err := validate(c.text); err != nil {
			t.Errorf("%s\n%v", c.text, err)
		}
	}
	for _, c := range bad {
		if c.bySchema && validate(c.text) == nil {
			t.Errorf("the schema accepts\n%s", c.text)
		}
	}
}

func TestManualNamesEveryKey(t *testing.T) {
	manual := string(must(os.ReadFile("../../../docs/spec.md")))
	for _, part := range []any{Spec{}, Topology{}, Generator{}, Medium{}, Radio{}, Flow{}, Event{}, LinkChange{}} {
		for _, f := range document.Fields(reflect.TypeOf(part)) {
			if !strings.Contains(manual, "`"+f.Key+"`") {
				t.Errorf("docs/spec.md lacks `%s`", f.Key)
			}
		}
	}
}

// Tags cannot refer to constants, so this keeps the two in step.
func TestTagsMatchTheLimitsBelow(t *testing.T) {
	find := func(part any, key string) document.Field {
		for _, f := range document.Fields(reflect.TypeOf(part)) {
			if f.Key == key {
				return f
			}
		}
		panic(key)
	}
	for tag, limit := range map[*document.Field]float64{
		new(find(Spec{}, "packet_bytes")): protocol.MaxPacketBytes,
		new(find(Generator{}, "nodes")):   mesh.MaxNodes,
		new(find(Flow{}, "random")):       protocol.MaxFlows,
		new(find(Flow{}, "rate_pps")):     run.MaxRatePPS,
	} {
		if !tag.Allows(limit) || tag.Allows(limit+1) {
			t.Errorf("%s ends at %v, but the limit is %v", tag.Key, *tag.Max, limit)
		}
	}
	if got, want := asJSON(t, find(Medium{}, "phy").Choices), asJSON(t, drivers.PHYs()); got != want {
		t.Errorf("phy offers %s, but there are %s", got, want)
	}
}
