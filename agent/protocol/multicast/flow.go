package multicast

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/blockack"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/agent/protocol/link/arq"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// linkWindow is the segments in flight on a link, and relayRoom those that may wait for a receiver.
	linkWindow, relayRoom = 32, 64
	// mostBacklog is where a relay stops acknowledging, whatever room it has promised.
	mostBacklog = 4096
)

// receivers is a set of a flow's receivers, by their places in its list.
type receivers uint64

func only(receiver int) receivers { return 1 << receiver }

func (s receivers) all(yield func(receiver int) bool) {
	for s != 0 && yield(bits.TrailingZeros64(uint64(s))) {
		s &= s - 1
	}
}

// carrier is what the algorithms differ in: what one flow puts on its links.
type carrier interface {
	offer(now protocol.Time, p protocol.Packet) bool
	// arrive takes a segment from a previous hop, or back from a link that has failed.
	arrive(now protocol.Time, p segment)
	tick(now protocol.Time) (wakeAt protocol.Time)
	// backlog counts the segments that wait here for the worst off of some receivers.
	backlog(of receivers) int
	// Load and Held are those of [arq.Carrier].
	Load(l *arq.NextHop)
	Held(visit func(protocol.PacketID))
}

// flow is one flow at one node, as the link layer sees it.
type flow struct {
	*arq.Flow
	carrier
	env  *protocol.Env
	ends *protocol.Flow
	// everyone is all its receivers, and self this node if it is one of them.
	everyone, self receivers
	// aimedOn is the view that the links last looked up their p in.
	aimedOn link.View
	// scratch holds a segment while it is packed.
	scratch  []byte
	overload string
}

func newNode(env *protocol.Env, newCarrier func(*flow) carrier) *arq.Node {
	config := arq.Config{Window: linkWindow, MaxItemBytes: mostSegmentBytes, ReopenFrames: reopenFrames, Timed: true}
	return arq.New(env, config, func(hops *arq.Flow) arq.Carrier {
		f := &flow{Flow: hops, env: env, ends: &env.Flows[hops.ID], scratch: make([]byte, mostSegmentBytes)}
		f.everyone = only(len(f.ends.To)) - 1
		if place := slices.Index(f.ends.To, env.Self); place >= 0 {
			f.self = only(place)
		}
		f.carrier = newCarrier(f)
		return f
	})
}

// linkTo opens a link if need be. A prompt one asks for an answer whenever it has sent all it had.
func (f *flow) linkTo(neighbour mesh.NodeID, prompt bool) *arq.NextHop {
	for _, l := range f.NextHops {
		if l.To() == neighbour {
			return l
		}
	}
	l := f.AddNextHop(prompt)
	l.Aim(neighbour)
	return l
}

func (f *flow) Offer(now protocol.Time, p protocol.Packet) bool {
	if f.offer(now, p) {
		return true
	}
	if !f.ends.Saturated() {
		if f.overload == "" {
			f.overload = fmt.Sprintf("the demand of %g packets/s is more than its routes carry, so the source is dropping packets; "+
				"lower rate_pps, and see \"overhear bound\" for the limit", f.ends.RatePPS)
		}
		f.env.Alarm(f.overload)
	}
	return false
}

// Receive tags a previous hop with the receivers of its last segment, whose backlog decides its Room.
func (f *flow) Receive(now protocol.Time, from *arq.PreviousHop, header blockack.Header, item blockack.Item) {
	if p, ok := f.unpack(&item); (ok || !header.HasPacket()) && from.Heard(header, f.backlog(p.receivers) >= mostBacklog) {
		from.Tag, p.hops = uint64(p.receivers), p.hops+1
		f.arrive(now, p)
	}
}

func (f *flow) Room(from *arq.PreviousHop) int { return relayRoom - f.backlog(receivers(from.Tag)) }

func (f *flow) Tick(now protocol.Time) protocol.Time {
	wakeAt := f.tick(now)
	if f.aimedOn.Update(f.env) {
		for _, l := range f.NextHops {
			l.Aim(l.To())
		}
	}
	return wakeAt
}

// recall takes back all that a failed link has not delivered.
func (f *flow) recall(now protocol.Time, s *blockack.Sender) {
	s.Recall(func(item *blockack.Item) {
		if p, ok := f.unpack(item); ok {
			f.arrive(now, p)
		}
	})
}
