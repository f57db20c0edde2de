package phy

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// A node defers to a sender that it hears at sensedDB above the noise, as in ns-3, or that delivers sensedP of its
// frames at some rate. On Roofnet, three in four of the links just above 4 dB deliver that much at 1 Mb/s.
const sensedDB, sensedP = 4, 0.1

// noLink is the loss of a path that delivers nothing.
const noLink = math.MaxFloat64

// path is how a sender reaches one node.
type path struct {
	to    mesh.NodeID
	power float64
	// defers is the share of the frames that are sensed. Unless that was surveyed, so is any frame that could be decoded.
	defers   float64
	surveyed bool
	overlaps []overlap
}

// overlap is the surveyed effect of a second sender, whose signal has the given power at the path's end.
type overlap struct {
	beside          mesh.NodeID
	power, survival float64
}

func (p *path) overlap(beside mesh.NodeID) *overlap {
	for i := range p.overlaps {
		if p.overlaps[i].beside == beside {
			return &p.overlaps[i]
		}
	}
	return nil
}

// site has each sender's paths: from the table where it tells, and else from assumptions.
type site struct {
	links   *Links
	info    drivers.Info
	assumed *assumptions
	codings []coding // by rate
	// table is the one that paths are of. losses has −ln p of each, by sender and rate, and is filled as it is needed.
	table  *mesh.Table
	paths  [][]path
	losses [][][]float64
	// The last length that was asked for, and its scale.
	lastBytes int
	lastScale float64
}

func newSite(links *Links, info drivers.Info, seed uint64) *site {
	s := &site{links: links, info: info, assumed: newAssumptions(links.table, links.config.Sensing, seed)}
	for _, rate := range links.ratesMbps {
		s.codings = append(s.codings, codingAt(rate))
	}
	return s
}

func (s *site) lengthScale(bytes int) float64 {
	if bytes != s.lastBytes {
		s.lastBytes, s.lastScale = bytes, s.links.config.lengthScale(s.links.table, bytes)
	}
	return s.lastScale
}

// from returns a sender's paths, which stay valid when the table changes, and their losses at a rate.
func (s *site) from(sender mesh.NodeID, rate int) ([]path, []float64) {
	if s.table != s.links.table {
		s.survey(s.links.table)
	}
	paths, losses := s.paths[sender], &s.losses[sender][rate]
	if *losses == nil {
		*losses = slices.Repeat([]float64{noLink}, len(paths))
		for _, link := range s.links.graphs[rate].Out(sender) {
			(*losses)[s.find(sender, link.Node)] = max(-math.Log(link.P), 0)
		}
	}
	return paths, *losses
}

func (s *site) find(from, to mesh.NodeID) int {
	at, _ := slices.BinarySearchFunc(s.paths[from], to, func(p path, to mesh.NodeID) int { return cmp.Compare(p.to, to) })
	return at
}

// survey makes a path for every pair of nodes that the table or the assumptions say anything of.
func (s *site) survey(table *mesh.Table) {
	reach, nodes := table.Reach(), table.Len()
	s.table, s.paths, s.losses = table, make([][]path, nodes), make([][][]float64, nodes)
	// Each pair has the link whose p says most of its signal: that at the run's rate, or else the slowest.
	type heard struct {
		telling mesh.Link
		bestP   float64
	}
	pairs := make([]map[mesh.NodeID]heard, nodes)
	for from := range pairs {
		pairs[from], s.losses[from] = map[mesh.NodeID]heard{}, make([][]float64, len(s.codings))
		for to := range s.assumed.faint[from] {
			pairs[from][to] = heard{}
		}
	}
	for _, signal := range reach.Signals {
		pairs[signal.From][signal.To] = heard{}
	}
	for _, o := range reach.Overlaps {
		pairs[o.From][o.To], pairs[o.Beside][o.To] = heard{}, heard{}
	}
	for _, link := range table.Links() {
		pair := pairs[link.From][link.To]
		if link.RateMbps = cmp.Or(link.RateMbps, s.info.RateMbps); pair.bestP == 0 || link.RateMbps == s.info.RateMbps {
			pair.telling = link
		}
		// Rates that were only assumed must not change who senses whom.
		if !reach.AssumedRates || link.RateMbps == s.info.RateMbps || pair.bestP == 0 {
			pair.bestP = max(pair.bestP, link.P)
		}
		pairs[link.From][link.To] = pair
	}
	for from := range mesh.NodeID(nodes) {
		for _, to := range slices.Sorted(maps.Keys(pairs[from])) {
			pair := pairs[from][to]
			s.paths[from] = append(s.paths[from], s.pathOf(reach.Signal(from, to), pair.telling, pair.bestP))
		}
	}
	for _, o := range reach.Overlaps {
		p := &s.paths[o.From][s.find(o.From, o.To)]
		p.overlaps = append(p.overlaps, overlap{o.Beside, s.paths[o.Beside][s.find(o.Beside, o.To)].power, o.Survival})
	}
}

func (s *site) pathOf(signal mesh.Signal, link mesh.Link, bestP float64) path {
	snrDB := math.Inf(-1)
	switch faintDB, isFaint := s.assumed.faint[signal.From][signal.To]; {
	case signal.SNRdB != nil:
		snrDB = *signal.SNRdB
	case link.P > 0:
		snrDB = s.assumed.ofLink(link)
	case signal.Defers != nil:
		if *signal.Defers > 0 {
			snrDB = sensedDB
		}
	case isFaint:
		snrDB = faintDB
	}
	p := path{to: signal.To, power: fromDB(snrDB)}
	switch {
	case slices.Contains(s.links.config.NoCarrierSense, p.to):
		p.surveyed = true
	case signal.Defers != nil:
		p.defers, p.surveyed = *signal.Defers, true
	case snrDB >= sensedDB || bestP >= sensedP:
		p.defers = 1
	}
	return p
}

// SureSensing returns the pairs that defer to each other's every frame, whatever is assumed of the rest.
func (c *Propagation) SureSensing(table *mesh.Table, rateMbps float64) *mesh.Graph {
	if c.Model != SINR {
		return table.Sensing(c.SenseThreshold)
	}
	reach, sensed := table.Reach(), map[mesh.Link]bool{}
	for _, link := range table.Links() {
		if link.P >= sensedP && (!reach.AssumedRates || link.RateMbps == rateMbps) {
			sensed[mesh.Link{From: link.From, To: link.To, P: 1}] = true
		}
	}
	for _, s := range reach.Signals {
		if pair := (mesh.Link{From: s.From, To: s.To, P: 1}); s.Defers != nil && *s.Defers < 1 {
			delete(sensed, pair)
		} else if s.Defers != nil || *cmp.Or(s.SNRdB, new(0.0)) >= sensedDB {
			sensed[pair] = true
		}
	}
	return mesh.NewGraph(table.Len(), slices.Collect(maps.Keys(sensed)))
}
