package service_test

import (
	"context"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/remote"
)

// storedRuns maps the content of each run's file to its path.
func storedRuns(stateDir, folder string) map[string]string {
	runs := map[string]string{}
	for _, path := range need(filepath.Glob(filepath.Join(stateDir, "results", "*", folder, "*.json"))) {
		runs[string(need(os.ReadFile(path)))] = path
	}
	return runs
}

func TestTwentyKillsLoseNothingAndOverlapNothing(t *testing.T) {
	t.Parallel()
	const kills, campaigns = 20, 10
	bed, air := startApart(t, "a", "b", "c", "d")
	s := newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: 4 * time.Second})
	random := rand.New(rand.NewPCG(1, 2))
	// The first two may run side by side. The third shares the first's air, and the fourth a node with each.
	kinds := []struct {
		nodes   []string
		channel int
	}{{[]string{"a", "b"}, 1}, {[]string{"c", "d"}, 11}, {[]string{"c", "d"}, 4}, {[]string{"b", "c"}, 6}}

	var accepted []int64
	finished, caughtRunning := map[string]bool{}, 0
	for kill := range kills {
		s.spawn()
		life, end := context.WithCancel(t.Context())
		var submitting sync.WaitGroup
		moment, born := time.Duration(random.Int64N(int64(1500*time.Millisecond))), time.Now()
		if kind := kinds[len(accepted)%len(kinds)]; len(accepted) < campaigns {
			submitting.Go(func() {
				sent := campaign(kind.nodes, map[string]any{
					"algorithms": []string{"etx", "exor"}, "repetitions": 2, "duration": "200ms", "radio": map[string]int{"channel": kind.channel, "tx_power_dbm": kill + 1},
				})
				if e, err := s.Submit(life, sent); err == nil {
					accepted = append(accepted, e.ID)
				}
			})
		}
		// A kill comes during the submission, soon after the start, or once a campaign has a radio.
		switch kill % 5 {
		case 1:
			moment /= 100
		case 0, 2, 3:
			submitting.Wait()
			eventually(t, "a run", func() bool {
				return slices.ContainsFunc(air.log(), func(u use) bool { return u.power > 0 && u.from.After(born) }) || len(s.status().Queue) == 0
			})
		}
		time.Sleep(moment)
		s.stop()
		killed := time.Now()
		end()
		submitting.Wait()
		for content := range storedRuns(s.options.StateDir, "runs") {
			finished[content] = true
		}
		if slices.ContainsFunc(air.log(), func(u use) bool { return u.power > 0 && u.until.After(killed) }) {
			caughtRunning++
		}
	}

	s.spawn()
	eventually(t, "an empty queue", func() bool { return len(s.status().Queue) == 0 })
	for _, e := range s.status().Recent {
		if !slices.Contains(accepted, e.ID) {
			accepted = append(accepted, e.ID) // its answer was lost
		}
	}
	for _, id := range accepted {
		if e := s.entry(id); e.State != remote.Done || e.Finished != 4 || len(need(filepath.Glob(s.results(id, "runs", "*.json")))) != 4 {
			t.Errorf("%+v", e)
		}
	}
	kept, aside := storedRuns(s.options.StateDir, "runs"), storedRuns(s.options.StateDir, "superseded")
	for content := range finished {
		if kept[content] == "" && aside[content] == "" {
			t.Errorf("this finished run is gone: %s", content)
		}
	}
	sideBySide := air.expectApart(t)
	t.Logf("%d campaigns accepted; %d kills with a radio open; %d runs finished before a kill, %d of them superseded; %d uses side by side", len(accepted), caughtRunning, len(finished), len(aside), sideBySide)
	if len(accepted) < campaigns/2 || caughtRunning < 3 || len(finished) == 0 || sideBySide == 0 {
		t.Error("the kills did not meet the cases that they are meant to")
	}
}
