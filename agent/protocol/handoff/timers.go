package handoff

import (
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
)

// A paced bulk flow with fewer packets than fullLoad under way waits less for feedback, in proportion.
const fullLoad, leastLoad = 32, 4

// Timers of light flows count in the times of the flow's own frames, to which a busy channel adds slack.
const (
	// A next hop listens for takeoverFrames for each better one, and for a share of the slack.
	takeoverFrames, takeoverSlack = 1.5, 0.4
	// A sender then waits up to retrySpreadFrames more. That doubles with every second try, up to mostDoublings times.
	retrySpreadFrames, mostDoublings = 2, 4
	// A flow is light while its queues are no longer than lightQueue.
	lightQueue = 4
	// reorderFrames is the longest that a sink waits for a packet that has been overtaken, in frame times of the run.
	reorderFrames = 600
)

// channel follows how busy the air around a node is, as far as it can decode.
type channel struct {
	// busy is the share of time in frames, as of busyAt.
	busy   float64
	busyAt protocol.Time
}

func (n *node) noteFrame(now protocol.Time, bytes int, isData bool) {
	const memoryFrames = 100
	if isData {
		n.DataAt = now
	}
	if n.paced {
		memory := float64(link.Frames(n.env, memoryFrames))
		n.busy = n.busy*max(1-float64(now-n.busyAt)/memory, 0) + float64(n.frameTime(bytes))/memory
		n.busyAt = now
	}
}

// frameTime interpolates, which is exact but for the rounding to symbols.
func (n *node) frameTime(bytes int) time.Duration {
	return n.emptyFrameTime + (n.env.FrameTime-n.emptyFrameTime)*time.Duration(bytes)/time.Duration(n.env.PacketBytes)
}

// slack is what a light flow adds to its waits. On an idle channel a spare
// frame costs nothing. On a busy one, it pays to wait for the next packet to bring the news.
func (n *node) slack() time.Duration {
	busy := min(n.busy, 1)
	return time.Duration(busy * busy * float64(n.Flush))
}

// takeoverWait is how long the next hop at some place in a light frame's ranking listens for the better ones.
func (n *node) takeoverWait(place, bytes int, sinkAhead bool) time.Duration {
	wait := time.Duration(float64(place)*takeoverFrames*float64(n.frameTime(bytes)) + takeoverSlack*float64(n.slack()))
	if sinkAhead {
		wait += n.slack() // the sink's own wait
	}
	return wait
}

// retryWait is how long a light frame waits for any acknowledgement. It is random, and grows with
// each try, so that hidden senders fall out of step.
func (f *flow) retryWait(s *sentFrame) time.Duration {
	n, bytes := f.node, len(s.packet.Payload)
	spread := retrySpreadFrames * math.Exp2(min(float64(s.tries)/2, mostDoublings)) * float64(n.frameTime(bytes))
	return n.takeoverWait(len(s.ranking.Slots()), bytes, f.Receivers[0] == f.ends.Sink()) + n.slack() + time.Duration(n.env.Rand.Float64()*spread)
}

// wait shortens a bulk timer for a flow that has few later frames to bring its reports.
func (f *flow) wait(frames float64) float64 {
	if f.ends.Saturated() {
		return frames
	}
	return frames * float64(min(max(f.queue.Len()+f.sent.Len(), f.upstreamLoad, leastLoad), fullLoad)) / fullLoad
}
