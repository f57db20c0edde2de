package store

import (
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

func FuzzParseSeries(f *testing.F) {
	f.Add(`{"time_s":1,"backlog":3,"next_hops":[{"node":"a","sink":"b","next":null}]}` + "\r\n" + `{"time_s":1.5}`)
	f.Add(`{"time_s":1e300,"backlog":-1}`)
	f.Fuzz(func(t *testing.T, text string) {
		lines := 0.0
		_ = scanSeries(strings.NewReader(text), func(sample results.Sample) bool {
			if lines++; sample.TimeS <= 0 || sample.TimeS > lines || sample.Backlog != nil && *sample.Backlog < 0 {
				t.Errorf("%+v cannot be drawn", sample)
			}
			return true
		})
	})
}
