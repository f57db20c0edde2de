package service_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/influxtest"
	"github.com/overhear-testbed/overhear/controller/remote"
)

// hours is a window that opens and closes so long from now.
func hours(opens, closes time.Duration) string {
	now := time.Now().UTC()
	return now.Add(opens).Format("15:04") + "-" + now.Add(closes).Format("15:04") + " UTC"
}

func TestACampaignOutsideItsWindowHoldsNobodyUp(t *testing.T) {
	t.Parallel()
	s := idleServer(t)
	within := func(window string, changes map[string]any) remote.Submission {
		sent := campaign(ab, changes)
		sent.Window = window
		return sent
	}
	closed := s.submit(within(hours(5*time.Hour, 6*time.Hour), nil))
	// This window is open, but has no room left for a repetition.
	closing := s.submit(within(hours(-5*time.Hour, 30*time.Minute), map[string]any{"duration": "1h"}))
	s.await(s.submit(within(hours(-time.Hour, time.Hour), nil)), remote.Done)
	s.stop()
	s.start().awaitReason(closed, "waits for the window that opens at")
	if e := s.entry(closing); e.State != remote.Waiting || (time.Until(e.NotBefore)-19*time.Hour).Abs() > 5*time.Minute || e.Finished > 0 || s.logged(remote.TriedAgain, "controller") > 0 {
		t.Errorf("%+v", e)
	}
	for want, sent := range map[string]remote.Submission{"is not like 21:00-07:00": within("nights", nil), "is never split": within("01:00-02:00", map[string]any{"duration": "2h"})} {
		_, err := s.Submit(t.Context(), sent)
		expectRefusal(t, err, http.StatusBadRequest, want)
	}
}

func TestARecurringCampaignIsPooledAndAddsNoSeries(t *testing.T) {
	t.Parallel()
	db := influxtest.Start(t)
	target := controller.Influx{URL: db.URL, TokenFile: db.TokenFile}
	bed, air := startLab(t, line(1, ab...))
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Influx: target, Every: time.Hour}).start()
	sent := campaign(ab, map[string]any{"survey_frames": 25})
	sent.Cron = "@every 1s"
	recurring := s.submit(sent)
	awaitRuns := func(count int) {
		eventually(t, fmt.Sprint(count, " runs"), func() bool {
			return len(need(filepath.Glob(s.results(recurring, "runs", "*.json")))) >= count
		})
	}
	awaitRuns(1)
	air.mu.Lock()
	air.firmware = "2.0"
	air.mu.Unlock()
	awaitRuns(len(s.status().Recent) + 2)
	need(s.Cancel(t.Context(), recurring))
	eventually(t, "the last repeat", func() bool { return len(s.status().Queue) == 0 && s.status().Export.WaitingPoints == 0 })

	page := s.get(fmt.Sprintf("/campaigns/%d/report", recurring))
	var pooled struct {
		Runs  []struct{ Entry int64 }
		Trend struct {
			Sittings []struct {
				MeanP float64 `json:"mean_p"`
			}
			Changes []struct{ Node, What, After string }
		}
	}
	check(json.Unmarshal(need(os.ReadFile(s.results(recurring, "summary.json"))), &pooled))
	made := len(need(filepath.Glob(filepath.Join(s.options.StateDir, "results", "*", "runs", "*.json")))) - len(pooled.Runs)
	if trend := pooled.Trend; len(pooled.Runs) != made || len(trend.Sittings) != made || trend.Sittings[0].MeanP < 0.5 || fmt.Sprint(trend.Changes) != "[{a firmware 2.0} {b firmware 2.0}]" ||
		!strings.Contains(page, "Link quality by sitting") {
		t.Errorf("of %d runs, the pool has %+v", made, pooled)
	}

	// The query is that of docs/influxdb.md. Sending the pool too adds nothing.
	need(target.Export(t.Context(), s.results(recurring), nil))
	counted := 0.0
	for _, night := range db.Query("overhear", `SELECT count("throughput_pps") FROM "run" WHERE "status" = 'ok' AND "superseded" = false AND time > now() - 30d
		GROUP BY "entry", "algorithm", time(1d, 12h) fill(none) tz('Europe/Rome')`) {
		if counted += night.Number("count"); night["entry"] != fmt.Sprint(recurring) {
			t.Errorf("%v", night)
		}
	}
	ofSecond := db.Query("overhear", fmt.Sprintf(`SELECT * FROM flow WHERE "entry" = '%d' AND "campaign_id" = %d`, recurring, recurring+2))
	if series := db.Query("overhear", "SHOW SERIES FROM run, flow, traffic"); int(counted) != made || len(series) != 3 || len(ofSecond) != 1 {
		t.Errorf("%g of %d runs in the series %v, and the second's flows %v", counted, made, series, ofSecond)
	}
}

func TestCampaignsThatCannotBeMixedBeginANewPool(t *testing.T) {
	t.Parallel()
	s := idleServer(t)
	sent := campaign(ab, nil)
	sent.Cron = "@every 1s"
	recurring := s.submit(sent)
	eventually(t, "two repeats", func() bool { return len(s.status().Recent) >= 2 })
	need(s.Cancel(t.Context(), recurring))
	eventually(t, "the last repeat", func() bool { return len(s.status().Queue) == 0 })
	// The first is made to look like one from other radios, and the pool is deleted, so that it is made again.
	s.stop()
	first := s.results(recurring+1, "campaign.json")
	check(os.WriteFile(first, []byte(strings.Replace(string(need(os.ReadFile(first))), `"tier": "lab"`, `"tier": "vm"`, 1)), 0o600))
	check(os.RemoveAll(s.results(recurring)))
	page := s.start().get(fmt.Sprintf("/campaigns/%d/report", recurring))
	aside := need(filepath.Glob(filepath.Join(s.results(recurring)+"-before-3-*", "runs", "*.json")))
	if len(aside) != 1 || !strings.Contains(page, "lab, no radio") || s.logged(remote.PoolChanged, "controller") != 1 || s.problems() != "" {
		t.Errorf("%v, %+v", aside, s.status())
	}
}
