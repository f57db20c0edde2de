package program

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"
)

// maxMetrics bounds those that a program adds to its manifest's.
const maxMetrics = 32

// Metric picks a number from deep in a program's JSON.
type Metric struct {
	// Path has the keys that lead to it, between dots.
	Path  string  `yaml:"path" required:"true"`
	Scale float64 `yaml:"scale" default:"1"`
}

// ReadMetrics takes each JSON object that begins a line of a program's output, and passes over all else.
// The metrics are the manifest's, and the numbers at an object's top level. A later value replaces an earlier.
func (m *Manifest) ReadMetrics(output []byte) map[string]float64 {
	metrics := map[string]float64{}
	for len(output) > 0 {
		used := 0
		if output[0] == '{' {
			var object map[string]any
			reader := bytes.NewReader(output)
			decoder := json.NewDecoder(reader)
			if err := decoder.Decode(&object); err == nil {
				m.pick(object, metrics)
				used = int(decoder.InputOffset())
			} else if syntax, ok := err.(*json.SyntaxError); ok { //nolint:errorlint // it is never wrapped
				used = max(int(syntax.Offset)-2, 0) // so that no line is read twice
			} else {
				used = len(output) - reader.Len()
			}
		}
		_, output, _ = bytes.Cut(output[used:], []byte("\n"))
	}
	return metrics
}

func (m *Manifest) pick(object map[string]any, metrics map[string]float64) {
	for _, name := range slices.Sorted(maps.Keys(object)) {
		_, known := metrics[name]
		if number, ok := object[name].(float64); ok && identifier.MatchString(name) && (known || len(metrics) < maxMetrics) {
			metrics[name] = number
		}
	}
	for name, metric := range m.Metrics {
		var value any = object
		for key := range strings.SplitSeq(metric.Path, ".") {
			inner, _ := value.(map[string]any)
			value = inner[key]
		}
		if number, ok := value.(float64); ok && !math.IsInf(number*metric.Scale, 0) {
			metrics[name] = number * metric.Scale
		}
	}
}
