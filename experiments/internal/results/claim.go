package results

// Claim is a statement that a campaign tests: that a statistic lies within bounds.
type Claim struct {
	Says      string `json:"says"`
	Statistic string `json:"statistic"`
	Metric    Metric `json:"metric"`
	// Of and Against are labels. A mean has no Against.
	Of      string   `json:"of"`
	Against string   `json:"against,omitempty"`
	Above   *float64 `json:"above"`
	Below   *float64 `json:"below"`
	// Points are indices into the campaign's. The claim is tested at each.
	Points []int `json:"point_indices,omitempty"`
}

// The statistics of a claim.
const (
	Mean       = "mean"
	Ratio      = "ratio"
	Difference = "difference"
	// Wins is the share of repetitions in which Of is the better, and FlowWins that of flows to which it delivers more.
	Wins     = "wins"
	FlowWins = "flow_wins"
)
