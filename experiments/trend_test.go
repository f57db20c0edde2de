package experiments

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// slowed is a floor on which one algorithm's frames go at half the rate.
type slowed struct {
	*floor
	algorithm string
}

func (s slowed) Run(ctx context.Context, scenario Scenario, observer Observer) (*Outcome, error) {
	if scenario.Algorithm.Algorithm().Name == s.algorithm {
		scenario.Medium.RateMbps = 5.5
	}
	return s.floor.Run(ctx, scenario, observer)
}

func TestThirtyNightsNameTheOneOnWhichAnAlgorithmShifted(t *testing.T) {
	var folders []string
	synctest.Test(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 1))
		c := written(t, lineOfThree, knownLinks, "algorithms: [etx, more]\nflows: [{from: n1, to: n3}]\nduration: 1s\nrepetitions: 1")
		for night := 1; night <= 30; night++ {
			time.Sleep(time.Until(time.Date(2026, time.March, night, 2, 0, 0, 0, time.UTC)))
			bed := slowed{floor: &floor{air: strings.ReplaceAll(withShortcut, "0.8", fmt.Sprint(0.77+0.06*random.Float64())), version: "v1"}}
			if night >= 18 {
				bed.algorithm, bed.version = "more", "v2"
			}
			folders = append(folders, t.TempDir())
			must(c.Run(t.Context(), Options{Folder: folders[night-1], Runner: bed}))
		}
		// The order of pooling does not matter.
		pool := t.TempDir()
		must(Report(t.Context(), folders[20:], ReportOptions{Folder: pool}))
		got := must(Report(t.Context(), folders[:20], ReportOptions{Folder: pool}))
		trend := got.summary.Trend
		if shifts := trend.Shifts; len(shifts) != 1 || shifts[0].Algorithm != "more" || shifts[0].Relative || shifts[0].Earliest.Day() != 18 || shifts[0].Latest.Day() != 18 {
			t.Errorf("the shifts are %+v", shifts)
		}
		// Four links of 1 and two of about 0.8.
		if p := *trend.Sittings[29].MeanP; p < 0.92 || p > 0.945 || fmt.Sprint(trend.Changes) != "[{2026-03-18 02:00:00 +0000 UTC n1 agent v1 v2}]" {
			t.Errorf("the mean p is %g, and the changes %v", p, trend.Changes)
		}
		page := must(os.ReadFile(got.ReportPath))
		if !strings.Contains(string(page), "With the sitting of 2026-03-18 02:00 UTC, throughput (packets/s) of more shifted") {
			t.Error("the report does not name the night")
		}
		if steady := must(Report(t.Context(), folders[:17], ReportOptions{})).summary.Trend; len(steady.Shifts) > 0 || steady.Sittings[0].MeanP == nil {
			t.Errorf("before that night, %+v", steady)
		}
	})
}

func TestAQueuedCampaignGivesUpItsTurnBetweenWindows(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := written(t, lineOfThree, knownLinks, endToEnd, "duration: 50m\nrepetitions: 5")
		bed := &floor{air: withShortcut}
		options := Options{Folder: t.TempDir(), Runner: bed, Window: "01:00-03:00 UTC", Queued: &Queued{Entry: 7, Campaign: 9}}
		var waits []string
		got, err := c.Run(t.Context(), options)
		for closed, ok := errors.AsType[*WindowClosed](err); ok && !bed.reserved; closed, ok = errors.AsType[*WindowClosed](err) {
			waits = append(waits, closed.Opens.Format("2 15:04"))
			time.Sleep(time.Until(closed.Opens))
			got, err = c.Run(t.Context(), options)
		}
		var sittings []int
		for _, run := range runsOf(t, must(got, err)) {
			sittings = append(sittings, run.Sitting)
		}
		if got := fmt.Sprint(waits, sittings); got != "[1 01:00 2 01:00 3 01:00] [1 1 2 2 3]" {
			t.Errorf("got %s", got)
		}
	})
}
