package medium

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// channel decides who would hear a frame if nobody else were sending.
type channel struct {
	table     *mesh.Table
	ratesMbps []float64
	graphs    []*mesh.Graph // one for each of ratesMbps
	sensing   *mesh.Graph

	anyRate        bool
	senseThreshold float64
	heedless       []mesh.NodeID
	correlation    float64
	burst          time.Duration
	lastSeen       map[linkAtRate]linkState
	rng            *rand.Rand
}

type linkAtRate struct {
	from, to mesh.NodeID
	rateMbps float64
}

type linkState struct {
	at drivers.Time
	up bool
}

func newChannel(config Config, ratesMbps []float64, rng *rand.Rand) *channel {
	return &channel{
		ratesMbps: ratesMbps, anyRate: config.AnyRate, senseThreshold: config.SenseThreshold, heedless: config.Heedless,
		correlation: config.Correlation, burst: config.Burst,
		lastSeen: map[linkAtRate]linkState{}, rng: rng,
	}
}

func (c *channel) setTable(table *mesh.Table) error {
	graphs := make([]*mesh.Graph, len(c.ratesMbps))
	for i, rate := range c.ratesMbps {
		if measured := table.Rates(); c.anyRate && len(measured) > 0 {
			rate = slices.MinFunc(measured, func(a, b float64) int { return cmp.Compare(math.Abs(a-rate), math.Abs(b-rate)) })
		}
		var err error
		if graphs[i], err = table.At(rate); err != nil {
			return err
		}
	}
	c.table, c.graphs, c.sensing = table, graphs, table.Sensing(c.senseThreshold)
	if len(c.heedless) > 0 {
		c.sensing = mesh.NewGraph(table.Len(), slices.DeleteFunc(table.Links(), func(link mesh.Link) bool {
			return link.RateMbps != append(table.Rates(), 0)[0] || link.P < c.senseThreshold || slices.Contains(c.heedless, link.To)
		}))
	}
	return nil
}

func (c *channel) graph(rateMbps float64) *mesh.Graph {
	return c.graphs[slices.Index(c.ratesMbps, rateMbps)]
}

// draw appends the nodes that a broadcast reaches.
func (c *channel) draw(now drivers.Time, f *frame, dst []mesh.NodeID) []mesh.NodeID {
	return c.drawAmong(now, f, c.graph(f.tx.RateMbps).Out(f.from), dst)
}

func (c *channel) drawAmong(now drivers.Time, f *frame, links []mesh.Edge, dst []mesh.NodeID) []mesh.NodeID {
	// One draw for all receivers correlates them and leaves each link's p as it is.
	together := c.correlation > 0 && c.rng.Float64() < c.correlation
	var luck float64
	for i, link := range links {
		if i == 0 || !together {
			luck = c.rng.Float64()
		}
		heard := luck < link.P
		if c.burst > 0 {
			heard = c.advanceBursty(now, linkAtRate{f.from, link.Node, f.tx.RateMbps}, link.P, luck)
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
func (c *channel) advanceBursty(now drivers.Time, link linkAtRate, p, luck float64) bool {
	chanceUp := p
	if last, ok := c.lastSeen[link]; ok && p < 1 {
		memory := math.Exp(-float64(now-last.at) / (p * float64(c.burst)))
		chanceUp = p * (1 - memory)
		if last.up {
			chanceUp += memory
		}
	}
	up := luck < chanceUp
	c.lastSeen[link] = linkState{now, up}
	return up
}
