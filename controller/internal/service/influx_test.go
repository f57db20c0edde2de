package service_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/influxtest"
	"github.com/overhear-testbed/overhear/controller/remote"
)

func TestACampaignReachesInfluxDBThroughAnOutage(t *testing.T) {
	t.Parallel()
	const seconds = 11 // the radio says how busy it is after ten
	db := influxtest.Start(t)
	target := controller.Influx{URL: db.URL, TokenFile: db.TokenFile}
	// The ends do not hear each other, so their links are dead.
	nodes := []string{`pi 1, "roof"`, `k=v`, `it's a\b`}
	bed, _ := startLab(t, line(0.9, nodes...))
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Influx: target, Every: 3 * time.Second}).start()
	id := s.submit(campaign(nodes, map[string]any{
		"name": `a "name", with=all\`, "algorithms": []string{"etx", "more"}, "medium": map[string]any{}, "warmup": "2s", "duration": fmt.Sprint(seconds, "s"),
	}))
	s.awaitTraffic(id)
	eventually(t, "a live point", func() bool { return len(db.Query("overhear", "SELECT * FROM traffic")) > 0 })
	db.Kill()
	eventually(t, "the first run, and the backlog", func() bool { return s.entry(id).Finished > 0 && s.problems() == "export_backlog" })
	// What waits is on disk, and outlasts the server too.
	s.stop()
	s.start()
	db.Restart()
	s.await(id, remote.Done)
	eventually(t, "an empty outbox", func() bool { return s.status().Export.WaitingPoints == 0 })

	expectSummary(t, db, s.results(id), seconds)
	expectLinks(t, db, nodes)
	if status := s.status(); len(status.Problems) > 0 || status.Export.LostPoints > 0 {
		t.Errorf("%+v, %+v", status.Problems, status.Export)
	}
	expectGrafanaHasData(t, db)
	s.stop()

	// A replay has nothing to add, and into another bucket gives the same.
	const ofResults = `SELECT * FROM run, flow, conditions`
	const ofRuns = ofResults + `, traffic, backlog, queue, channel, link WHERE run != ''`
	live := db.Query("overhear", ofRuns)
	for range 2 {
		need(target.Export(t.Context(), s.results(id), func(note string) { t.Error(note) }))
	}
	if replayed := db.Query("overhear", ofRuns); !reflect.DeepEqual(live, replayed) {
		t.Errorf("%d points became %d", len(live), len(replayed))
	}
	other := target
	other.Bucket = `another "one"`
	need(other.Export(t.Context(), s.results(id), nil))
	if !reflect.DeepEqual(db.Query("overhear", ofResults), db.Query(other.Bucket, ofResults)) {
		t.Error("the results differ from those that were sent live")
	}

	var fromDisk, fromInflux bytes.Buffer
	request := controller.HistoryRequest{At: time.Now(), Window: 2 * time.Hour, JSON: true}
	check(controller.History(t.Context(), s.options.StateDir, request, &fromDisk))
	check(target.History(t.Context(), request, &fromInflux))
	if fromDisk.String() != fromInflux.String() {
		t.Errorf("the disk has %s, and InfluxDB %s", &fromDisk, &fromInflux)
	}
	check(filepath.WalkDir(s.options.StateDir, func(path string, _ fs.DirEntry, err error) error {
		if content, _ := os.ReadFile(path); strings.Contains(string(content)+s.log.text(), influxtest.Password) {
			t.Errorf("the token is in %s, or in the log", path)
		}
		return err
	}))
}

func expectSummary(t *testing.T, db *influxtest.Server, folder string, seconds int) {
	var summary struct {
		Name string
		Runs []struct {
			ID, Algorithm string
			MeasuredFrom  time.Time `json:"measured_from"`
			ThroughputPPS float64   `json:"throughput_pps"`
			Flows         []struct {
				From, To  string
				Delivered float64
				DelayMS   struct{ Mean, P95 float64 } `json:"delay_ms"`
			}
		}
	}
	check(json.Unmarshal(need(os.ReadFile(filepath.Join(folder, "summary.json"))), &summary))
	// The restart cut the repetition short, so its first run was made twice.
	if all := db.Query("overhear", "SELECT * FROM run"); len(all) != 3 || all[0]["superseded"] != true {
		t.Errorf("%v", all)
	}
	for _, run := range summary.Runs {
		want, ofRun := run.Flows[0], fmt.Sprintf(" WHERE run = '%s' AND time > '%s'", run.ID, run.MeasuredFrom.Format(time.RFC3339Nano))
		flows, runs := db.Query("overhear", "SELECT * FROM flow"+ofRun+" AND superseded = false"), db.Query("overhear", "SELECT * FROM run"+ofRun)
		if len(flows) != 1 || len(runs) != 1 {
			t.Fatalf("%s: %v, %v", run.ID, flows, runs)
		}
		if got := flows[0]; got["from"] != want.From || got["to"] != want.To || got["campaign"] != summary.Name || got["algorithm"] != run.Algorithm || got["tier"] != "lab" ||
			got["delivered"] != want.Delivered || got["delay_p95_ms"] != want.DelayMS.P95 || runs[0]["throughput_pps"] != run.ThroughputPPS || want.Delivered == 0 {
			t.Errorf("got %v, want %+v", got, run)
		}
		traffic := db.Query("overhear", "SELECT * FROM traffic"+ofRun)
		var delivered, delay float64
		for _, second := range traffic {
			delivered, delay = delivered+second.Number("delivered"), delay+second.Number("delivered")*second.Number("delay_ms")
		}
		if len(traffic) != seconds || delivered != want.Delivered || math.Abs(delay/delivered-want.DelayMS.Mean) > 0.01 {
			t.Errorf("%s: %d seconds with %g packets and a delay of %g ms; want %+v", run.ID, len(traffic), delivered, delay/delivered, want)
		}
	}
}

func expectLinks(t *testing.T, db *influxtest.Server, nodes []string) {
	found := map[string]int{}
	for _, link := range db.Query("overhear", "SELECT * FROM link") {
		from, to := slices.Index(nodes, link["from"].(string)), slices.Index(nodes, link["to"].(string))
		switch p := link.Number("p"); {
		case from < 0 || to < 0:
			t.Fatalf("a name has changed: %v", link)
		case from+to == 2 && (link["p"] != 0.0 || link["etx"] != nil || link["signal_dbm"] != nil):
			t.Errorf("a dead link: %v", link)
		case from+to == 2:
			found["dead"]++
		case p > 0 && link["etx"] == 1/p && link.Number("signal_dbm") == heardAtDBm:
			found[link["source"].(string)]++
		}
	}
	for _, busy := range db.Query("overhear", "SELECT * FROM channel") {
		if busy["busy_share"] == 0.25 {
			found["busy in "+busy["source"].(string)]++
		}
	}
	found["health"], found["queue"] = len(db.Query("overhear", "SELECT * FROM health WHERE up = true")), len(db.Query("overhear", "SELECT * FROM queue"))
	for _, kind := range []string{"dead", "monitor", "run", "busy in monitor", "busy in run", "health", "queue"} {
		if found[kind] == 0 {
			t.Errorf("no point of %q among %v", kind, found)
		}
	}
}

// expectGrafanaHasData runs each panel's query, with the variables that Grafana would put in.
func expectGrafanaHasData(t *testing.T, db *influxtest.Server) {
	var dashboard struct {
		Panels []struct {
			Title   string
			Targets []struct{ Query string }
		}
	}
	check(json.Unmarshal(need(os.ReadFile("../../../docs/grafana.json")), &dashboard))
	variables := strings.NewReplacer("$timeFilter", "time > now() - 1h", "$__interval", "1m", "$node", ".*", "$tier", "lab")
	for _, panel := range dashboard.Panels {
		rows := db.Query("overhear", variables.Replace(panel.Targets[0].Query))
		// A lab's equipment does not change, and its machine may have no sensor.
		if len(rows) == 0 && panel.Title != "Changes of equipment" && panel.Title != "Temperature" {
			t.Errorf("the panel %q is empty", panel.Title)
		}
	}
}
