package optimum

import (
	"cmp"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// AtAnyRate reports whether the optimum must allow for a choice among PHY rates.
func AtAnyRate(s run.Scenario) bool { return s.Algorithm.ChoosesRate() && len(s.Topology.Rates()) > 1 }

// dataLinks returns the links that data crosses, and the airtime of a frame. No protocol's header is counted, since one may have none.
//
// With a choice of rates, every frame takes the time of the fastest, and a slower rate's p shrinks by the ratio of
// the times. Any set of receivers then gets at least as many frames a second as it could at any one rate.
func dataLinks(s run.Scenario, radio drivers.Info) (*mesh.Graph, time.Duration, error) {
	table := agent.DataLinks(&s, s.Topology)
	airtime := func(mbps float64) time.Duration {
		return radio.Airtime(drivers.Tx{Class: drivers.Data, Bytes: frame.HeaderBytes + s.PacketBytes, HeaderBytes: frame.HeaderBytes, RateMbps: mbps})
	}
	if !AtAnyRate(s) {
		graph, err := table.At(radio.RateMbps)
		return graph, airtime(radio.RateMbps), err
	}
	fastest, wait := airtime(slices.Max(radio.RatesMbps)), radio.Timing().Access()
	links := table.Links()
	for i, link := range links {
		links[i].P *= float64(fastest+wait) / float64(airtime(link.RateMbps)+wait)
	}
	// Of a pair's links the graph keeps the last.
	slices.SortFunc(links, func(a, b mesh.Link) int { return cmp.Compare(a.P, b.P) })
	return mesh.NewGraph(table.Len(), links), fastest, nil
}
