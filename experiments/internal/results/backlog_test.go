package results

import (
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
)

func TestStability(t *testing.T) {
	// 200 packets/s for 8 s are 800 in each half, whose root is 28.3.
	busy, light := new(200.0), new(1.0)
	for name, c := range map[string]struct {
		backlog []int64
		drops   map[string]int64
		load    *float64
		want    string
	}{
		"a queue that wanders":          {[]int64{0, 0, 90, 110, 900, 900, 120, 136}, nil, busy, "stable"},
		"a queue that grows":            {[]int64{0, 0, 90, 110, 0, 0, 120, 138}, nil, busy, "unstable"},
		"growth after a long warmup":    {[]int64{2000, 2020, 2040, 2060, 2080, 2100, 2120, 2140}, nil, busy, "unstable"},
		"a queue that drains":           {[]int64{400, 300, 200, 100, 0, 0, 0, 0}, nil, busy, "stable"},
		"a full buffer that spills":     {[]int64{500, 500, 500, 500}, map[string]int64{"queue_full": 4}, busy, "unstable"},
		"one spill in 1,600":            {[]int64{1, 1, 1, 1, 1, 1, 1, 1}, map[string]int64{"queue_full": 1}, busy, "stable"},
		"a third lost on the air":       {[]int64{1, 1, 1, 1}, map[string]int64{"retry_limit": 200, "ttl": 66}, busy, "stable"},
		"packets under way at the end":  {[]int64{0, 0, 0, 3}, nil, light, "stable"},
		"a light flow that never moves": {[]int64{4, 8, 12, 16, 20, 24, 28, 32}, nil, new(4.0), "unstable"},
		"a saturated source":            {[]int64{1, 1, 1, 1}, nil, nil, "open"},
		"too short to have quarters":    {[]int64{1}, nil, light, "open"},
	} {
		queues := Queues{Duration: time.Duration(len(c.backlog)) * time.Second}
		for i, backlog := range c.backlog {
			queues.Add(run.Sample{At: time.Duration(i+1) * time.Second, Backlog: backlog})
		}
		run := Run{LoadPPS: c.load, Drops: c.drops}
		queues.Judge(&run)
		got := "stable"
		if run.Stable == nil {
			got = "open"
		} else if run.Unstable() {
			got = "unstable"
		}
		if got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}
