// Package parn has the algorithms of Athanasopoulou, Bui, Ji, Srikant and Stolyar,
// "Backpressure-based Packet-by-Packet Adaptive Routing in Communication
// Networks". Equation and section numbers are that paper's.
//
// Both activate links by the difference between a node's queues and its
// neighbours'. In backpressure those queues hold the packets. In PARN they only
// count shadow packets; real ones wait by neighbour, and are routed the way that
// the shadows went. A node knows its neighbours' queues only from their frames.
package parn

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link/turns"
)

// Timers count in frame times.
const (
	// A changed count waits this long to be piggybacked on data.
	updateDelayFrames = 16
	// A silent node repeats its counts after gaps that double from the first to the last.
	firstRefreshFrames, lastRefreshFrames = 64, 1024
	// starvationFrames without a packet double a saturated source's cap.
	starvationFrames = 32
)

type backpressureParams struct {
	M       float64 `param:"m" unit:"packets" min:"0" max:"1000" help:"difference in backlog that a link must exceed; 0 is the classic algorithm"`
	XOR     bool    `param:"xor" help:"broadcast the XOR of two packets that cross at a relay"`
	Detour  float64 `param:"detour" unit:"packets" min:"0" max:"10000" help:"under dcf only, further difference for each expected transmission that a link adds to the best path"`
	Backlog int     `param:"backlog" unit:"packets" min:"1" max:"1000" tune:"1,32" help:"a saturated source's queue beyond m, for each expected transmission to its sink"`
	Buffer  int     `param:"buffer" unit:"packets" min:"1" max:"30000" tune:"32,2048" help:"backlog for one destination, beyond what m holds, at which a source refuses packets"`
	History int     `param:"history" unit:"packets" min:"1" max:"16384" help:"sent packets that a node keeps, to undo an XOR"`
	turns.Option
}

type params struct {
	M          float64 `param:"m" unit:"packets" min:"0" max:"1000" tune:"1,100" help:"difference in shadow backlog that a link must exceed; more favours short paths"`
	XOR        bool    `param:"xor" help:"broadcast the XOR of two packets that cross at a relay"`
	Epsilon    float64 `param:"epsilon" min:"0" max:"1" tune:"0.01,0.5" help:"chance that a packet brings a second shadow packet; more trades capacity for delay"`
	Extra      bool    `param:"extra_activation" help:"also serve links that the shadow packets leave idle"`
	Routing    string  `param:"routing" choices:"splitting,buckets" help:"follow the shadow packets by probabilistic splitting, or by token buckets"`
	Beta       float64 `param:"beta" min:"0.00001" max:"1" tune:"0.002,0.2" help:"weight of the last slot in the average shadow rates"`
	BucketCap  int     `param:"bucket_cap" unit:"tokens" min:"1" max:"65536" help:"most tokens in a bucket; reaching it often raises an alarm"`
	WarmStart  bool    `param:"warm_start" help:"start shadow queues at the level that m would fill them to"`
	Detour     float64 `param:"detour" unit:"packets" min:"0" max:"10000" help:"under dcf only, further difference for each expected transmission that a link adds to the best path"`
	Backlog    int     `param:"backlog" unit:"packets" min:"1" max:"1000" tune:"1,32" help:"a saturated source's shadow queue beyond m, for each expected transmission to its sink"`
	Buffer     int     `param:"buffer" unit:"packets" min:"1" max:"30000" tune:"32,2048" help:"shadow backlog for one destination, beyond what m holds, at which a source refuses packets"`
	LinkBuffer int     `param:"link_buffer" unit:"packets" min:"1" max:"65536" help:"real packets that may wait for one neighbour"`
	History    int     `param:"history" unit:"packets" min:"1" max:"16384" help:"sent packets that a node keeps, to undo an XOR"`
	turns.Option
}

// Backpressure returns the registry entry of section IV's algorithm.
func Backpressure() protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: "backpressure", Summary: "a queue per destination, and each link serves the largest difference in backlog"},
		backpressureParams{Detour: 256, Backlog: 4, Buffer: 256, History: 512},
		func(p backpressureParams, env *protocol.Env) protocol.Protocol {
			return p.Apply(env, newNode(params{M: p.M, XOR: p.XOR, Detour: p.Detour, Backlog: p.Backlog, Buffer: p.Buffer, History: p.History}, false, env))
		})
}

// Algorithm returns the registry entry of PARN.
func Algorithm() protocol.Algorithm {
	return protocol.Define(
		protocol.Algorithm{Name: "parn", Summary: "backpressure on shadow counters, which real packets follow through a FIFO queue per neighbour"},
		params{
			M: 10, Epsilon: 0.1, Extra: true, Routing: "splitting", Beta: 0.02, BucketCap: 100,
			WarmStart: true, Detour: 256, Backlog: 4, Buffer: 256, LinkBuffer: 2048, History: 512,
		},
		func(p params, env *protocol.Env) protocol.Protocol { return p.Apply(env, newNode(p, true, env)) })
}
