package spec

import (
	"cmp"
	"math"

	"github.com/overhear-testbed/overhear/internal/document"
)

// Topology has either a file or a generator.
type Topology struct {
	Source      `json:"-"`
	File        string       `json:"file,omitempty" help:"A link table, relative to the spec."`
	Generate    *Generator   `json:"generate,omitempty" help:"A generated network, whose nodes are n1, n2, ..."`
	Capacity    float64      `json:"capacity,omitempty" above:"0" max:"100000" help:"Gives every link this capacity, in packets per second, whatever the table says."`
	MaxCapacity float64      `json:"max_capacity,omitempty" above:"0" max:"100000" help:"Scales the table's capacities so that the largest is this, in packets per second."`
	Speed       float64      `json:"speed,omitempty" above:"0" max:"1000000" help:"How many times faster than recorded a table over time is replayed. By default 1."`
	Propagation *Propagation `json:"propagation,omitempty" help:"How a file of SNRs or positions becomes links at each rate of 802.11a/g."`
}

// Propagation has the fields and defaults of mesh.Propagation.
type Propagation struct {
	Source     `json:"-"`
	FrameBytes int     `json:"frame_bytes" default:"1000" min:"200" max:"4095" help:"The length of frame for which delivery is derived."`
	FadingDB   float64 `json:"fading_db" default:"0" min:"0" max:"20" help:"The standard deviation of a link's SNR from frame to frame."`
	SNRAt1mDB  float64 `json:"snr_at_1m_db" default:"64" min:"0" max:"200" help:"For positions: the SNR one metre from a sender."`
	Exponent   float64 `json:"exponent" default:"3" min:"1" max:"10" help:"For positions: the SNR falls by ten times this many dB for each tenfold distance."`
}

// Finish implements [document.Finisher].
func (t *Topology) Finish(*document.Decoder) error {
	if t.Has("file") == t.Has("generate") {
		return t.At("generate").Errorf("topology needs either file or generate, as in {file: links.csv} or {generate: {kind: line, nodes: 5}}")
	}
	if t.Has("generate") {
		if err := t.forbid("applies only to a file of SNRs or positions", "propagation"); err != nil {
			return err
		}
	}
	if t.Has("capacity") {
		return t.forbid("cannot stand beside capacity, which makes all links equal; keep one", "max_capacity")
	}
	return nil
}

// The kinds of generator.
const (
	Line     = "line"
	Grid     = "grid"
	Diamond  = "diamond"
	Random   = "random"
	Grown    = "grown"
	Hole     = "hole"
	Barriers = "barriers"
)

// Generator describes a network. The keys of its kind are all set, and no others.
type Generator struct {
	Source     `json:"-"`
	Kind       string   `json:"kind" required:"true" choices:"line,grid,diamond,random,grown,hole,barriers" help:"The shape. Each repetition draws its own random or grown network."`
	Nodes      int      `json:"nodes" min:"2" max:"10000" help:"The number of nodes. By default 5 in a line, 9 in a grid, 7 in a diamond, 9 with a hole, 16 with barriers, and otherwise 20."`
	P          float64  `json:"p" default:"0.8" above:"0" max:"1" help:"The delivery probability between neighbours."`
	SkipP      *float64 `json:"skip_p,omitempty" kinds:"line" default:"0" min:"0" max:"1" help:"The delivery probability between nodes that have one between them."`
	Rows       int      `json:"rows,omitempty" kinds:"grid" min:"1" max:"10000" help:"By default, the grid is as square as the number of nodes allows."`
	Columns    int      `json:"columns,omitempty" kinds:"grid" min:"1" max:"10000" help:"Nodes are numbered row by row."`
	DiagonalP  *float64 `json:"diagonal_p,omitempty" kinds:"grid,barriers" default:"0" min:"0" max:"1" help:"The delivery probability between diagonal neighbours."`
	BarrierP   *float64 `json:"barrier_p,omitempty" kinds:"barriers" min:"0" max:"1" help:"The delivery probability between neighbours with a wall between them. By default, a quarter of p."`
	Size       int      `json:"size,omitempty" kinds:"hole" min:"1" max:"9993" help:"The nodes in the hole: nodes less seven. By default 2."`
	Relays     int      `json:"relays,omitempty" kinds:"diamond" min:"1" max:"9998" help:"The nodes between n1 and the last: nodes less two."`
	LastHopP   float64  `json:"last_hop_p,omitempty" kinds:"diamond" above:"0" max:"1" help:"The delivery probability between a relay and the last node. By default, p."`
	Neighbours float64  `json:"neighbours,omitempty" kinds:"random" above:"0" max:"9999" help:"The mean number of neighbours. By default 6, or all other nodes if they are fewer."`
	EdgeP      float64  `json:"edge_p,omitempty" kinds:"random,grown" above:"0" max:"1" help:"The delivery probability at the edge of range, to which it falls from p. By default, p."`
}

// Varies reports whether each repetition draws another network.
func (g *Generator) Varies() bool { return g != nil && (g.Kind == Random || g.Kind == Grown) }

// Finish implements [document.Finisher].
func (g *Generator) Finish(*document.Decoder) error {
	switch g.Kind {
	case Line:
		g.Nodes = cmp.Or(g.Nodes, 5)
		return nil
	case Grid:
		return g.finishGrid()
	case Diamond:
		return g.finishDiamond()
	case Hole:
		return g.finishHole()
	case Barriers:
		return g.finishBarriers()
	}
	g.Nodes, g.EdgeP = cmp.Or(g.Nodes, 20), cmp.Or(g.EdgeP, g.P)
	if g.Kind == Random {
		g.Neighbours = cmp.Or(g.Neighbours, float64(min(6, g.Nodes-1)))
	}
	if g.EdgeP > g.P {
		return g.At("edge_p").Errorf("edge_p is %v, but cannot exceed p, which is %v", g.EdgeP, g.P)
	}
	return nil
}

func (g *Generator) finishGrid() error {
	switch {
	case g.Nodes == 0:
		g.Rows = cmp.Or(g.Rows, g.Columns, 3)
		g.Columns = cmp.Or(g.Columns, g.Rows)
		g.Nodes = g.Rows * g.Columns
	case g.Rows == 0 && g.Columns == 0:
		g.Rows = int(math.Sqrt(float64(g.Nodes)))
		for g.Nodes%g.Rows != 0 {
			g.Rows--
		}
	case g.Rows == 0:
		g.Rows = max(1, g.Nodes/g.Columns)
	}
	g.Columns = cmp.Or(g.Columns, max(1, g.Nodes/g.Rows))
	if g.Rows*g.Columns != g.Nodes {
		return g.At("nodes").Errorf("nodes is %d, but a grid of %d by %d has %d; give only rows and columns", g.Nodes, g.Rows, g.Columns, g.Rows*g.Columns)
	}
	return nil
}

func (g *Generator) finishDiamond() error {
	g.Nodes = cmp.Or(g.Nodes, cmp.Or(g.Relays, 5)+2)
	g.Relays, g.LastHopP = cmp.Or(g.Relays, max(1, g.Nodes-2)), cmp.Or(g.LastHopP, g.P)
	if g.Relays+2 != g.Nodes {
		return g.At("nodes").Errorf("nodes is %d, but a diamond with relays: %d has %d, counting its two ends", g.Nodes, g.Relays, g.Relays+2)
	}
	return nil
}

func (g *Generator) finishHole() error {
	const outside = 7
	g.Nodes = cmp.Or(g.Nodes, cmp.Or(g.Size, 2)+outside)
	if g.Size = cmp.Or(g.Size, max(1, g.Nodes-outside)); g.Size+outside != g.Nodes {
		return g.At("nodes").Errorf("nodes is %d, but the network with a hole of size %d has %d; give only size", g.Nodes, g.Size, g.Size+outside)
	}
	return nil
}

func (g *Generator) finishBarriers() error {
	const nodes = 16
	g.Nodes, g.BarrierP = cmp.Or(g.Nodes, nodes), cmp.Or(g.BarrierP, new(g.P/4))
	switch {
	case g.Nodes != nodes:
		return g.At("nodes").Errorf("nodes is %d, but the grid with barriers always has %d", g.Nodes, nodes)
	case *g.BarrierP > g.P:
		return g.At("barrier_p").Errorf("barrier_p is %v, but cannot exceed p, which is %v", *g.BarrierP, g.P)
	}
	return nil
}
