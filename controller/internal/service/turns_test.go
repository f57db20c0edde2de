package service_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/controller/remote"
)

var ab, cd = []string{"a", "b"}, []string{"c", "d"}

func atPower(dBm int, duration string) map[string]any {
	return map[string]any{"duration": duration, "radio": map[string]int{"tx_power_dbm": dBm}}
}

func TestACancelledCampaignLeavesTheAirFirstEvenWhenItCannotBeReached(t *testing.T) {
	t.Parallel()
	bed, air := startApart(t, "a", "b", "c", "d")
	cable := labtest.LayCable(t, bed, "a")
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: time.Hour}).start()
	first, second := s.submit(campaign(ab, atPower(1, "1h"))), s.submit(campaign(cd, atPower(2, "500ms")))
	s.awaitTraffic(first)
	s.awaitReason(second, "shares channel 6 with campaign 1")

	cable.Cut(true)
	need(s.Cancel(t.Context(), first))
	time.Sleep(3 * time.Second)
	if a, b := s.entry(first), s.entry(second); a.State != remote.Stopping || b.State != remote.Waiting {
		t.Errorf("while a may still be sending, they are %s and %s", a.State, b.State)
	}
	// Nor does a restart forget it.
	s.stop()
	s.start()
	cable.Cut(false)
	s.await(first, remote.Cancelled)
	s.await(second, remote.Done)
	air.expectApart(t)
}

func TestPrioritiesStartTimesAndRecurrence(t *testing.T) {
	t.Parallel()
	bed, _ := startLab(t, line(1, ab...))
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: time.Hour}).start()
	gate := need(s.Reserve(t.Context(), remote.Booking{LengthS: 3600})).ID
	s.await(gate, remote.Running)
	with := func(terms remote.Terms) int64 {
		sent := campaign(ab, nil)
		sent.Terms = terms
		return s.submit(sent)
	}
	tomorrow := with(remote.Terms{Priority: 9, NotBefore: time.Now().Add(24 * time.Hour)})
	low, high := with(remote.Terms{Key: "k"}), with(remote.Terms{Priority: 5})
	if again := with(remote.Terms{Key: "k"}); again != low {
		t.Errorf("a request that was sent again made number %d", again)
	}
	need(s.Cancel(t.Context(), gate))
	if a, b := s.await(high, remote.Done), s.await(low, remote.Done); a.Ended.After(b.Started) || s.entry(tomorrow).State != remote.Waiting {
		t.Errorf("%+v\n%+v", a, b)
	}

	sent := campaign(ab, nil)
	sent.Cron = "@every 1s"
	recurring := s.submit(sent)
	eventually(t, "two repeats", func() bool { return s.status().Recent[1].Parent == recurring })
	need(s.Cancel(t.Context(), recurring))
	eventually(t, "the last repeat", func() bool { return len(s.status().Queue) == 1 })
	if e := s.entry(recurring + 2); e.State != remote.Done || e.Submitted.Before(s.entry(recurring+1).Ended.Add(-time.Second)) {
		t.Errorf("repeats piled up: %+v", e)
	}
}

func TestAReservationKeepsCampaignsAndSweepsOffUntilItExpires(t *testing.T) {
	t.Parallel()
	bed, air := startApart(t, "a", "b", "c", "d")
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: time.Second}).start()
	held := s.await(need(s.Reserve(t.Context(), remote.Booking{Nodes: []string{"a"}, Channels: []int{36}, LengthS: 5})).ID, remote.Running)
	id := s.submit(campaign(ab, nil))
	s.awaitReason(id, "shares node a with reservation 1")
	eventually(t, "a sweep of the others", func() bool { return air.usedSince(held.Started, "c") })
	s.await(id, remote.Done)
	for _, u := range air.log() {
		if u.node == "a" && u.until.After(held.Started.Add(time.Millisecond)) && u.from.Before(held.Started.Add(5*time.Second)) {
			t.Errorf("the reserved node was used: %+v", u)
		}
	}
	if e := s.entry(held.ID); e.State != remote.Done || e.Message != "expired" {
		t.Errorf("%+v", e)
	}
}

func TestASilentNodeIsAProblemUntilItIsDrained(t *testing.T) {
	t.Parallel()
	bed, air := startLab(t, line(1, "a", "b", "c"))
	cable := labtest.LayCable(t, bed, "a")
	cable.Cut(true)
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: time.Second}).start()
	metrics := s.get("/metrics")
	for _, want := range []string{`overhear_problems{kind="silent_node"} 1`, `overhear_problems{kind="low_disk"} 0`, `overhear_node_up{node="a"} 0`, `overhear_node_up{node="b"} 1`} {
		if !strings.Contains(metrics, want+"\n") {
			t.Errorf("the metrics lack %s", want)
		}
	}
	if got := s.problems(); got != "silent_node a" {
		t.Errorf("the problems are %q", got)
	}
	// The campaign waits instead of failing, and holds up no other.
	needsA := s.submit(campaign(ab, nil))
	s.awaitReason(needsA, "a is silent")
	s.await(s.submit(campaign([]string{"b", "c"}, nil)), remote.Done)

	need(s.Drain(t.Context(), remote.Drain{Node: "a", Reason: "new card"}))
	if got := s.problems(); got != "" {
		t.Errorf("once it is drained, the problems are %q", got)
	}
	cable.Cut(false)
	eventually(t, "a to answer", func() bool { return s.status().Nodes[0].Up })
	back := time.Now()
	eventually(t, "a sweep", func() bool { return s.status().LastSweep.After(back) })
	if s.awaitReason(needsA, "a is drained"); air.usedSince(time.Time{}, "a") {
		t.Error("the drained node was used")
	}
	need(s.Drain(t.Context(), remote.Drain{Node: "a"}))
	s.await(needsA, remote.Done)
}

func TestACampaignWaitsForAControllerThatHasItsNodes(t *testing.T) {
	t.Parallel()
	bed, _ := startLab(t, line(1, ab...))
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: time.Hour}).start()
	// This may meet the first sweep, which is waited for.
	byHand := need(controller.Open(bed.Path))
	check(byHand.Reserve(t.Context(), t.TempDir(), nil))
	id := s.submit(campaign(ab, nil))
	s.awaitReason(id, "in use")
	byHand.Close()
	s.await(id, remote.Done)
}

func TestABrokenTestbedFileIsAProblemAndNoMore(t *testing.T) {
	t.Parallel()
	bed, _ := startLab(t, line(1, ab...))
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: time.Second}).start()
	check(os.WriteFile(bed.Path, []byte("nodes: ["), 0o600))
	eventually(t, "the problem", func() bool { return s.problems() == "server" })
	check(bed.Write(bed.Path))
	eventually(t, "its end", func() bool { return s.problems() == "" })
	eventually(t, "both in the log", func() bool {
		log := s.get("/events")
		return strings.Contains(log, "a problem opened: "+bed.Path) && strings.Contains(log, "this problem closed")
	})
}
