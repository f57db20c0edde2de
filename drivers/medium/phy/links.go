package phy

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// ModelName is a [Model] as a spec names it.
type ModelName string

// The models.
const (
	Graph ModelName = "graph"
	SINR  ModelName = "sinr"
)

// Propagation says how a link table becomes losses and sensing.
type Propagation struct {
	// Model says what becomes of frames that overlap under DCF. The zero value is Graph.
	Model ModelName `json:"model,omitempty"`
	// Sensing is for SINR. Site, unless it is 0, takes the seed's place in deciding what the table does not tell.
	Sensing Sensing `json:"sensing,omitempty"`
	Site    uint64  `json:"-"`
	// SenseThreshold is the least p, at the table's lowest rate, at which a link
	// is sensed and collides. A weaker one only delivers.
	SenseThreshold float64 `json:"sense_threshold"`
	// Burst is the mean length of a link's outages in a Gilbert-Elliott model.
	// With 0, every frame is lost independently.
	Burst time.Duration `json:"burst_ns,omitempty"`
	// Correlation is the share of frames whose receivers all get the same luck.
	Correlation float64 `json:"correlation,omitempty"`
	// AnyRate also carries frames at rates that the table or the PHY lacks, with the losses of the table's nearest.
	AnyRate bool `json:"-"`
	// NoCarrierSense lists nodes that sense no other's frames, so they defer to none, and no collision harms what they receive.
	NoCarrierSense []mesh.NodeID `json:"-"`
}

// Links decides who would hear a frame if nobody else were sending.
type Links struct {
	config    Propagation
	ratesMbps []float64
	table     *mesh.Table
	graphs    []*mesh.Graph // one for each rate
	sensing   *mesh.Graph
	lastSeen  map[linkAtRate]linkState
	rng       *rand.Rand
}

type linkAtRate struct {
	from, to mesh.NodeID
	rateMbps float64
}

type linkState struct {
	at drivers.Time
	up bool
}

// NewLinks returns the links of a table, for frames at the given rates.
func NewLinks(table *mesh.Table, ratesMbps []float64, config Propagation, rng *rand.Rand) (*Links, error) {
	l := &Links{config: config, ratesMbps: ratesMbps, table: table, lastSeen: map[linkAtRate]linkState{}, rng: rng}
	return l, l.SetTable(table)
}

// SetTable replaces the links from the next frame on. The nodes stay the same.
func (l *Links) SetTable(table *mesh.Table) error {
	if table.Len() != l.table.Len() {
		return fmt.Errorf("the new table has %d nodes, but the medium has %d", table.Len(), l.table.Len())
	}
	graphs := make([]*mesh.Graph, len(l.ratesMbps))
	for i, rate := range l.ratesMbps {
		if measured := table.Rates(); l.config.AnyRate && len(measured) > 0 {
			rate = slices.MinFunc(measured, func(a, b float64) int { return cmp.Compare(math.Abs(a-rate), math.Abs(b-rate)) })
		}
		var err error
		if graphs[i], err = table.At(rate); err != nil {
			return err
		}
	}
	l.table, l.graphs, l.sensing = table, graphs, table.Sensing(l.config.SenseThreshold)
	if len(l.config.NoCarrierSense) > 0 {
		l.sensing = mesh.NewGraph(table.Len(), slices.DeleteFunc(table.Links(), func(link mesh.Link) bool {
			return link.RateMbps != append(table.Rates(), 0)[0] || link.P < l.config.SenseThreshold || slices.Contains(l.config.NoCarrierSense, link.To)
		}))
	}
	return nil
}

// Table returns the present link table.
func (l *Links) Table() *mesh.Table { return l.table }

// Sensing returns the links that are strong enough to be sensed.
func (l *Links) Sensing() *mesh.Graph { return l.sensing }

// At returns the links at one of the configured rates.
func (l *Links) At(rateMbps float64) *mesh.Graph {
	return l.graphs[slices.Index(l.ratesMbps, rateMbps)]
}

// Draw appends the nodes that a broadcast reaches.
func (l *Links) Draw(now drivers.Time, from mesh.NodeID, rateMbps float64, dst []mesh.NodeID) []mesh.NodeID {
	return l.DrawAmong(now, from, rateMbps, l.At(rateMbps).Out(from), dst)
}

// DrawAmong is Draw for a frame that travels on the given links only.
func (l *Links) DrawAmong(now drivers.Time, from mesh.NodeID, rateMbps float64, links []mesh.Edge, dst []mesh.NodeID) []mesh.NodeID {
	// One draw for all receivers correlates them and leaves each link's p as it is.
	together := l.config.Correlation > 0 && l.rng.Float64() < l.config.Correlation
	var draw float64
	for i, link := range links {
		if i == 0 || !together {
			draw = l.rng.Float64()
		}
		heard := draw < link.P
		if l.config.Burst > 0 {
			heard = l.advanceBursty(now, linkAtRate{from, link.Node, rateMbps}, link.P, draw)
		}
		if heard {
			dst = append(dst, link.Node)
		}
	}
	return dst
}

// advanceBursty samples a Gilbert-Elliott link in continuous time. It delivers
// everything while up, which is a share p of the time, and nothing while down.
// Such a chain forgets its state at the rate 1/(p·burst).
func (l *Links) advanceBursty(now drivers.Time, link linkAtRate, p, draw float64) bool {
	chanceUp := p
	if last, ok := l.lastSeen[link]; ok && p < 1 {
		memory := math.Exp(-float64(now-last.at) / (p * float64(l.config.Burst)))
		chanceUp = p * (1 - memory)
		if last.up {
			chanceUp += memory
		}
	}
	up := draw < chanceUp
	l.lastSeen[link] = linkState{now, up}
	return up
}
