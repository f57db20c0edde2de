package run

// KernelReport is one node's part in a run in which the kernel forwarded.
type KernelReport struct {
	// Version is that of what chose the routes.
	Version  string            `json:"version"`
	Settings map[string]string `json:"settings"`
	// These are the kernel's counts of the unicast frames that it sent, the protocol's own among
	// them. A frame that Failed got no ACK on any try. What the driver does not tell is nil.
	Frames  *int64 `json:"frames"`
	Retries *int64 `json:"retries"`
	Failed  *int64 `json:"failed"`
}

// ProgramReport is what a program on one node has left.
type ProgramReport struct {
	Name string `json:"name"`
	// Role is "daemon", "source" or "sink".
	Role       string            `json:"role"`
	Version    string            `json:"version,omitempty"`
	Parameters map[string]string `json:"parameters,omitempty"`
	// Log is the end of all that it printed.
	Log     string             `json:"log"`
	Metrics map[string]float64 `json:"metrics,omitempty"`
}
