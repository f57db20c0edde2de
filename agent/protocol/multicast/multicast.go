// Package multicast sends a flow to several receivers over reliable links.
//
// The algorithm multicast is from Cui, Xue and Nahrstedt, "Optimal Distributed
// Multicast Routing using Network Coding". Package routing finds its link rates, and
// coded.go carries packets at them. Its baseline multicast-tree (tree.go) copies plain
// packets down one tree. Both address each frame to one neighbour, as the paper's
// model does, and use nothing that is overheard.
package multicast

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// mostReceivers keeps a set of receivers in a word, and adverts to a few frames.
const mostReceivers = 64

// Timers.
const (
	// These are the default times between a node's updates.
	wireInterval, radioInterval = 50 * time.Millisecond, 200 * time.Millisecond
	// A generation that has not moved is repaired after this many round trips, or updates if that is longer.
	repairRTTs, repairUpdates = 3, 20
	// Two receivers' flows can cross a link in opposite directions, and so wait for each
	// other. A relay that has been full for so many frame times takes some more.
	reopenFrames = 1000
)

type params struct {
	Objective  string        `param:"objective" choices:"delay,lifetime" help:"least total queueing delay, or the longest time to the first empty battery"`
	Scaling    string        `param:"scaling" choices:"second-derivative,identity" help:"the matrix that scales each update"`
	Marginals  string        `param:"marginals" choices:"model,measured" help:"whether costs come from the model alone, or follow the observed queues or the energy meter"`
	Interval   time.Duration `param:"interval" help:"time between a node's updates, each with one advert; 0s is 50ms on wires and 200ms on radios"`
	Step       float64       `param:"step" min:"0" max:"1" help:"step size of an update; 0 follows the scaling and the objective"`
	Generation int           `param:"generation" unit:"packets" min:"1" max:"256" tune:"4,128" help:"packets coded together"`
	Window     int           `param:"window" unit:"generations" min:"1" max:"64" tune:"4,64" help:"generations of a flow under way at once"`
	Flush      time.Duration `param:"flush" tune:"10ms,500ms" help:"how long a packet waits for its generation to fill; a relay waits half as long for frames to mix"`
	Buffer     int           `param:"buffer" unit:"packets" min:"1" max:"65536" help:"queue at the source of a poisson or cbr flow"`
}

func (p params) NeedsEnergy() bool { return p.Objective == "lifetime" }

type treeParams struct {
	Buffer int `param:"buffer" unit:"packets" min:"1" max:"65536" help:"queue at the source of a poisson or cbr flow"`
}

// Algorithm returns the registry entry of the paper's algorithm.
func Algorithm() protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{
			Name: "multicast", Summary: "Cui et al.: coded multicast on the link rates of least delay or longest lifetime",
			Multicast: true, MaxReceivers: mostReceivers,
		},
		params{
			Objective: "delay", Scaling: "second-derivative", Marginals: "model",
			Generation: 32, Window: 32, Flush: 250 * time.Millisecond, Buffer: 512,
		},
		func(p params, env *protocol.Env) protocol.Protocol { return newCodingNode(p, env) })
}

// Tree returns the registry entry of the baseline.
func Tree() protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{
			Name: "multicast-tree", Summary: "multicast on one shortest-path tree, with no coding",
			Multicast: true, MaxReceivers: mostReceivers,
		},
		treeParams{Buffer: 512},
		func(p treeParams, env *protocol.Env) protocol.Protocol {
			return newNode(env, func(f *flow) carrier { return newTree(f, p.Buffer) })
		})
}
