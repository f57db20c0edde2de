package service_test

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/influxtest"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/mesh"
)

// BenchmarkSoak keeps a server with 40 agents busy. Each round is a sweep, a campaign on all nodes,
// one that is cancelled, and a visitor. It compares the last third of the rounds with the middle one.
func BenchmarkSoak(b *testing.B) {
	db := influxtest.Start(b)
	table := need(mesh.Grid(5, 8, 0.8, 0.4))
	s := newServer(b, controller.MonitorOptions{
		TestbedPath: labtest.Start(b, table, nil).Path, Influx: controller.Influx{URL: db.URL, TokenFile: db.TokenFile}, Every: 5 * time.Second,
	}).spawn()
	gauges := map[string]string{"go_goroutines": "goroutines", "go_memstats_next_gc_bytes": "heap-goal", "process_resident_memory_bytes": "resident", "process_open_fds": "files"}
	readings := map[string][]float64{}
	for b.Loop() {
		s.await(s.submit(campaign(table.Nodes(), map[string]any{"duration": "2s"})), remote.Done)
		cancelled := s.submit(campaign(table.Nodes(), map[string]any{"duration": "1h"}))
		s.awaitTraffic(cancelled)
		for _, page := range []string{"/", "/campaigns", "/link?from=n1&to=n2", "/api/history"} {
			s.get(page)
		}
		// Always in the same state, with a run on the air.
		metrics := s.get("/metrics")
		for gauge := range gauges {
			readings[gauge] = append(readings[gauge], need(strconv.ParseFloat(regexp.MustCompile(`(?m)^` + gauge + ` (.+)$`).FindStringSubmatch(metrics)[1], 64)))
		}
		need(s.Cancel(b.Context(), cancelled))
		s.await(cancelled, remote.Cancelled)
	}
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
	for gauge, name := range gauges {
		all := readings[gauge]
		last := median(all[2*len(all)/3:])
		b.ReportMetric(last, name)
		b.ReportMetric(last/median(all[len(all)/3:max(2*len(all)/3, 1)]), fmt.Sprintf("%s-growth", name))
	}
}
