package report

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/overhear-testbed/overhear/internal/show"
)

func (r *campaignResults) claims() []section {
	if len(r.Claims) == 0 {
		return nil
	}
	t := &table{Head: []string{"Setting", "n", "Estimate", "Verdict"}, Notes: []string{
		"A claim is reproduced if its whole 95% interval is within its bounds, and not reproduced if none of it is. " +
			"A delay is judged over the stable pairs, if they are the most. Where flows starve, utility is judged by the wins.",
	}}
	for i, f := range r.Claims[:min(len(r.Claims), maxTableRows)] {
		row := tableRow{Name: cmp.Or(r.PointName(f.PointIndex), "as in the spec"), Cells: []cell{{Text: strconv.Itoa(f.N)}, newCell(f.EstimateText()), newCell(f.VerdictText())}}
		if r.StartsClaim(i) {
			row.Group = fmt.Sprintf("%s (%s)", show.Text(f.Says), f.Test())
		}
		t.Rows = append(t.Rows, row)
	}
	if text := r.MultiplicityText(); text != "" {
		t.Notes = append(t.Notes, text)
	}
	t.foldIfCut(maxTableRows, len(r.Claims))
	return []section{{Title: "Claims", Table: t}}
}
