package summary

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"github.com/overhear-testbed/overhear/experiments/internal/record"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

// Swept keys stand between these. None of the names is a key of the spec that can be swept.
var (
	runColumns  = []string{"run", "tier", "algorithm", "repetition"}
	flowColumns = []string{
		"flow", "from", "to", "hops", "etx", "eotx", "offered", "delivered", "corrupt", "duplicates", "throughput_pps",
		"delay_mean_ms", "delay_p50_ms", "delay_p95_ms", "delay_p99_ms", "longest_gap_s", "starved", "stalled", "unaccounted",
		"optimum_pps", "single_path_optimum_pps", "mean_hops", "stable",
	}
)

// WriteFlowsCSV writes a row for each flow of each run that counts. What is undefined is an empty cell.
func (s *Summary) WriteFlowsCSV(w io.Writer) error {
	out := csv.NewWriter(w)
	var keys []string
	for _, swept := range s.campaign.Sweep {
		keys = append(keys, textfile.EscapeCell(swept.Key))
	}
	if err := out.Write(slices.Concat(runColumns, keys, flowColumns)); err != nil {
		return err
	}
	for _, run := range s.Runs {
		if !run.Counts() {
			continue
		}
		point := s.campaign.Points[run.PointIndex]
		cells := []string{textfile.EscapeCell(run.ID), textfile.EscapeCell(string(run.Tier)), textfile.EscapeCell(run.Algorithm), strconv.Itoa(run.Repetition)}
		for _, swept := range s.campaign.Sweep {
			cells = append(cells, valueCell(point.Values[swept.Key]))
		}
		stable := []string{""}
		if run.Stable != nil {
			stable[0] = valueCell(*run.Stable)
		}
		for index, flow := range run.Flows {
			if err := out.Write(slices.Concat(cells, flowCells(index, flow, point.DurationS), stable)); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}

func flowCells(index int, flow record.Flow, durationS float64) []string {
	count := func(n int64) string { return strconv.FormatInt(n, 10) }
	return []string{
		strconv.Itoa(index), textfile.EscapeCell(flow.From), textfile.EscapeCell(flow.To),
		strconv.Itoa(flow.Hops), numberCell(&flow.ETX), numberCell(&flow.EOTX),
		count(flow.Offered), count(flow.Delivered), count(flow.Corrupt), count(flow.Duplicates), numberCell(&flow.ThroughputPPS),
		numberCell(flow.DelayMS.Mean), numberCell(flow.DelayMS.P50), numberCell(flow.DelayMS.P95), numberCell(flow.DelayMS.P99),
		numberCell(&flow.LongestGapS), valueCell(flow.Starved), valueCell(stalled(flow, durationS)), count(flow.Fates.Unaccounted),
		numberCell(flow.OptimumPPS), numberCell(flow.SinglePathOptimumPPS), numberCell(flow.MeanHops),
	}
}

func numberCell(x *float64) string {
	if x == nil {
		return ""
	}
	return strconv.FormatFloat(*x, 'f', -1, 64)
}

func valueCell(value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case string:
		return textfile.EscapeCell(value)
	case bool:
		// The one spelling that R, pandas and spreadsheets all take for a truth value.
		if value {
			return "TRUE"
		}
		return "FALSE"
	}
	return show.Value(value)
}
