package run

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// ScenarioFormat is the version of a scenario's JSON, which results keep.
const ScenarioFormat = 2

// scenarioFields has no methods, so encoding it does not recurse.
type scenarioFields Scenario

type scenarioJSON struct {
	Format int `json:"format"`
	*scenarioFields
	Algorithm  string         `json:"algorithm"`
	Parameters map[string]any `json:"parameters"`
}

// MarshalJSON gives the algorithm by its name and parameters.
func (s Scenario) MarshalJSON() ([]byte, error) {
	return json.Marshal(scenarioJSON{ScenarioFormat, (*scenarioFields)(&s), s.Algorithm.Algorithm().Name, s.Algorithm.Values()})
}

// UnmarshalJSON finds the algorithm among this program's. It does not check the rest.
func (s *Scenario) UnmarshalJSON(data []byte) error {
	read := scenarioJSON{scenarioFields: (*scenarioFields)(s)}
	err := json.Unmarshal(data, &read)
	algorithm, known := protocol.Lookup(read.Algorithm)
	switch {
	case err != nil:
		return err
	case read.Format != ScenarioFormat:
		return fmt.Errorf("the scenario has format %d, but this program reads %d; upgrade it", read.Format, ScenarioFormat)
	case !known:
		return fmt.Errorf("this program was built without the algorithm %q; build agents and controller from the same source", read.Algorithm)
	}
	s.Algorithm, err = algorithm.Configure(read.Parameters)
	return err
}

// Float is a number that JSON carries as text when it is infinite or undefined.
type Float float64

// MarshalJSON implements [json.Marshaler].
func (f Float) MarshalJSON() ([]byte, error) {
	if x := float64(f); math.IsInf(x, 0) || math.IsNaN(x) {
		return json.Marshal(fmt.Sprint(x))
	}
	return json.Marshal(float64(f))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (f *Float) UnmarshalJSON(data []byte) error {
	x, err := strconv.ParseFloat(strings.Trim(string(data), `"`), 64)
	*f = Float(x)
	return err
}

// Floats are numbers of which JSON carries each as a [Float].
type Floats []float64

// MarshalJSON implements [json.Marshaler].
func (f Floats) MarshalJSON() ([]byte, error) { return json.Marshal(converted[Float](f)) }

// UnmarshalJSON implements [json.Unmarshaler].
func (f *Floats) UnmarshalJSON(data []byte) error {
	var read []Float
	err := json.Unmarshal(data, &read)
	*f = converted[float64](read)
	return err
}

func converted[To, From ~float64](from []From) []To {
	to := make([]To, len(from))
	for i, x := range from {
		to[i] = To(x)
	}
	return to
}
