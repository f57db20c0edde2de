package store

import (
	"math"
	"testing"
	"time"

	_ "github.com/overhear-testbed/overhear/agent" // registers the algorithms
)

// The first release stored this for the spec's flow {traffic: mmpp, burst: 200ms, lull: 100ms, lull_ratio: 0}, and more with generation 8.
const scenario1 = `{"medium": {"phy": "11b", "rate_mbps": 2}, "algorithm": "more", "parameters_json": "eyJnZW5lcmF0aW9uIjo4fQ==",
	"flows": [{"sinks": [2], "traffic": "mmpp", "rate_pps": 40, "burst_ns": "200000000", "lull_ns": "100000000"}], "duration_ns": "2000000000",
	"events": [{"at_ns": "1000000000", "kind": "interfere", "node": 1, "for_ns": "500000000"}], "seed": "4551603636086759055",
	"energy": {"batteries_j": ["Infinity", 50, 50], "positions": {"1": {"y_m": 25}}}}`

func TestAScenarioOfFormat1IsMigrated(t *testing.T) {
	s, err := Run{Scenario: []byte(scenario1)}.ReadScenario()
	if err != nil {
		t.Fatal(err)
	}
	flow, event := s.Flows[0], s.Events[0]
	if s.Medium.MAC != "dcf" || s.Medium.SenseThreshold != 0 || s.Algorithm.Values()["generation"] != 8 || s.Seed != 4551603636086759055 || s.Duration != 2*time.Second ||
		flow.Burst.String() != "200ms" || flow.Lull.String() != "100ms" || *flow.LullRatio != 0 || event.At != time.Second || event.For != time.Second/2 ||
		!math.IsInf(s.Energy.BatteriesJ[0], 1) || s.Energy.Positions[1].Y != 25 {
		t.Errorf("got %+v", s)
	}
}

func FuzzReadScenario(f *testing.F) {
	f.Add([]byte(scenario1))
	f.Add([]byte(`{"format": 2, "algorithm": "etx", "flows": [null]}`))
	f.Add([]byte(`null`))
	f.Fuzz(func(t *testing.T, stored []byte) {
		if s, err := (Run{Scenario: stored}).ReadScenario(); err == nil && s.Algorithm == nil {
			t.Error("a scenario has no algorithm")
		}
	})
}
