package outbox

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/influx"
	"github.com/overhear-testbed/overhear/controller/internal/influxtest"
	"github.com/overhear-testbed/overhear/experiments/series"
)

// newer answers writes as the source of InfluxDB 2 (http/write_handler.go) and
// 3 (V2WriteApiError) does. Its field v is a float, and it takes at most 64 KiB.
type newer struct {
	version int
	stored  map[string]bool
	calls   int
}

func (n *newer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	refuse := func(status int, code, message string) {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(map[string]string{"code": code, "message": message})
	}
	n.calls++
	body := string(need(io.ReadAll(r.Body)))
	conflicts := strings.Count(body, `v="`)
	switch {
	case n.version == 2 && r.FormValue("org") == "":
		refuse(http.StatusBadRequest, "invalid", "Please provide either orgID or org")
		return
	case n.version == 3 && strings.Contains(r.FormValue("bucket"), " "):
		refuse(http.StatusBadRequest, "invalid", "db name error: invalid character in database or rp name: must be ASCII, containing only letters, numbers, underscores, or hyphens")
		return
	case len(body) > 64<<10:
		refuse(http.StatusRequestEntityTooLarge, "request too large", "max request size (65536 bytes) exceeded")
		return
	case n.version == 3 && conflicts > 0:
		refuse(http.StatusBadRequest, "invalid", "write buffer error: parsing for line protocol failed")
		return
	}
	for line := range strings.Lines(body) {
		if !strings.Contains(line, `v="`) {
			n.stored[line] = true
		}
	}
	if conflicts == 0 {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	refuse(http.StatusUnprocessableEntity, "unprocessable entity", fmt.Sprint("failure writing points to database: partial write: field type conflict: ",
		`input field "v" on measurement "k" is type string, already exists as type float dropped=`, conflicts))
}

// numbered returns points of which those from 100 on, at each step, have a field of the wrong type.
func numbered(count, step int) (points []series.Point) {
	for i := range count {
		p := series.Point{Kind: "k", Time: time.Unix(int64(i), 0), Fields: map[string]any{"v": 0.5}}
		if i >= 100 && i%step == 0 {
			p.Fields["v"] = "text"
		}
		points = append(points, p)
	}
	return points
}

// drain opens the outbox for a target, adds the points, and tries to send all that waits.
func drain(t *testing.T, path string, target influx.Target, points []series.Point) State {
	client := need(influx.New(target))
	defer client.Close()
	o := need(Open(path, client, slog.New(slog.DiscardHandler)))
	o.Add(points)
	_ = o.Drain(t.Context()) // the state has the outcome
	return need(need(o.State()), o.Close())
}

func TestOnlyALineAtFaultIsGivenUp(t *testing.T) {
	t.Setenv("INFLUX_ORG", "")
	for version, wrong := range map[int]influx.Target{2: {}, 3: {Bucket: "my testbed"}} {
		db := &newer{version: version, stored: map[string]bool{}}
		server := httptest.NewServer(db)
		defer server.Close()
		path := filepath.Join(t.TempDir(), File)
		wrong.URL = server.URL
		s := drain(t, path, wrong, numbered(12_000, 5000))
		if advice := map[int]string{2: "--org", 3: "--bucket"}[version]; s.Points != 12_000 || s.Lost != 0 || db.calls != 1 || !strings.Contains(fmt.Sprint(s.SendFailure), advice) {
			t.Errorf("version %d, set up wrongly: %+v after %d calls", version, s, db.calls)
		}
		s = drain(t, path, influx.Target{URL: server.URL, Org: "lab"}, nil)
		if s.Points != 0 || s.Lost != 2 || len(db.stored) != 11_998 || s.SendFailure != nil {
			t.Errorf("version %d, set right: %+v, and %d points stored", version, s, len(db.stored))
		}
	}
}

func TestARealServerLosesOnlyTheLinesAtFault(t *testing.T) {
	db := influxtest.Start(t)
	target := influx.Target{URL: db.URL, TokenFile: db.TokenFile}
	if s := drain(t, filepath.Join(t.TempDir(), File), target, numbered(1000, 100)); s.Points != 0 || s.Lost != 9 || !strings.Contains(s.Loss, "field type conflict") {
		t.Errorf("got %+v", s)
	}
	client := need(influx.New(target))
	defer client.Close()
	var count string
	need(0, client.Query(t.Context(), "SELECT count(v) FROM k", nil, func(s influx.Series) error {
		count = string(s.Values)
		return nil
	}))
	if count != "[[0,991]]" {
		t.Errorf("it holds %s", count)
	}
}

func TestPointsLostToAFullDiskAreRemembered(t *testing.T) {
	path := filepath.Join(t.TempDir(), File)
	open := func() *Outbox { return need(Open(path, nil, slog.New(slog.DiscardHandler))) }
	expect := func(o *Outbox, when string, waiting, lost int64) {
		t.Helper()
		if s := need(o.State()); s.Points != waiting || s.Lost != lost || time.Since(s.LastLoss) > time.Minute || !strings.Contains(s.Loss, "full") {
			t.Errorf("%s: %+v", when, s)
		}
	}
	o := open()
	o.db.SetMaxOpenConns(1) // the limit is a connection's
	need(o.db.Exec("PRAGMA max_page_count = 1"))
	o.Add(numbered(5000, 5000))
	expect(o, "with no room for points", 0, 5000)
	need(o.db.Exec("CREATE TEMP TRIGGER full BEFORE UPDATE ON totals BEGIN SELECT RAISE(ABORT, 'disk is full'); END"))
	o.Add(numbered(3, 5000))
	expect(o, "with no room for the count", 0, 5003)
	need(o.db.Exec("DROP TRIGGER full; PRAGMA max_page_count = 100000"))
	o.Add(numbered(7, 5000))
	expect(o, "with room again", 7, 5003)
	need(0, o.Close())
	o = open()
	expect(o, "after a restart", 7, 5003)
	need(0, o.Close())
}
