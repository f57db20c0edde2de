// Package remote is the HTTP API of a shared testbed: its JSON, and a client.
// Outside scripts use the routes too, so fields are only ever added. It knows
// nothing of how the server works.
package remote

import "time"

// DefaultAddress is where a server listens unless it is told otherwise.
const DefaultAddress = "127.0.0.1:7448"

// Kind says what an entry of the queue is.
type Kind string

// The kinds of entry.
const (
	Campaign Kind = "campaign"
	// Recurring never runs itself, and adds a campaign each time it is due.
	Recurring Kind = "recurring"
	// Reservation keeps nodes free for work by hand.
	Reservation Kind = "reservation"
)

// State says how far an entry has come.
type State string

// The states of an entry. The last three are final.
const (
	Waiting State = "waiting"
	Running State = "running"
	// Stopping is cancelled, but perhaps still on the air.
	Stopping  State = "stopping"
	Done      State = "done"
	Failed    State = "failed"
	Cancelled State = "cancelled"
)

// Ended reports whether the state is final.
func (s State) Ended() bool { return s == Done || s == Failed || s == Cancelled }

// Entry is something in the queue, or that has been.
type Entry struct {
	ID       int64  `json:"id"`
	Kind     Kind   `json:"kind"`
	Name     string `json:"name"`
	User     string `json:"user"`
	Priority int    `json:"priority"`
	State    State  `json:"state"`
	// Message says why it waits, or how it ended.
	Message  string   `json:"message"`
	Nodes    []string `json:"nodes"`
	Channels []int    `json:"channels"`

	Submitted time.Time `json:"submitted"`
	NotBefore time.Time `json:"not_before,omitzero"`
	Started   time.Time `json:"started,omitzero"`
	Ended     time.Time `json:"ended,omitzero"`
	// LengthS is a reservation's length, or the network time of all of a campaign's runs.
	LengthS float64 `json:"length_s"`
	// Cron is a recurring entry's schedule, and Parent the one that added a campaign.
	Cron   string `json:"cron,omitempty"`
	Parent int64  `json:"parent,omitempty"`
	// Window has the hours of each day to which a campaign keeps.
	Window string `json:"window,omitempty"`

	Runs     int `json:"runs"`
	Finished int `json:"finished"`
	// ThroughputPPS is that of a running campaign's last second.
	ThroughputPPS *float64 `json:"throughput_pps,omitempty"`
	// Notes are only in the answer to a submission.
	Notes []string `json:"notes,omitempty"`
}

// Terms say when an entry may start.
type Terms struct {
	// Priority is from -100 to 100, and the highest goes first.
	Priority  int       `json:"priority"`
	NotBefore time.Time `json:"not_before,omitzero"`
	// Key, if set, makes it safe to send the request again: it adds one entry at most.
	Key string `json:"key,omitempty"`
}

// Submission is the body of POST /api/campaigns.
type Submission struct {
	Terms
	// File names the spec in errors, and the campaign unless the spec does.
	File string `json:"file"`
	Spec string `json:"spec"`
	// Tables holds each link table and trace under its path, exactly as the spec writes it.
	Tables map[string]string `json:"tables"`
	Cron   string            `json:"cron,omitempty"`
	Window string            `json:"window,omitempty"`
}

// Booking is the body of POST /api/reservations.
type Booking struct {
	Terms
	// Nodes and Channels are by default all nodes, and the testbed's channel.
	Nodes    []string `json:"nodes"`
	Channels []int    `json:"channels"`
	LengthS  float64  `json:"length_s"`
	Purpose  string   `json:"purpose"`
}

// Drain is the body of POST /api/drain.
type Drain struct {
	Node string `json:"node"`
	// Reason is empty to put the node back in service.
	Reason string `json:"reason"`
}

// Status is the answer to GET /api/status.
type Status struct {
	Format  int       `json:"format"`
	Version string    `json:"version"`
	Time    time.Time `json:"time"`
	// Problems is empty if all is well.
	Problems []Problem `json:"problems"`
	// Queue holds the entries that have not ended, in the order of their turns, and Recent the last that have.
	Queue  []Entry `json:"queue"`
	Recent []Entry `json:"recent"`
	Nodes  []Node  `json:"nodes"`
	// Events are the last of the log, the newest first.
	Events []Event `json:"events"`
	// LastSweep is when the monitor last measured the links.
	LastSweep time.Time `json:"last_sweep,omitzero"`
	// Export is nil without InfluxDB.
	Export *Export `json:"export"`
}

// The kinds of problem.
const (
	SilentNode          = "silent_node"
	BadRadio            = "radio"
	UnderVoltage        = "under_voltage"
	LowDisk             = "low_disk"
	ExpiringCertificate = "certificate"
	ExportBacklog       = "export_backlog"
	ExportLoss          = "export_loss"
	MonitorFailure      = "monitor"
	StuckCampaign       = "campaign"
	ServerFailure       = "server"
)

// ProblemKinds lists them all.
func ProblemKinds() []string {
	return []string{SilentNode, BadRadio, UnderVoltage, LowDisk, ExpiringCertificate, ExportBacklog, ExportLoss, MonitorFailure, StuckCampaign, ServerFailure}
}

// Problem needs somebody's attention.
type Problem struct {
	Kind string `json:"kind"`
	// Node is empty for one of the controller's.
	Node    string `json:"node,omitempty"`
	Message string `json:"message"`
	// Subject tells apart the problems of one kind and node, whose messages change as they last.
	Subject string `json:"-"`
}

// The kinds of event.
const (
	AgentRestarted = "restart"
	NodeSilent     = "silent"
	NodeReturned   = "returned"
	TriedAgain     = "retry"
	ProblemOpened  = "opened"
	ProblemClosed  = "closed"
	PoolChanged    = "pool"
)

// Event is something that happened to the testbed.
type Event struct {
	Time time.Time `json:"time"`
	// Node is nil for one of the controller's.
	Node *string `json:"node"`
	Kind string  `json:"kind"`
	What string  `json:"what"`
}

// NewEvent takes "" for no node.
func NewEvent(at time.Time, node, kind, what string) Event {
	e := Event{Time: at.UTC().Truncate(time.Millisecond), Kind: kind, What: what}
	if node != "" {
		e.Node = &node
	}
	return e
}

// Where is the node, or else the controller.
func (e Event) Where() string {
	if e.Node == nil {
		return "controller"
	}
	return *e.Node
}

// Node is an agent as it was last seen. What is nil is unknown.
type Node struct {
	Name string `json:"name"`
	Up   bool   `json:"up"`
	// Trouble says why it cannot take part in a run, and is empty if it can.
	Trouble  string    `json:"trouble"`
	LastSeen time.Time `json:"last_seen,omitzero"`
	// Drained is the reason why it is out of service, or empty.
	Drained string `json:"drained"`

	Tier    string `json:"tier"`
	Version string `json:"version"`
	Adapter string `json:"adapter"`

	UptimeS            *float64  `json:"uptime_s"`
	Load               *float64  `json:"load"`
	TemperatureC       *float64  `json:"temperature_c"`
	ResidentBytes      *int64    `json:"resident_bytes"`
	FreeBytes          *int64    `json:"free_bytes"`
	UnderVoltage       *bool     `json:"under_voltage"`
	CertificateExpires time.Time `json:"certificate_expires,omitzero"`
}

// Export is how far behind InfluxDB is.
type Export struct {
	WaitingPoints int64     `json:"waiting_points"`
	WaitingBytes  int64     `json:"waiting_bytes"`
	Oldest        time.Time `json:"oldest,omitzero"`
	// LostPoints counts those that were ever given up.
	LostPoints int64 `json:"lost_points"`
}

// Role is what a token may do. Each may do all that those before it may.
type Role string

// The roles.
const (
	Viewer Role = "viewer"
	User   Role = "user"
	Admin  Role = "admin"
)

// Token lets a user in.
type Token struct {
	ID      int64     `json:"id"`
	User    string    `json:"user"`
	Role    Role      `json:"role"`
	Created time.Time `json:"created,omitzero"`
	// Secret is only in the answer that creates it.
	Secret string `json:"secret,omitempty"`
}

// Revocation is the body of POST /api/tokens/revoke. It names one token, or all of a user's.
type Revocation struct {
	ID   int64  `json:"id,omitempty"`
	User string `json:"user,omitempty"`
}

// Error is the answer to a request that failed.
type Error struct {
	Status  int    `json:"-"`
	Message string `json:"error"`
}

func (e *Error) Error() string { return e.Message }
