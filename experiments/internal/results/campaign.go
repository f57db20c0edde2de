// Package results defines what a campaign stores, measures it from what the nodes
// counted, and holds the one table of metrics. Outside scripts read the stored files,
// so a field may be added but never renamed or given a new meaning. The package knows
// one run at a time, and nothing of files, statistics or how runs are made.
//
// A new metric is a row in metrics.go. If it cannot be worked out from what is stored, it
// also needs a field, set beside its struct: by Fill in run.go, or by flowOf in flow.go.
package results

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// Format is the version that every stored file carries.
const Format = 1

// Campaign is campaign.json: all that is needed to understand the runs.
type Campaign struct {
	Format int          `json:"format"`
	Name   string       `json:"name"`
	Tier   drivers.Tier `json:"tier"`
	// Spec has every default filled in.
	Spec json.RawMessage `json:"spec"`

	// Algorithms are the labels in the spec's order. The first is the baseline.
	Algorithms  []string `json:"algorithms"`
	Repetitions int      `json:"repetitions"`
	// Control is the label under which the spec's baseline runs again, if it does.
	Control string `json:"control,omitempty"`
	// Sweep is in the spec's order, and Points holds every combination of its
	// values, the last key changing fastest. Without a sweep there is one point.
	// After them come those that [Point.Repeats] marks.
	Sweep  []SweepKey `json:"sweep"`
	Points []Point    `json:"points"`
	// Topologies holds the distinct tables of the points' first repetitions.
	Topologies []*mesh.Table `json:"topologies"`
	Claims     []Claim       `json:"claims,omitempty"`
	// Notes say what was assumed, left out or looks unwise.
	Notes []string `json:"notes"`

	Version string    `json:"version"`
	Started time.Time `json:"started"`
	// Grown is when the campaign last grew, and GrownFrom has the digests that its runs' files may bear from before.
	Grown     time.Time `json:"grown,omitzero"`
	GrownFrom []string  `json:"grown_from,omitempty"`
	Machines  []Machine `json:"machines"`
	Radios    []Radio   `json:"radios"`
	// Equipment dates what the nodes had, once a campaign is resumed or pooled: see [Campaign.Inventory].
	Equipment []Equipment `json:"equipment,omitempty"`
	// Shards is the number of parts, if the campaign was run in parts.
	Shards int `json:"shards,omitempty"`
	// Pooled is the number of a testbed's campaigns whose repetitions these are, if several.
	Pooled int `json:"pooled,omitempty"`
	// Origins has the runs that were merged into this folder, or made before it grew: see [Campaign.OriginOf].
	Origins map[string]Origin `json:"origins,omitempty"`
	// LabLinks are those of a lab's medium between the campaign's nodes. They decide what is lost.
	LabLinks *mesh.Table `json:"lab_links,omitempty"`
}

// SpecRepetitions is the number that the spec asks for, which pooling multiplies.
func (c *Campaign) SpecRepetitions() int { return c.Repetitions / max(c.Pooled, 1) }

// OwnPoints counts the points of the spec's own sweep.
func (c *Campaign) OwnPoints() int {
	if first := slices.IndexFunc(c.Points, func(p Point) bool { return p.Repeats != nil }); first >= 0 {
		return first
	}
	return len(c.Points)
}

// SensingKey is the value that a robust campaign adds to the points that repeat its own.
const SensingKey = "medium.sensing"

// SweepKey is a path into the spec and the values it takes.
type SweepKey struct {
	Key    string `json:"key"`
	Values []any  `json:"values"`
}

// Point is one combination of swept values, and the settings that readers of results need.
type Point struct {
	Values map[string]any `json:"values"`
	// Digest changes with anything that decides the point's runs, but for the program.
	Digest string `json:"digest"`
	// Repeats is the index of the point that this one repeats under another sensing.
	Repeats *int `json:"repeats,omitempty"`
	// SameAs has the labels whose runs here are copies, each with the index of the point at which they are made.
	SameAs map[string]int `json:"same_as,omitempty"`
	// Topology is an index into the campaign's. If TopologyVaries, each repetition draws another.
	Topology       int  `json:"topology"`
	TopologyVaries bool `json:"topology_varies"`

	MAC          string  `json:"mac"`
	PHY          string  `json:"phy"`
	RateMbps     float64 `json:"rate_mbps"`
	Signalling   string  `json:"signalling"`
	LinkState    string  `json:"link_state"`
	Scheduler    string  `json:"scheduler,omitempty"`
	Interference string  `json:"interference,omitempty"`
	// Model and Sensing are empty under graph and slotted.
	Model       string `json:"model,omitempty"`
	Sensing     string `json:"sensing,omitempty"`
	PacketBytes int    `json:"packet_bytes"`
	// SizesVary says that PacketBytes is only the longest.
	SizesVary bool    `json:"sizes_vary,omitempty"`
	WarmupS   float64 `json:"warmup_s"`
	DurationS float64 `json:"duration_s"`
}

// Machine is a computer that did some of the runs.
type Machine struct {
	Host string `json:"host"`
	OS   string `json:"os"`
	Arch string `json:"arch"`
	CPUs int    `json:"cpus"`
	// These are set for an agent's machine.
	Node    string `json:"node,omitempty"`
	Kernel  string `json:"kernel,omitempty"`
	Version string `json:"version,omitempty"`
}

// Radio is a kind of emulated radio that the campaign used, or a node's own.
type Radio struct {
	Driver   string `json:"driver"`
	PHY      string `json:"phy"`
	Node     string `json:"node,omitempty"`
	Address  string `json:"address,omitempty"`
	Firmware string `json:"firmware,omitempty"`
	Country  string `json:"country,omitempty"`
}
