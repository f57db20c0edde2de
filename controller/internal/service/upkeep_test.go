package service_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/overhear-testbed/overhear/agent/daemon"
	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/controller/internal/monitor"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/pki"
)

func TestCertificatesRenewThemselves(t *testing.T) {
	t.Parallel()
	// Each board has a copy of its file, which the controller cannot reach. All expire in a month.
	boards := t.TempDir()
	bed := labtest.Start(t, line(1, ab...), nil, func(node string, c *daemon.Config) {
		check(pki.Renew(filepath.Dir(filepath.Dir(c.Credentials)), []string{node}, time.Now().AddDate(-3, 1, 0)))
		content := need(os.ReadFile(c.Credentials))
		c.Credentials = filepath.Join(boards, node)
		check(os.WriteFile(c.Credentials, content, 0o400))
	})
	authority := filepath.Join(bed.Certificates, "authority.pem")
	check(os.Rename(authority, authority+".away"))
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: time.Second}).start()
	if got := s.problems(); got != "certificate, certificate a, certificate b" {
		t.Errorf("without the authority's key, the problems are %q", got)
	}
	check(os.Rename(authority+".away", authority))
	eventually(t, "renewal", func() bool { return s.problems() == "" })
	for _, node := range bed.Nodes {
		connection := need(tls.Dial("tcp", node.Address, need(pki.ControllerConfig(bed.Certificates, node.Name))))
		if expires := connection.ConnectionState().PeerCertificates[0].NotAfter; time.Until(expires) < 1000*24*time.Hour {
			t.Errorf("%s still shows a certificate that expires on %v", node.Name, expires)
		}
		check(connection.Close())
	}
	s.await(s.submit(campaign(ab, nil)), remote.Done)
}

func TestABackupOfARunningServerRestoresAll(t *testing.T) {
	t.Parallel()
	s, ctx := idleServer(t), t.Context()
	user := need(s.AddToken(ctx, "user", remote.User))
	done := s.await(s.submit(campaign(ab, nil)), remote.Done)
	running := s.submit(campaign(ab, map[string]any{"duration": "2s"}))
	s.awaitTraffic(running)
	file, restored := filepath.Join(t.TempDir(), "backup"), filepath.Join(t.TempDir(), "state")
	check(controller.Backup(ctx, s.options.StateDir, s.options.TestbedPath, file))
	history, summary := s.get("/api/history?at="+done.Ended.Format(time.RFC3339)), need(os.ReadFile(s.results(done.ID, "summary.json")))
	s.stop()
	check(os.RemoveAll(s.options.StateDir))

	whole := need(os.ReadFile(file))
	check(os.WriteFile(file+".cut", whole[:len(whole)-5], 0o600))
	if _, err := controller.Restore(file+".cut", restored); err == nil || !strings.Contains(err.Error(), "cut short") || len(need(os.ReadDir(restored))) > 0 {
		t.Errorf("a cut backup: %v", err)
	}
	s.options.StateDir, s.options.TestbedPath = restored, filepath.Join(need(controller.Restore(file, restored)), "testbed.yaml")
	if _, err := controller.Restore(file, restored); err == nil || !strings.Contains(err.Error(), "not empty") {
		t.Errorf("a second restore: %v", err)
	}
	var before bytes.Buffer
	check(controller.History(ctx, restored, controller.HistoryRequest{At: done.Ended.Truncate(time.Second).Local(), JSON: true}, &before))
	if history != before.String() {
		t.Errorf("the history was %s, and is %s", history, &before)
	}
	s.start().await(running, remote.Done)

	fetched := filepath.Join(t.TempDir(), "results")
	results := need(need(remote.NewClient(s.url, user.Secret)).Results(ctx, done.ID))
	check(disk.Unpack(results, fetched, 0o700, func(string) error { return results.Close() }))
	var rebuilt bytes.Buffer
	check(need(experiments.Report(ctx, []string{fetched}, experiments.ReportOptions{})).WriteJSON(&rebuilt))
	if !bytes.Equal(rebuilt.Bytes(), summary) {
		t.Error("the fetched results give another summary")
	}
}

func TestTheMonitorAloneMeasuresAndNotesChanges(t *testing.T) {
	t.Parallel()
	bed, air := startLab(t, line(0.6, "a", "b", "c"))
	options := controller.MonitorOptions{TestbedPath: bed.Path, StateDir: t.TempDir()}
	once := func(s controller.Sweep) bool {
		if s.Measured != 6 || s.Heard != 4 {
			t.Errorf("%+v", s)
		}
		return false
	}
	check(controller.Monitor(t.Context(), options, once))
	air.mu.Lock()
	air.firmware = "2.0"
	air.mu.Unlock()
	options.Channel = 11
	check(controller.Monitor(t.Context(), options, once))

	var text bytes.Buffer
	check(controller.History(t.Context(), options.StateDir, controller.HistoryRequest{Nodes: []string{"a"}, JSON: true}, &text))
	var report struct {
		Links []struct {
			From, To string
			Mean     float64
			Signal   *float64 `json:"signal_dbm"`
		}
		Changes []struct{ Node, What, Before, After string }
	}
	check(json.Unmarshal(text.Bytes(), &report))
	sum := 0.0
	for _, link := range report.Links {
		sum += link.Mean
		if linked := link.From == "b" || link.To == "b"; linked && *link.Signal != heardAtDBm || !linked && (link.Mean != 0 || link.Signal != nil) {
			t.Errorf("%+v", link)
		}
	}
	// A busy machine may send only 50 of a turn's 200 frames, which leaves the mean of four links a standard deviation of 0.035.
	if math.Abs(sum/4-0.6) > 0.15 {
		t.Errorf("the mean is %g", sum/4)
	}
	if got := string(need(json.Marshal(report.Changes))); len(report.Links) != 8 ||
		got != `[{"Node":"a","What":"firmware","Before":"1.0","After":"2.0"},{"Node":"a","What":"channel","Before":"6","After":"11"}]` {
		t.Errorf("%d links, and the changes %s", len(report.Links), got)
	}
}

// These two change what all tests share, so they do not run beside them.

func TestLowDiskIsAProblem(t *testing.T) {
	monitor.LowDisk = math.MaxUint64
	t.Cleanup(func() { monitor.LowDisk = 0 })
	if got := idleServer(t).problems(); got != "low_disk" {
		t.Errorf("the problems are %q", got)
	}
}

func TestServeLeavesNoGoroutine(t *testing.T) {
	before := goleak.IgnoreCurrent()
	t.Cleanup(func() { goleak.VerifyNone(t, before) })
	s := idleServer(t)
	s.await(s.submit(campaign(ab, nil)), remote.Done)
	s.awaitTraffic(s.submit(campaign(ab, map[string]any{"duration": "1h"})))
	if err := controller.Serve(context.Background(), controller.ServeOptions{MonitorOptions: s.options, Listen: "127.0.0.1:0"}); err == nil || !strings.Contains(err.Error(), "another serve") {
		t.Errorf("a second server on the folder: %v", err)
	}
}
