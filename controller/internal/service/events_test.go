package service_test

import (
	"bytes"
	"context"
	"encoding/json"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/daemon"
	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/influxtest"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/controller/remote"
)

// startRestartable returns a lab of a and b, and what replaces the agent of a at once. Its port stays open, so it is never silent.
func startRestartable(t *testing.T) (bed *testbed.Testbed, restart func()) {
	var config daemon.Config
	bed = labtest.Start(t, line(1, ab...), nil, func(node string, c *daemon.Config) {
		if node == "a" {
			config = *c
		}
	})
	config.StateDir = t.TempDir()
	listener := need(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	socket := need(listener.File())
	bed.Nodes[0].Address = listener.Addr().String()
	check(listener.Close())
	check(bed.Write(bed.Path))
	var serving sync.WaitGroup
	stop := func() {}
	restart = func() {
		stop()
		serving.Wait()
		ctx, cancel := context.WithCancel(context.WithoutCancel(t.Context()))
		stop = cancel
		serving.Go(func() { check(daemon.Serve(ctx, need(net.FileListener(socket)), config)) })
	}
	restart()
	t.Cleanup(func() { stop(); serving.Wait(); check(socket.Close()) })
	return bed, restart
}

// logged counts the events of a kind and place.
func (s *server) logged(kind, where string) (count int) {
	for _, e := range s.status().Events {
		if e.Kind == kind && e.Where() == where {
			count++
		}
	}
	return count
}

func TestTheLogHasEachIncidentOnceAndKeepsIt(t *testing.T) {
	t.Parallel()
	db := influxtest.Start(t)
	target := controller.Influx{URL: db.URL, TokenFile: db.TokenFile}
	bed, restart := startRestartable(t)
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Influx: target, Every: time.Hour}).start()
	awaitLog := func(kind, where string, count int) {
		t.Helper()
		eventually(t, kind+" at "+where, func() bool { return s.logged(kind, where) >= count })
	}
	before := time.Now()
	restart()
	awaitLog(remote.AgentRestarted, "a", 1)
	if e := s.status().Events[slices.IndexFunc(s.status().Events, func(e remote.Event) bool { return e.Kind == remote.AgentRestarted })]; e.Time.Before(before.Add(-time.Millisecond)) || e.Time.After(time.Now()) {
		t.Errorf("it restarted after %v, but the log has %+v", before, e)
	}

	id := s.submit(campaign(ab, map[string]any{"duration": "1h"}))
	s.awaitTraffic(id)
	restart()
	awaitLog(remote.AgentRestarted, "a", 2)
	awaitLog(remote.TriedAgain, "a", 1)

	// What changes while no server runs is logged too, and a problem that lasts through a restart is not logged again.
	s.stop()
	restart()
	cable := labtest.LayCable(t, bed, "b")
	cable.Cut(true)
	s.start()
	awaitLog(remote.TriedAgain, "controller", 1)
	silences := s.logged(remote.NodeSilent, "b")
	need(s.Cancel(t.Context(), id))
	s.stop()
	s.start()
	if links := s.get("/"); s.logged(remote.AgentRestarted, "a") != 3 || silences == 0 || s.logged(remote.NodeSilent, "b") != silences || !strings.Contains(links, "b is silent</td>") {
		t.Errorf("%+v, and the page %s", s.status().Events, links)
	}
	cable.Cut(false)
	awaitLog(remote.NodeReturned, "b", silences)
	s.await(id, remote.Cancelled)
	s.stop()

	file, restored := filepath.Join(t.TempDir(), "backup"), filepath.Join(t.TempDir(), "state")
	check(controller.Backup(t.Context(), s.options.StateDir, "", file))
	need(controller.Restore(file, restored))
	s.options.StateDir = restored
	s.start()
	awaitLog(remote.AgentRestarted, "a", 3)

	// InfluxDB has the same, and a node's history leaves out the others'.
	eventually(t, "the same events on disk and in InfluxDB", func() bool {
		var texts [2]bytes.Buffer
		var reports [2]struct{ Events []remote.Event }
		request := controller.HistoryRequest{Nodes: []string{"b"}, JSON: true}
		check(controller.History(t.Context(), restored, request, &texts[0]))
		check(target.History(t.Context(), request, &texts[1]))
		var lists [2][]string
		for i := range reports {
			check(json.Unmarshal(texts[i].Bytes(), &reports[i]))
			for _, e := range reports[i].Events {
				lists[i] = append(lists[i], e.Where()+e.Time.String()+e.Kind+e.What)
			}
			slices.Sort(lists[i])
		}
		return len(lists[0]) >= 3 && slices.Equal(lists[0], lists[1]) && lists[0][0][0] == 'b' && lists[0][len(lists[0])-1][0] == 'c'
	})
}

func TestTheLastSweepOutlastsARestartAndAReservation(t *testing.T) {
	t.Parallel()
	s := idleServer(t)
	eventually(t, "a sweep", func() bool { return !s.status().LastSweep.IsZero() })
	s.await(need(s.Reserve(t.Context(), remote.Booking{LengthS: 3600})).ID, remote.Running)
	links := func() string {
		_, table, _ := strings.Cut(s.get("/"), `id="links"`)
		return table
	}
	swept, before := s.status().LastSweep, links()
	s.stop()
	if s.start(); !s.status().LastSweep.Equal(swept) || links() != before || !strings.Contains(before, `"p there">1.00<`) {
		t.Errorf("%s became %s", before, links())
	}
}
