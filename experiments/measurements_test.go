package experiments_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/experiments"
)

func TestEmulatedMeasurementsAreDistinctAndReplayTheSame(t *testing.T) {
	parcel := experiments.Parcel{File: "twice.yaml", Tables: map[string]string{"t": "from,to,p\na,b,0.5\nb,a,1\n"}, Spec: `
topology: {file: t}
algorithms: [etx, exor]
flows: [{from: a, to: b, traffic: cbr, rate_pps: 20}, {from: a, to: b, traffic: cbr, rate_pps: 40}]
medium: {link_state: known}
warmup: 1s
duration: 2500ms
repetitions: 2
sweep: {packet_bytes: [100, 200]}
`}
	campaign, err := parcel.Load(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var live, replayed, places []string
	began, folder := time.Now().Truncate(time.Second), filepath.Join(t.TempDir(), "out")
	_, err = campaign.Run(t.Context(), experiments.Options{Folder: folder, OnMeasurements: func(all []experiments.Measurement) {
		for _, m := range all {
			live, places = append(live, fmt.Sprint(m)), append(places, fmt.Sprint(m.Kind, m.Tags, m.Time))
			// The last interval is half a second, and its rate is still the flow's.
			rate, _ := m.Fields["throughput_pps"].(float64)
			if m.Time.Before(began) || m.Tags["tier"] != "emulated" || m.Tags["copy"] == "2" && (rate < 30 || rate > 50) {
				t.Errorf("%+v", m)
			}
			// The table of metrics supplies these. One hop with p = 0.5 takes two transmissions.
			if m.Kind == "flow" && (m.Fields["hops"] != int64(1) || m.Fields["etx"] != 2.0 || m.Fields["starved"] != false) ||
				m.Kind == "run" && (m.Fields["xor_share"] != 0.0 || m.Fields["delay_mean_ms"] == nil || m.Fields["lifetime_s"] != nil) {
				t.Errorf("%+v", m)
			}
		}
	}})
	if err == nil {
		err = experiments.Replay(t.Context(), folder, nil, func(all []experiments.Measurement) error {
			for _, m := range all {
				replayed = append(replayed, fmt.Sprint(m))
			}
			return nil
		})
	}
	slices.Sort(live)
	slices.Sort(replayed)
	// Two links; and in each of eight runs, three intervals and an end, each with two flows and one point more.
	const want = 2 + 8*(3+1)*(2+1)
	if distinct := len(slices.Compact(slices.Sorted(slices.Values(places)))); err != nil || distinct != want || !slices.Equal(live, replayed) {
		t.Errorf("%d points live, %d of them distinct, and %d replayed: %v", len(live), distinct, len(replayed), err)
	}
}
