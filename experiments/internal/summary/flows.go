package summary

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

// WriteFlowsCSV writes a row for each flow of each run that counts. What is undefined is an empty cell.
func (s *Summary) WriteFlowsCSV(w io.Writer) error {
	out := csv.NewWriter(w)
	// No other column has the name of a key that can be swept.
	head := []string{"run", "tier", "algorithm", "repetition"}
	for _, swept := range s.campaign.Sweep {
		head = append(head, valueCell(swept.Key))
	}
	robust := s.campaign.OwnPoints() < len(s.campaign.Points)
	if robust {
		head = append(head, results.SensingKey)
	}
	head = append(head, "flow", "from", "to")
	for _, metric := range results.FlowMetrics {
		head = append(head, string(metric))
	}
	_ = out.Write(head) // out keeps its first error
	for _, run := range s.Runs {
		cells := []string{valueCell(run.ID), valueCell(string(run.Tier)), valueCell(run.Algorithm), strconv.Itoa(run.Repetition)}
		for _, swept := range s.campaign.Sweep {
			cells = append(cells, valueCell(s.campaign.Points[run.PointIndex].Values[swept.Key]))
		}
		if robust {
			cells = append(cells, valueCell(s.campaign.Points[run.PointIndex].Sensing))
		}
		for i := 0; i < len(run.Flows) && run.Counts(); i++ {
			flow := &run.Flows[i]
			row := append(slices.Clip(cells), strconv.Itoa(i), valueCell(flow.From), valueCell(flow.To))
			for _, value := range run.FlowFigures(flow) {
				row = append(row, figureCell(value))
			}
			_ = out.Write(row)
		}
	}
	out.Flush()
	return out.Error()
}

// figureCell writes numbers without an exponent.
func figureCell(value any) string {
	switch value := value.(type) {
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	case int64:
		return strconv.FormatInt(value, 10)
	}
	return valueCell(value)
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
