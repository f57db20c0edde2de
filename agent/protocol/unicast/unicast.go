// Package unicast has the baselines that forward as a stock kernel does: one FIFO, and 802.11's own
// ACKs and retries on each hop. They differ in their routes and rates. Nothing overheard is used.
package unicast

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

type etxParams struct {
	RTS     bool `param:"rts" tune:"false,true" help:"send RTS and wait for CTS before each try"`
	Retries int  `param:"retries" min:"0" max:"255" tune:"2,32" help:"tries after the first, before a frame is dropped"`
	Queue   int  `param:"queue" unit:"packets" min:"1" max:"65536" tune:"8,1024" help:"the FIFO that all flows share at a node"`
}

type srcrParams struct {
	RTS   bool `param:"rts" tune:"false,true" help:"send RTS and wait for CTS before each try"`
	Queue int  `param:"queue" unit:"packets" min:"1" max:"65536" tune:"8,1024" help:"the FIFO that all flows share at a node"`
}

// CheckRadio refuses a radio without ACKs.
func (etxParams) CheckRadio(radio drivers.Info) error { return radio.CheckUnicast() }

// CheckRadio refuses a radio without ACKs.
func (srcrParams) CheckRadio(radio drivers.Info) error { return radio.CheckUnicast() }

// ChoosesRate has all rates probed.
func (srcrParams) ChoosesRate() bool { return true }

const defaultQueue = 50

// ETX returns the registry entry of etx-unicast.
func ETX() protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: "etx-unicast", Summary: "the best single path by ETX, over stock 802.11 unicast at the spec's rate"},
		etxParams{Retries: drivers.DefaultRetries, Queue: defaultQueue},
		func(p etxParams, env *protocol.Env) protocol.Protocol {
			return newNode(env, config{queue: p.Queue, rts: p.RTS, retries: uint8(p.Retries), costs: byETX})
		})
}

// Srcr returns the registry entry of srcr, after Bicket, Aguayo, Biswas and Morris,
// "Architecture and Evaluation of an Unplanned 802.11b Mesh Network".
func Srcr() protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: "srcr", Summary: "Roofnet's routes by expected transmission time, over stock 802.11 unicast with Minstrel"},
		srcrParams{Queue: defaultQueue},
		func(p srcrParams, env *protocol.Env) protocol.Protocol {
			return newNode(env, config{queue: p.Queue, rts: p.RTS, autoRate: true, costs: byETT})
		})
}

func byETX(env *protocol.Env) (*mesh.Graph, mesh.Metric) { return env.Links(), env.DataMetric() }
