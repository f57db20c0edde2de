// Package turns has nodes send one at a time, and adds up what the others
// heard. It is what check and survey share, and judges nothing.
package turns

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/live"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// DataBytes is about the size of a run's data frames, on which loss depends.
const DataBytes = 1040

// TolerableForeignShare is the airtime that other networks may take without a warning.
const TolerableForeignShare = 0.1

// Pause follows each turn. It lets a radio's queue drain, even at 1 Mb/s, and covers the error of a clock on a LAN.
const Pause = 25 * time.Millisecond

// steadySpread is above that of the widest backoff, 31 slots of 20 µs, which gives about 125 µs.
const steadySpread = 200 * time.Microsecond

// FrameTime is how long a lone sender needs for each frame, channel access included.
func FrameTime(phy drivers.PHY, rateMbps float64, bytes int) time.Duration {
	return (&drivers.Info{PHY: phy, RateMbps: rateMbps}).FrameTime(bytes)
}

// Turn is a node's share of a round. It ends when the frames are sent or the time is up.
type Turn struct {
	// Sender is an index among the nodes.
	Sender, Frames int
	Length         time.Duration
}

// Plan is a sounding at one rate.
type Plan struct {
	Nodes      []string
	Settings   drivers.Settings
	FrameBytes int
	Rounds     [][]Turn
	// Trains hands each turn's frames to the adapter at once.
	Trains bool
	// Medium, if set, is what a lab is to model.
	Medium *medium.Config
}

// Node is one node's part.
type Node struct {
	fleet.Part
	// Sent counts the frames that left its radio, and FrameTimes how long each took, in each turn.
	Sent       int64
	FrameTimes []time.Duration
	// Spacings are the times from frame to frame that neighbours saw, in the turns where one could.
	// Steady are those among them that varied no more than backoffs do.
	Spacings, Steady []time.Duration
	HeardBy          Hearers
	Traces           []Trace
	// heardTimes are the Spacings, or in a turn of too few frames for that, their airtime at the rate that was heard.
	heardTimes []time.Duration
}

// Overran reports whether a sender that gets no echoes was much slower than planned, as one that ignores the rate is.
func (n *Node) Overran(frameTime time.Duration) bool {
	echo := n.End.Conditions.Echo
	return echo != live.PromptEcho && echo != live.LateEcho && len(n.heardTimes) > 0 && slices.Min(n.heardTimes) > 3*frameTime/2
}

// Trace says who heard which frames of one turn.
type Trace struct {
	Frames    int
	FrameTime time.Duration
	// Heard has a bit for each frame, by receiver.
	Heard map[int][]byte
}

// Got is 1 if a receiver heard a frame, and else 0.
func (t Trace) Got(receiver, frame int) int {
	if bits := t.Heard[receiver]; frame/8 < len(bits) {
		return int(bits[frame/8] >> (frame % 8) & 1)
	}
	return 0
}

// Run plays a plan, and returns the nodes in its order.
func Run(ctx context.Context, f *fleet.Fleet, plan Plan) ([]*Node, error) {
	sounding := plan.sounding()
	parts, _, err := f.Play(ctx, fleet.Job{Nodes: plan.Nodes, Settings: plan.Settings, Sounding: sounding, Medium: plan.Medium})
	if err != nil {
		return nil, err
	}
	return addUp(sounding, parts), nil
}

// sounding shuffles each round, so that periodic interference does not always hit the same sender.
func (p Plan) sounding() *run.Sounding {
	s := &run.Sounding{FrameBytes: p.FrameBytes, Length: Pause}
	for _, round := range p.Rounds {
		for _, i := range rand.Perm(len(round)) {
			s.Bursts = append(s.Bursts, run.Burst{
				Sender: mesh.NodeID(round[i].Sender), At: s.Length, Length: round[i].Length,
				Frames: uint32(round[i].Frames), RateMbps: p.Settings.RateMbps, Train: p.Trains,
			})
			s.Length += round[i].Length + Pause
		}
	}
	s.Length += 4 * Pause // for a late host to read the last frames
	return s
}

// bestHeard is a burst as the neighbour that heard most of it did.
func bestHeard(parts []fleet.Part, burst int) (best run.BurstHeard) {
	for _, part := range parts {
		if heard := part.End.Sounding.Heard[uint32(burst)]; heard.Frames > best.Frames {
			best = heard
		}
	}
	return best
}

// heardAirtime is the least time that frames of some length took on average, at the rates that they were heard at.
func heardAirtime(heard run.BurstHeard, bytes int) (mean time.Duration) {
	for kbps, frames := range heard.ByRateKbps {
		if kbps > 0 && heard.Frames > 0 {
			mean += time.Duration(8*bytes) * time.Millisecond / time.Duration(kbps) * time.Duration(frames) / time.Duration(heard.Frames)
		}
	}
	return mean
}

func addUp(sounding *run.Sounding, parts []fleet.Part) (nodes []*Node) {
	for _, part := range parts {
		nodes = append(nodes, &Node{Part: part, HeardBy: Hearers{}})
	}
	for i, burst := range sounding.Bursts {
		sender := nodes[burst.Sender]
		sent := sender.End.Sounding.Sent[uint32(i)]
		frames := sent.Frames
		trace := Trace{Frames: int(min(frames, burst.Frames)), Heard: map[int][]byte{}}
		best := bestHeard(parts, i)
		if best.Spacing > 0 {
			if sender.Spacings = append(sender.Spacings, best.Spacing); best.Spread <= steadySpread {
				sender.Steady = append(sender.Steady, best.Spacing)
			}
		}
		spacing := cmp.Or(best.Spacing, heardAirtime(best, sounding.FrameBytes))
		if spacing > 0 {
			sender.heardTimes = append(sender.heardTimes, spacing)
		}
		if frames > 0 {
			// A sender without echoes cannot know that its chip is slower than it should be.
			trace.FrameTime = max(sent.Elapsed/time.Duration(frames), spacing)
			sender.FrameTimes, sender.Traces = append(sender.FrameTimes, trace.FrameTime), append(sender.Traces, trace)
		}
		for receiver, part := range parts {
			heard := part.End.Sounding.Heard[uint32(i)]
			if heard.Frames == 0 {
				continue
			}
			sender.HeardBy.Add(receiver, heardIn(heard))
			trace.Heard[receiver] = heard.Trace
			// The job may end before the last echo, but what was heard was sent.
			frames = max(frames, heard.Frames)
		}
		sender.Sent += int64(frames)
	}
	return nodes
}
