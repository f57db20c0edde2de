package record

// Event is a moment at which the spec changes something, from the end of the warmup.
type Event struct {
	AtS float64 `json:"at_s"`
	// What is for people, and its words may change.
	What string `json:"what"`
}

// Recovery is how a flow fared from an event to the next: see run.Recovery.
type Recovery struct {
	AtS float64 `json:"at_s"`
	// TookS is nil if the flow did not get back to a quarter of BeforePPS.
	TookS     *float64 `json:"took_s"`
	BeforePPS float64  `json:"before_pps"`
	AfterPPS  float64  `json:"after_pps"`
}
