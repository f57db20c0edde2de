package queue

import (
	"database/sql"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/overhear-testbed/overhear/controller/remote"
)

var noon = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)

func need[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func entry(id int64, state remote.State, nodes string, channel int) Entry {
	return Entry{Entry: remote.Entry{ID: id, Kind: remote.Campaign, State: state, Nodes: strings.Split(nodes, ""), Channels: []int{channel}, LengthS: 600}}
}

func started(open []Entry, c Conditions) (ids []int64) {
	c.Now = noon
	start, _ := Decide(open, c)
	for _, e := range start {
		ids = append(ids, e.ID)
	}
	return ids
}

func TestChannelsOverlapAsTheirFrequenciesDo(t *testing.T) {
	for channels, want := range map[[2]int]bool{{1, 6}: false, {1, 5}: true, {11, 14}: false, {12, 14}: true, {36, 40}: false, {36, 38}: true, {13, 15}: false} {
		if overlap(channels[0], channels[1]) != want || overlap(channels[1], channels[0]) != want {
			t.Errorf("%v", channels)
		}
	}
}

func TestTurns(t *testing.T) {
	running, large, small, apart := entry(1, remote.Running, "ab", 1), entry(2, remote.Waiting, "abcd", 6), entry(3, remote.Waiting, "cd", 11), entry(4, remote.Waiting, "ef", 36)
	booked := func(in time.Duration) Entry {
		e := entry(5, remote.Waiting, "c", 48)
		e.Kind, e.NotBefore = remote.Reservation, noon.Add(in)
		return e
	}
	for name, c := range map[string]struct {
		open       []Entry
		conditions Conditions
		want       []int64
	}{
		"a small one does not pass a large one":     {[]Entry{running, large, small, apart}, Conditions{}, []int64{4}},
		"unless that waits for a drained node":      {[]Entry{running, large, small, apart}, Conditions{Unfit: map[string]string{"a": "is drained"}}, []int64{3, 4}},
		"a lab takes one at a time":                 {[]Entry{small, apart}, Conditions{OneMedium: true}, []int64{3}},
		"none runs into a reservation":              {[]Entry{small, apart, booked(5 * time.Minute)}, Conditions{}, []int64{4}},
		"but one that ends before it may start":     {[]Entry{small, booked(time.Hour)}, Conditions{}, []int64{3}},
		"a full disk holds all but reservations up": {[]Entry{small, booked(0)}, Conditions{Hold: "full"}, []int64{5}},
	} {
		if got := started(c.open, c.conditions); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestAnyQueueEmptiesWithoutAnOverlap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var open []Entry
		for id := range int64(rapid.IntRange(1, 12).Draw(t, "entries")) {
			open = append(open, entry(id, remote.Waiting, rapid.StringMatching("a?b?c?d?e?f?").Draw(t, "nodes"), rapid.IntRange(1, 13).Draw(t, "channel")))
		}
		for len(open) > 0 {
			var running []Entry
			ids := started(open, Conditions{})
			for i, e := range open {
				if !slices.Contains(ids, e.ID) && e.State != remote.Running {
					continue
				}
				for _, other := range running {
					if strings.ContainsAny(strings.Join(e.Nodes, ""), strings.Join(other.Nodes, "")) || max(e.Channels[0]-other.Channels[0], other.Channels[0]-e.Channels[0]) < 5 {
						t.Fatalf("%+v runs beside %+v", e, other)
					}
				}
				open[i].State, running = remote.Running, append(running, e)
			}
			if len(running) == 0 {
				t.Fatalf("nothing of %+v runs", open)
			}
			ending := rapid.SampledFrom(running).Draw(t, "ending").ID
			open = slices.DeleteFunc(open, func(e Entry) bool { return e.ID == ending })
		}
	})
}

func openQueue(t *testing.T) *Queue {
	q := need(Open(filepath.Join(t.TempDir(), File)))
	t.Cleanup(func() { _ = q.Close() })
	return q
}

func TestMissedTimesCountAsOneAndFailuresShow(t *testing.T) {
	q, e := openQueue(t), entry(0, remote.Waiting, "ab", 1)
	e.Kind, e.Cron, e.NotBefore = remote.Recurring, "CRON_TZ=UTC 0 2 * * *", noon
	id := need(q.Add(e, "", []byte("parcel"))).ID
	for _, days := range []int{5, 6} {
		need(0, q.Repeat(need(q.Get(id)), noon.AddDate(0, 0, days)))
	}
	open := need(q.Open())
	if len(open) != 2 || !open[0].NotBefore.Equal(time.Date(2026, time.March, 8, 2, 0, 0, 0, time.UTC)) || string(need(q.Parcel(open[1]))) != "parcel" {
		t.Fatalf("%+v", open)
	}
	need(0, q.End(open[1].ID, remote.Failed, "why", noon))
	failed := need(q.FailedRepeats())
	need(0, q.Cancel(id, "somebody", noon))
	if len(failed) != 1 || len(need(q.FailedRepeats())) != 0 {
		t.Errorf("%+v", failed)
	}
}

func TestACancellationIsNeverUndone(t *testing.T) {
	q := openQueue(t)
	id := need(q.Add(entry(0, remote.Waiting, "ab", 1), "", nil)).ID
	need(q.Start(id, noon))
	need(0, q.Cancel(id, "somebody", noon))
	need(0, q.SetBack(id, "silent", noon))
	if need(q.Start(id, noon)) || need(q.Get(id)).State != remote.Stopping {
		t.Error("it runs again")
	}
	need(0, q.End(id, remote.Failed, "silent", noon))
	if e := need(q.Get(id)); e.State != remote.Cancelled || e.Message != "cancelled by somebody" {
		t.Errorf("%+v", e)
	}
}

func TestTheQueueHasALimit(t *testing.T) {
	q, e := openQueue(t), entry(0, remote.Waiting, "ab", 1)
	need(0, q.db.Update(func(tx *sql.Tx) error {
		for range MaxOpen {
			need(0, insert(tx, &e, ""))
		}
		return nil
	}))
	if _, err := q.Add(e, "", nil); !strings.Contains(fmt.Sprint(err), "the limit") {
		t.Error(err)
	}
}

func TestSessionsExpire(t *testing.T) {
	q := openQueue(t)
	session := need(q.SignIn(need(q.AddToken("u", remote.User, NewSecret(), noon)).ID, noon))
	if need(q.TokenOfSession(session, noon.AddDate(0, 0, 29))) == nil || need(q.TokenOfSession(session, noon.AddDate(0, 0, 31))) != nil {
		t.Error("it does not last 30 days")
	}
}

func FuzzNextTime(f *testing.F) {
	for _, seed := range []string{"0 2 * * *", "@every 1ms", "TZ=", "CRON_TZ=../../x 1 1 1 1 1", "*/0 * * * *", "@every -1h", "TZ=UTC\t@daily"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, schedule string) {
		if next, err := NextTime(schedule, noon); err == nil && !next.After(noon) {
			t.Error(next)
		}
	})
}

func TestAWindowHoldsNobodyUpAndBoundsATurn(t *testing.T) {
	nightly, other := entry(1, remote.Waiting, "ab", 6), entry(2, remote.Waiting, "ab", 6)
	nightly.Window, nightly.LengthS = "21:00-07:00 UTC", 1e6
	if got := started([]Entry{nightly, other}, Conditions{}); !slices.Equal(got, []int64{2}) {
		t.Errorf("at noon, %v start", got)
	}
	// A campaign of many days still ends its turn before a reservation that follows its window.
	other.Kind, other.NotBefore = remote.Reservation, noon.Add(2*time.Hour)
	for hours, want := range map[string]int{"11:00-13:00 UTC": 1, "11:00-15:00 UTC": 0} {
		if nightly.Window = hours; len(started([]Entry{nightly, other}, Conditions{})) != want {
			t.Errorf("in %s, not %d start", hours, want)
		}
	}
}
