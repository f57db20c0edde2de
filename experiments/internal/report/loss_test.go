package report

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// legendEntry finds a swatch's colour, its hatching if it has any, and its name.
var legendEntry = regexp.MustCompile(`fill="(#\w+)"/>(?:<path d="[^"]*" fill="none" stroke="(#\w+)"[^>]*>)?` +
	`<path [^>]*stroke="#2b3544"[^>]*><text [^>]*>(cause \d|other reasons)<`)

func TestACauseHasOneFillThroughoutAReport(t *testing.T) {
	for reasons, wantFills := range map[int]int{3: 3, 8: 6} {
		f := small()
		f.repetitions, f.sweep = 2, []results.SweepKey{{Key: "packet_bytes", Values: []any{100, 200}}}
		c, runs := f.build(t)
		for i := range runs {
			// Losses and drops rank the causes in opposite orders, and the second point lacks one.
			run, fates := &runs[i], &runs[i].Flows[0].Fates
			fates.Accepted, fates.Dropped, run.Drops = 1000, map[string]int64{}, map[string]int64{}
			for reason := run.PointIndex; reason < reasons; reason++ {
				name := fmt.Sprint("cause ", reason)
				fates.Dropped[name], run.Drops[name] = int64(1+reason), int64(100-10*reason)
			}
		}
		page := string(render(t, c, runs))
		says(t, page, "Loss by cause under etx", "Loss by cause<", "Drops by reason")
		fillOf, nameOf := map[string]string{}, map[string]string{}
		for _, entry := range legendEntry.FindAllStringSubmatch(page, -1) {
			fill, name := entry[1]+entry[2], entry[3]
			if other, seen := fillOf[name]; seen && other != fill {
				t.Errorf("of %d reasons, %s is both %s and %s", reasons, name, other, fill)
			}
			fillOf[name], nameOf[fill] = fill, name
		}
		if len(fillOf) != wantFills || len(nameOf) != wantFills {
			t.Errorf("%d reasons have the fills %v, want %d different ones", reasons, fillOf, wantFills)
		}
		// Two charts of the sweep and two of the first point have it.
		if got := strings.Count(page, ">cause 0<"); reasons == 3 && got != 4 {
			t.Errorf("%d legends name a cause that four charts show", got)
		}
	}
}
