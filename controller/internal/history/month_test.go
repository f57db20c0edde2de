package history

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"sync"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/influx"
	"github.com/overhear-testbed/overhear/controller/internal/influxtest"
	"github.com/overhear-testbed/overhear/experiments/series"
)

const (
	meshNodes  = 40
	degradesAt = 18*day + 14*time.Hour
)

var degrading = Link{`roof, "north"`, "n=8", "lab", 6, 11}

// sweepMesh makes a sweep of all 1,560 links for each half hour. A third of them are dead.
func sweepMesh(days time.Duration, visit func([]Sample)) {
	names := []string{degrading.From, degrading.To}
	for len(names) < meshNodes {
		names = append(names, fmt.Sprint("pi-", len(names)))
	}
	var weathers []*weather
	for seed := range uint64(meshNodes * meshNodes) {
		weathers = append(weathers, newWeather(seed))
	}
	for after := time.Duration(0); after < days*day; after += Step {
		var sweep []Sample
		for i, w := range weathers {
			s, shift := sample(names[i/meshNodes], names[i%meshNodes], after, 0), 0.0
			if s.Link == degrading && after >= degradesAt {
				shift = -0.3
			}
			if i%3 != 0 {
				s.Heard, s.SignalDBm = w.heard(after, shift), new(-90+30*w.base)
			}
			if s.From != s.To {
				sweep = append(sweep, s)
			}
		}
		visit(sweep)
	}
}

// fillInflux returns the points per second that it wrote.
func fillInflux(tb testing.TB, days time.Duration) (Influx, float64) {
	db := influxtest.Start(tb)
	client := need(influx.New(influx.Target{URL: db.URL, TokenFile: db.TokenFile}))
	tb.Cleanup(client.Close)
	writer, began := &influx.Writer{Client: client, Timeout: time.Minute, Notify: func(note string) { tb.Log(note) }}, time.Now()
	sweepMesh(days, func(sweep []Sample) {
		points := make([]series.Point, len(sweep))
		for i, s := range sweep {
			points[i] = s.Point()
		}
		need(0, writer.Add(tb.Context(), points))
	})
	need(0, writer.Add(tb.Context(), []series.Point{Change{start.Add(degradesAt), degrading.To, "kernel", "6.1", "6.12"}.Point()}))
	need(0, writer.Flush(tb.Context()))
	return Influx{client}, float64(writer.Written) / time.Since(began).Seconds()
}

func TestAMonthOfFortyNodesInInfluxDB(t *testing.T) {
	source, _ := fillInflux(t, 30)
	month := Query{Since: start, Until: start.Add(30 * day)}
	for links, nodes := range map[int][]string{meshNodes * (meshNodes - 1): nil, 2: {degrading.To, degrading.From}} {
		month.Nodes = nodes
		report := need(Summarise(t.Context(), source, month))
		if shifts := report.Shifts; len(shifts) != 1 || shifts[0].Link != degrading || shifts[0].Time.Sub(start.Add(degradesAt)).Abs() > time.Hour {
			t.Errorf("the shifts are %+v", shifts)
		}
		if want := (Change{start.Add(degradesAt), degrading.To, "kernel", "6.1", "6.12"}); len(report.Changes) != 1 || report.Changes[0] != want || len(report.Links) != links {
			t.Errorf("%d links, and the changes %+v", len(report.Links), report.Changes)
		}
		for _, link := range report.Links {
			if link.Samples != 30*48 {
				t.Fatalf("%+v", link)
			}
		}
	}
}

// BenchmarkMonth reads back 30 days. Its memory is compared with that of a tenth of the range.
func BenchmarkMonth(b *testing.B) {
	source, written := fillInflux(b, 30)
	read := func(days time.Duration) (peakMB float64) {
		runtime.GC()
		var watching sync.WaitGroup
		done := make(chan struct{})
		watching.Go(func() {
			for live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}; ; {
				metrics.Read(live)
				peakMB = max(peakMB, float64(live[0].Value.Uint64())/1e6)
				select {
				case <-done:
					return
				case <-time.After(10 * time.Millisecond):
				}
			}
		})
		need(Summarise(b.Context(), source, Query{Since: start, Until: start.Add(days * day)}))
		close(done)
		watching.Wait()
		return peakMB
	}
	short, long := read(3), 0.0
	for b.Loop() {
		long = read(30)
	}
	b.ReportMetric(written, "written-points/s")
	b.ReportMetric(float64(b.N*30*48*meshNodes*(meshNodes-1))/b.Elapsed().Seconds(), "read-points/s")
	b.ReportMetric(long, "heap-MB")
	b.ReportMetric(long/short, "heap-of-10x-range")
}
