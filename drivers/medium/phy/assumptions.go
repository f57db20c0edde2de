package phy

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// Sensing says which nodes sense each other although the table gives them no link.
type Sensing string

// The settings. The zero value is Typical.
const (
	Near    Sensing = "near"    // none
	Typical Sensing = "typical" // as many as on Roofnet
	Far     Sensing = "far"     // all that are two hops apart, and otherwise as Typical
)

// These figures are fitted to Aguayo et al., "Link-level Measurements from an 802.11b Mesh Network", SIGCOMM 2004.
var (
	// roofnetSNR is the mean SNR of the links that have some p at 11 Mb/s. Their spread is a quarter of that, or leastSpreadDB.
	roofnetSNR = []struct{ p, dB float64 }{{0, 8.9}, {0.06, 10.4}, {0.2, 10.8}, {0.4, 12.5}, {0.6, 16.2}, {0.8, 18.5}, {0.935, 28}, {1, 34}}
	// Of the pairs that have no link at 11 Mb/s, some were heard at a lower rate. More were of those that have none as good as sensedP.
	beyondWeakLinks = faintPairs{[...]float64{1: 0.8, 2: 0.34, 3: 0.09}, 4.6, 3.3}
	beyondGoodLinks = faintPairs{[...]float64{1: 0.8, 2: 0.46, 3: 0.11}, 6.4, 4.4}
)

// faintPairs has the share of pairs that reach each other without a link, by their hops apart, and their SNR.
// A link in the other direction counts as one hop.
type faintPairs struct {
	share            [4]float64
	meanDB, spreadDB float64
}

const (
	leastSpreadDB = 3.5
	// Between placed nodes the SNR falls with distance from atRangeDB, and is kept down to faintestDB. With these figures,
	// as many pairs two and three hops apart are heard and sensed in a random network as on Roofnet.
	atRangeDB, pathLossExponent, shadowingDB, faintestDB = 6.5, 3, 4, 2
	// logisticDB is the change in SNR that multiplies a link's odds of delivery by e.
	logisticDB = 4

	// UsualFrameBytes is the length at which p holds unless a table says. It is Roofnet's.
	UsualFrameBytes = 1500
	// usualLengthExponent lies halfway between a link that fades, which loses frames of all lengths alike, and one in steady noise.
	usualLengthExponent = 0.5
)

// assumptions stand in for the signals that a table lacks. Each pair has draws of its own, the same in both directions.
type assumptions struct {
	seed uint64
	// faint has, by sender, the SNR at the nodes that it reaches without a link.
	faint []map[mesh.NodeID]float64
}

// Sensings lists them from near to far.
func Sensings() []Sensing { return []Sensing{Near, Typical, Far} }

// TellsSensing reports whether a pair of nodes that the table is silent on is known not to hear each other. That
// is so if it was measured at 802.11's lowest rate, at which every header is sent, or is a plain list of signals.
func TellsSensing(table *mesh.Table) bool {
	rates, reach := table.Rates(), table.Reach()
	if len(rates) == 0 {
		return reach.HasSNRs()
	}
	return !reach.AssumedRates && slices.ContainsFunc(drivers.PHYs(), func(p drivers.PHY) bool { return p.RatesMbps()[0] == rates[0] })
}

func newAssumptions(table *mesh.Table, sensing Sensing, seed uint64) *assumptions {
	a := &assumptions{seed: seed, faint: make([]map[mesh.NodeID]float64, table.Len())}
	if sensing == Near || TellsSensing(table) {
		return a
	}
	good, links, like := table.Sensing(sensedP), table.Sensing(0), &beyondGoodLinks
	if slices.ContainsFunc(table.Links(), func(link mesh.Link) bool { return good.P(link.From, link.To) == 0 }) {
		like = &beyondWeakLinks
	}
	hops := make([]int, table.Len())
	for from := range mesh.NodeID(table.Len()) {
		a.faint[from] = map[mesh.NodeID]float64{}
		reached := []mesh.NodeID{from}
		for i := 0; i < len(reached) && hops[reached[i]] < len(like.share)-1; i++ {
			for _, next := range good.Neighbours(reached[i]) {
				if next != from && hops[next] == 0 {
					hops[next], reached = hops[reached[i]]+1, append(reached, next)
				}
			}
		}
		for _, to := range reached[1:] {
			dB, heard := a.drawFaint(from, to, hops[to], like, table.Reach().Places)
			if sensing == Far && hops[to] <= 2 {
				dB, heard = max(dB, sensedDB), true
			}
			if hops[to] = 0; heard && links.P(from, to) == 0 {
				a.faint[from][to] = dB
			}
		}
	}
	return a
}

// drawFaint decides the SNR of a pair without a link: by distance if the nodes have places, and else by hops.
func (a *assumptions) drawFaint(from, to mesh.NodeID, hops int, like *faintPairs, places [][2]float64) (dB float64, heard bool) {
	share, deviation := a.draw(from, to)
	if len(places) == 0 {
		return math.Round(10*(like.meanDB+float64(deviation*like.spreadDB))) / 10, share < like.share[hops]
	}
	distance := max(math.Hypot(places[from][0]-places[to][0], places[from][1]-places[to][1]), 1)
	dB = math.Round(10*(atRangeDB-float64(10*pathLossExponent*math.Log10(distance))+float64(deviation*shadowingDB))) / 10
	return dB, dB >= faintestDB
}

// draw returns a pair's uniform and normal numbers.
func (a *assumptions) draw(from, to mesh.NodeID) (share, deviation float64) {
	rng := rand.New(rand.NewPCG(a.seed, uint64(min(from, to))<<32|uint64(max(from, to))))
	return rng.Float64(), rng.NormFloat64()
}

// ofLink infers an SNR from a link's p and rate. It has one decimal, so that processors that round differently agree.
func (a *assumptions) ofLink(link mesh.Link) float64 {
	above := max(slices.IndexFunc(roofnetSNR, func(point struct{ p, dB float64 }) bool { return point.p >= link.P }), 1)
	low, high := roofnetSNR[above-1], roofnetSNR[above]
	mean := low.dB + float64((high.dB-low.dB)*(link.P-low.p)/(high.p-low.p))
	_, deviation := a.draw(link.From, link.To)
	// No link of Roofnet's lay much further below the mean than this.
	const lowest = -2
	dB := mean + float64(max(deviation, lowest)*max(mean/4, leastSpreadDB)) + roofnetShiftDB(link.RateMbps)
	return math.Round(10*dB) / 10
}

// roofnetShiftDB is how much more SNR a rate needs than 11 Mb/s for the same p. Real radios' rates
// lie closer together than an ideal receiver's: Roofnet's 1 Mb/s needs 6 dB less, and not 10.
func roofnetShiftDB(rateMbps float64) float64 {
	shift := halfLossDB[rateMbps] - halfLossDB[11]
	if shift < 0 {
		return float64(0.7 * shift)
	}
	return shift
}

// AtEveryRate gives a table without rates all those of a PHY. Its p holds at rateMbps, and follows Roofnet's curves at the others.
func AtEveryRate(table *mesh.Table, phy drivers.PHY, rateMbps float64) (*mesh.Table, error) {
	// A p of 1 says only that the link is far above what the rate needs.
	const surest = 0.99
	var links []mesh.Link
	for _, link := range table.Links() {
		given := link.P
		for _, link.RateMbps = range phy.RatesMbps() {
			if link.P = given; link.RateMbps > rateMbps || link.RateMbps < rateMbps && given < surest {
				odds := min(given, surest) / (1 - min(given, surest)) * math.Exp((roofnetShiftDB(rateMbps)-roofnetShiftDB(link.RateMbps))/logisticDB)
				link.P = math.Round(1e4*odds/(1+odds)) / 1e4
			}
			links = append(links, link)
		}
	}
	all, err := mesh.NewTable(table.Nodes(), links)
	if err != nil {
		return nil, err
	}
	reach := table.Reach()
	reach.AssumedRates = true
	return all.WithReach(reach)
}

// lengthScale is the power to which a link's p is raised for a frame of so many bytes, framing included.
// A link that comes and goes in bursts loses frames of all lengths alike.
func (c *Propagation) lengthScale(table *mesh.Table, bytes int) float64 {
	if c.Model != SINR || c.Burst > 0 {
		return 1
	}
	reach := table.Reach()
	ratio := float64(bytes) / float64(drivers.FramingBytes+cmp.Or(reach.FrameBytes, UsualFrameBytes))
	if reach.LengthExponent == nil {
		return math.Pow(ratio, usualLengthExponent)
	}
	return math.Pow(ratio, *reach.LengthExponent)
}

// ForFrames returns the table as lone frames of some length find it. The bytes are those inside 802.11's framing.
func (c *Propagation) ForFrames(table *mesh.Table, bytes int) *mesh.Table {
	scale := c.lengthScale(table, drivers.FramingBytes+bytes)
	if scale == 1 {
		return table
	}
	// Six decimals, so that processors that round differently agree.
	return table.Adjusted(func(p float64) float64 { return math.Ceil(1e6*math.Pow(p, scale)) / 1e6 })
}
