package results

import "testing"

func TestOnlyAFlowWithSomethingToDeliverStarves(t *testing.T) {
	for name, c := range map[string]struct {
		flow    Flow
		starved bool
	}{
		"no arrival":                       {Flow{RatePPS: 0.1}, false},
		"its only packet is under way":     {Flow{RatePPS: 0.1, Offered: 1, Fates: Fates{Held: 1}}, false},
		"its only packet is lost":          {Flow{RatePPS: 0.1, Offered: 1}, true},
		"its packets are stuck":            {Flow{RatePPS: 0.1, Offered: 3, Fates: Fates{Held: 3}}, true},
		"a tunnel that nobody uses":        {Flow{Intermittent: true}, false},
		"a saturated source, never served": {Flow{}, true},
		"a switched source, stuck":         {Flow{Intermittent: true, Fates: Fates{Held: 64}}, true},
	} {
		c.flow.Starved = true
		stored := Run{Flows: []Flow{c.flow}}
		if got := stored.Judged(30).Flows[0].Starved; got != c.starved || !stored.Flows[0].Starved {
			t.Errorf("%s: starved is %v, and %v in the original", name, got, stored.Flows[0].Starved)
		}
	}
}

func TestLostPacketsAreThoseOfTheDurationThatNeverArrive(t *testing.T) {
	dropped := func(n int64) map[string]int64 { return map[string]int64{"retry_limit": n} }
	for name, c := range map[string]struct {
		drops     int64
		delivered int64
		fates     Fates
		want      int64
	}{
		"still queued":            {0, 60, Fates{Held: 40}, 0},
		"queued and dropped":      {5, 60, Fates{Held: 35, Dropped: dropped(5)}, 5},
		"refused in the warmup":   {0, 98, Fates{Held: 2, Refused: 70}, 0},
		"dropped in both":         {4, 96, Fates{Dropped: dropped(9)}, 4},
		"only copies dropped":     {30, 99, Fates{Held: 1}, 0},
		"more left by the warmup": {1, 103, Fates{Dropped: dropped(1)}, 0},
		"vanished":                {0, 93, Fates{Unaccounted: 7}, 7},
	} {
		run := Run{Drops: dropped(c.drops), Flows: []Flow{{Offered: 100, Delivered: c.delivered, Fates: c.fates}}}
		if got := run.Lost(); got != c.want {
			t.Errorf("%s: %d lost, want %d", name, got, c.want)
		}
	}
}

// At 50 packets/s and a delay of a second, 50 are under way.
func TestPacketsUnderWayAreNotDueUnlessQueuesMayGrow(t *testing.T) {
	flow := Flow{Offered: 1000, Delivered: 950, ThroughputPPS: 50, DelayMS: Delay{P99: new(1000.0)}, Fates: Fates{Held: 50}}
	for stable, want := range map[*bool]int64{new(true): 950, new(false): 1000, nil: 1000} {
		if got := (&Run{Stable: stable}).Due(&flow); got != want {
			t.Errorf("%d are due, want %d", got, want)
		}
	}
}
