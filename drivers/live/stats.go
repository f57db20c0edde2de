package live

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/mesh"
)

// Echo is when a device reports its frames.
type Echo string

// The kinds of echo.
const (
	NoEcho     Echo = "none"
	EarlyEcho  Echo = "early"  // when the chip takes a frame, before the air
	PromptEcho Echo = "prompt" // within a millisecond of the frame's end
	LateEcho   Echo = "late"
)

// Stats say how device and host behaved.
type Stats struct {
	// Sent counts the frames that the device took, and Refusals the times that it had no room.
	Sent, Refusals int64
	// Echo is empty if no frame has waited long enough to tell.
	Echo Echo
	// EchoLag is the median time from the end of a lone frame to its echo.
	EchoLag time.Duration
	// Padded means that echoes are longer than their frames.
	Padded bool
	// LostEchoes counts the frames that a device which gives echoes never reported.
	LostEchoes int64
	// LateShare estimates how much of the time the host was more than a frame
	// behind, so that the device ran out of frames.
	LateShare float64
}

// Stats returns the counts so far.
func (r *Radio) Stats() Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	e := &r.queue.echoes
	r.queue.expireEchoes(r.now())
	stats := Stats{
		Sent: e.next, Refusals: r.queue.refusals, Echo: e.kind(), EchoLag: e.lag, Padded: e.padded > 0,
		LateShare: float64(r.late) / float64(max(r.pulses, 1)),
	}
	if stats.Echo != NoEcho {
		stats.LostEchoes = e.lost
	}
	return stats
}

// LastFrame is the number of a sender's latest frame, and its time.
type LastFrame struct {
	Seq uint32
	At  drivers.Time
}

// LastFrames has the latest frame of a run that was heard of each neighbour, and the latest that the station built.
func (r *Radio) LastFrames(run uint32) map[mesh.NodeID]LastFrame {
	r.mu.Lock()
	defer r.mu.Unlock()
	q, last := r.queue, map[mesh.NodeID]LastFrame{}
	for from, n := range q.neighbours {
		if from.run == run {
			last[from.node] = LastFrame{n.seq, n.heardAt}
		}
	}
	own := func(bytes []byte, at drivers.Time) {
		if header, ours := frame.Peek(bytes); ours && header.Run == run {
			last[header.Sender] = LastFrame{header.Seq, at}
		}
	}
	for number := max(q.echoes.next-remembered, 0); number < q.echoes.next; number++ {
		own(q.echoes.frame(number).header[:], q.echoes.frame(number).givenAt)
	}
	for _, refused := range q.frames[q.given:q.count] {
		own(refused.marked, q.retryAt)
	}
	return last
}
