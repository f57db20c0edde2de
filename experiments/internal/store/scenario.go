package store

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
)

// ReadScenario returns the run's scenario, which has no topology.
func (r Run) ReadScenario() (s run.Scenario, err error) {
	var fields map[string]any
	decoder := json.NewDecoder(bytes.NewReader(r.Scenario))
	decoder.UseNumber()
	if err := decoder.Decode(&fields); err != nil {
		return s, err
	}
	if fields != nil && fields["format"] == nil {
		upgradeScenario(fields)
	}
	current, err := json.Marshal(fields)
	if err == nil {
		err = json.Unmarshal(current, &s)
	}
	return s, err
}

// upgradeScenario migrates format 1, which had no version of its own. It wrote
// nanoseconds as text and the parameters in base 64, and its medium was always DCF.
func upgradeScenario(fields map[string]any) {
	encoded, _ := fields["parameters_json"].(string)
	parameters, _ := base64.StdEncoding.DecodeString(encoded) // damage shows as invalid JSON
	fields["format"], fields["parameters"] = run.ScenarioFormat, json.RawMessage(parameters)
	if channel, ok := fields["medium"].(map[string]any); ok {
		channel["mac"], channel["scheduler"], channel["interference"] = medium.DCF, medium.Random, medium.Single
	}
	unquoteTimes(fields)
	flows, _ := fields["flows"].([]any)
	for _, item := range flows {
		flow, _ := item.(map[string]any)
		for _, key := range []string{"burst", "lull", "reorder"} {
			if length := flow[key+"_ns"]; length != nil {
				flow[key] = fmt.Sprintf("%vns", length)
			}
		}
		if flow["traffic"] == string(run.MMPP) && flow["lull_ratio"] == nil {
			flow["lull_ratio"] = 0
		}
	}
}

func unquoteTimes(value any) {
	list, _ := value.([]any)
	for _, item := range list {
		unquoteTimes(item)
	}
	fields, _ := value.(map[string]any)
	for key, field := range fields {
		if text, ok := field.(string); ok && strings.HasSuffix(key, "_ns") {
			fields[key] = json.Number(text)
		}
		unquoteTimes(field)
	}
}
