package link

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// Timers count in frame times, so that they follow the PHY rate and the size of packets.
const (
	// AckTimeoutFrames is about how long an answer takes to come back.
	AckTimeoutFrames = 4
	// PollIntervalFrames passes before a sender that is in no hurry asks for an acknowledgement.
	PollIntervalFrames = 48
	// A neighbour that is silent for deadIntervalFrames may be dead. One that link
	// state has given up is asked once in deadPollFrames.
	deadIntervalFrames, deadPollFrames = 750, 32
	// These are the longest pauses of [Backoff.AfterSurplus] and [Backoff.AfterLosses].
	surplusBackoffFrames, lossBackoffFrames = 64, 32
)

// Frames is so many frame times.
func Frames(env *protocol.Env, count float64) time.Duration {
	return time.Duration(count * float64(env.FrameTime))
}

// WakeAt turns a deadline into a result of Tick: one that has come needs no timer.
func WakeAt(now, deadline protocol.Time) protocol.Time {
	if deadline <= now {
		return protocol.Never
	}
	return deadline
}
