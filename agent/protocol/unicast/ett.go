package unicast

import (
	"cmp"
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// mostRates is as many as any PHY has.
const mostRates = 8

// rateView is the links at one rate, and what a try at that rate takes.
type rateView struct {
	links *mesh.Graph
	// acks has the links that the ACK crosses, and is nil if it cannot be lost.
	acks *mesh.Graph
	time time.Duration
}

// byETT costs a link by its expected transmission time at its best rate: the time of a try,
// divided by the chance that the frame arrives and its ACK returns.
func byETT(env *protocol.Env) (*mesh.Graph, mesh.Metric) {
	radio := &env.Radio
	var measured []float64
	for _, mbps := range radio.RatesMbps {
		if hasLinks(env.LinksAt(mbps)) {
			measured = append(measured, mbps)
		}
	}
	if len(radio.RatesMbps) == 1 || len(measured) == 0 {
		return byETX(env) // the two are then in proportion
	}
	var views [mostRates]rateView
	for i, mbps := range measured {
		data := drivers.Tx{Class: drivers.Data, Bytes: env.PacketBytes, RateMbps: mbps}
		views[i] = rateView{links: env.LinksAt(mbps), time: radio.Timing().Access() + radio.Airtime(data)}
		if !radio.Ideal {
			views[i].acks = env.LinksAt(drivers.NearestRate(measured, radio.PHY.ControlRateMbps(mbps)))
			views[i].time += radio.PHY.SIFS() + radio.PHY.ControlAirtime(mbps, drivers.ACKBytes)
		}
	}
	return env.Links().Derived(views, func() []mesh.Link { return ettLinks(views[:len(measured)]) }), mesh.Forward
}

func hasLinks(g *mesh.Graph) bool {
	for node := range mesh.NodeID(g.Len()) {
		if len(g.Out(node)) > 0 {
			return true
		}
	}
	return false
}

// ettLinks gives each link a P of the shortest possible try over its ETT, so that 1/P is in proportion to ETT.
func ettLinks(views []rateView) (links []mesh.Link) {
	shortest := views[len(views)-1].time.Seconds()
	for _, view := range views {
		for from := range mesh.NodeID(view.links.Len()) {
			for _, edge := range view.links.Out(from) {
				links = append(links, mesh.Link{From: from, To: edge.Node, P: shortest / ett(views, from, edge.Node)})
			}
		}
	}
	return links
}

func ett(views []rateView, from, to mesh.NodeID) (seconds float64) {
	seconds = math.Inf(1)
	for _, view := range views {
		success := view.links.P(from, to)
		if view.acks != nil {
			// A measured table may lack a link back at the rate of ACKs alone. Frames still arrive, so it is a last resort.
			const lastResort = 1e-3
			success *= cmp.Or(view.acks.P(to, from), lastResort*view.links.P(to, from))
		}
		seconds = min(seconds, view.time.Seconds()/success)
	}
	return seconds
}
