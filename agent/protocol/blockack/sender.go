package blockack

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/link"
	"github.com/overhear-testbed/overhear/mesh"
)

// MaxWindow is the largest window.
const MaxWindow = span / 4

// mostStretch limits how many times larger the window gets on a lossy link.
const mostStretch = 6

// Item is a queued packet.
type Item struct {
	protocol.Packet
	// Hops counts the links it has crossed.
	Hops uint16

	state  state
	serial uint32 // of the last frame that carried it
}

type state uint8

const (
	unsent state = iota
	inFlight
	lost
	acknowledged
)

// Sender queues packets for one neighbour until they are acknowledged.
type Sender struct {
	env    *protocol.Env
	window int
	prompt bool
	// expecting is set while the caller has packets that it has yet to push.
	expecting bool

	// queue starts at packet number base. Its first `opened` items have been sent.
	queue               link.Ring[Item]
	base                uint32
	opened              int
	unacked, lost, room int
	// spare is nil while there is no packet.
	spare *buffers

	// The newest frame that was built, has left, asked for an answer, was answered.
	built, left, asked, answered uint32
	lastActive, unreportedSince  protocol.Time
	retry                        link.Retry
}

// NewSender returns a sender with no neighbour yet. A prompt one asks for an
// acknowledgement whenever its queue runs empty, which trades airtime for delay.
func NewSender(env *protocol.Env, window int, prompt bool) *Sender {
	return &Sender{env: env, window: window, prompt: prompt, room: window, retry: link.NewRetry(env)}
}

// BackOff makes the sender repeat a request less often while answers are scarcer
// than its link explains. Without it, many prompt senders drown each other.
func (s *Sender) BackOff() { s.retry.BackOff() }

// To returns the neighbour, or [mesh.NoNode].
func (s *Sender) To() mesh.NodeID { return s.retry.To() }

// Receivers returns the neighbour in the form an intent takes.
func (s *Sender) Receivers() []mesh.NodeID { return s.retry.Receivers() }

// Aim sets the neighbour, and is called again when the links change. A new
// neighbour is sent all that the old one had not acknowledged.
func (s *Sender) Aim(to mesh.NodeID) {
	if s.retry.Aim(to) {
		s.room, s.answered = s.window, s.built
		s.loseUpTo(s.built)
	}
}

// Window is how many packets may be in flight. It is stretched on a lossy link,
// so that about as many arrive between two acknowledgements as on a good one.
func (s *Sender) Window() int { return s.stretch(s.window) }

func (s *Sender) stretch(packets int) int {
	return min(int(float64(packets)/s.retry.There()), mostStretch*packets, span/2)
}

// Len counts the packets that are waiting or unacknowledged.
func (s *Sender) Len() int { return s.Waiting() + s.unacked }

// Waiting counts the packets that were never sent.
func (s *Sender) Waiting() int { return s.queue.Len() - s.opened }

// Push queues a copy of a packet.
func (s *Sender) Push(p protocol.Packet, hops uint16) {
	if s.spare == nil {
		s.spare = unused.Get().(*buffers)
	}
	p.Payload = append(s.spare.take(len(p.Payload), s.Len()), p.Payload...)
	*s.queue.Push() = Item{Packet: protocol.Packet{PacketID: p.PacketID, Payload: p.Payload}, Hops: hops}
}

// Held visits the packets that Len counts.
func (s *Sender) Held(visit func(protocol.PacketID)) {
	for i := range s.queue.Len() {
		if item := s.queue.At(i); item.state != acknowledged {
			visit(item.PacketID)
		}
	}
}

func (s *Sender) blocked() bool {
	return s.unacked >= s.stretch(min(s.window, s.room)) || s.opened >= span
}

// Ready reports whether Take has a packet to give.
func (s *Sender) Ready() bool {
	return s.To() != mesh.NoNode && !s.retry.Gone() && (s.lost > 0 || s.Waiting() > 0 && !s.blocked())
}

// Open reports whether a packet pushed now could be taken at once. It is for a
// protocol that chooses each packet at the moment of sending.
func (s *Sender) Open() bool { return s.To() != mesh.NoNode && !s.retry.Gone() && !s.blocked() }

// Expect says whether such a protocol has more to push. While it has, an empty
// queue is no reason to ask for an acknowledgement.
func (s *Sender) Expect(more bool) { s.expecting = more }

func (s *Sender) expectsMore() bool { return s.expecting && s.Open() }

// Withdraw shows each unacknowledged packet that was sent, and gives up those
// that the caller takes. The neighbour may have some of them already.
func (s *Sender) Withdraw(take func(*Item) bool) {
	for i := range s.opened {
		if item := s.queue.At(i); item.state != acknowledged && take(item) {
			s.settle(item)
		}
	}
	if s.advance(); s.Len() == 0 {
		s.retry.Restart() // with nothing left to ask, a neighbour that was given up could never come back
	}
}

// Recall is Withdraw for every packet, sent or not, when the neighbour is no longer wanted.
func (s *Sender) Recall(take func(*Item)) {
	s.unacked, s.opened = s.Len(), s.queue.Len()
	s.Withdraw(func(item *Item) bool {
		take(item)
		return true
	})
}

func (s *Sender) settle(item *Item) {
	if item.state == lost {
		s.lost--
	}
	*s.spare = append(*s.spare, item.Payload)
	item.state, item.Payload = acknowledged, nil
	s.unacked--
}

func (s *Sender) advance() {
	for s.opened > 0 && s.queue.At(0).state == acknowledged {
		s.queue.Pop()
		s.base++
		s.opened--
	}
}

// Take returns the next packet to send, lost ones first. The sender must be
// Ready. The item is valid until the next Push, or until it is acknowledged.
func (s *Sender) Take(now protocol.Time) (Header, *Item) {
	offset, repair := 0, s.lost > 0
	if repair {
		for s.queue.At(offset).state != lost {
			offset++
		}
		s.lost--
	} else {
		offset = s.opened
		s.opened++
		s.unacked++
	}
	if s.built == s.answered {
		s.unreportedSince = now
	}
	s.built++
	item := s.queue.At(offset)
	item.state, item.serial = inFlight, s.built
	if s.needsAck(now, repair) {
		s.asked = s.built
	}
	return Header{serial: s.built, base: s.base, offset: uint16(offset), wantsAck: s.asked == s.built, hasPacket: true}, item
}

func (s *Sender) needsAck(now protocol.Time, repair bool) bool {
	if s.env.Radio.Ideal || !s.Ready() && !s.expectsMore() && (s.prompt || repair || s.blocked()) {
		return true
	}
	overdue := int(s.built-s.answered) >= s.Window()/2 || now-s.unreportedSince >= link.PollIntervalFrames*s.env.FrameTime
	// A request that probably arrived is given time to be answered.
	return overdue && float64(s.built-s.asked) >= link.AckTimeoutFrames*s.retry.There()-0.5
}

// Tick says when the sender next needs attention.
func (s *Sender) Tick(now protocol.Time) (wakeAt protocol.Time) {
	if at := s.pollAt(); at > now {
		return at
	}
	// Where most frames are lost, one in flight probably was. Sending it again
	// asks for an acknowledgement just as a poll would, and may also deliver it.
	if s.unacked > 0 && s.retry.There() < 0.5 && !s.retry.Gone() {
		oldest := s.built
		for i := range s.opened {
			if item := s.queue.At(i); item.state == inFlight {
				oldest = min(oldest, item.serial)
			}
		}
		s.loseUpTo(oldest)
	}
	return protocol.Never
}

// PollDue reports whether the sender, having nothing else to send, needs to ask for an acknowledgement.
func (s *Sender) PollDue(now protocol.Time) bool { return s.pollAt() <= now }

func (s *Sender) pollAt() protocol.Time {
	switch {
	case s.Len() == 0 || s.To() == mesh.NoNode || s.left != s.built || s.Ready():
		return protocol.Never
	case s.asked > s.answered && !s.expectsMore():
		return s.retry.DueAt()
	}
	return s.lastActive + link.PollIntervalFrames*s.env.FrameTime
}

// Poll returns the header of a request without a packet.
func (s *Sender) Poll() Header {
	s.built++
	// A repeat is the same question: on a weak link the answer to an earlier poll must do.
	if s.asked <= s.answered {
		s.asked = s.built
	}
	return Header{serial: s.built, base: s.base, wantsAck: true}
}

// Sent takes the tag of a header whose frame has left the radio.
func (s *Sender) Sent(now protocol.Time, tag uint32) {
	s.left, s.lastActive = tag, now
	if s.asked > s.answered && tag >= s.asked || s.env.Radio.Ideal {
		s.retry.Tried(now)
	}
	if s.env.Radio.Ideal {
		// If it was heard, the answer comes before the next frame is built.
		s.loseUpTo(tag)
	}
}

// Acknowledge takes an acknowledgement from a neighbour.
func (s *Sender) Acknowledge(now protocol.Time, from mesh.NodeID, ack *Ack) {
	if from != s.To() || ack.serial > s.built || ack.serial < s.answered {
		return
	}
	if ack.serial > s.answered {
		s.unreportedSince, s.lastActive = now, now
		s.retry.Answered()
	}
	s.answered, s.room = ack.serial, int(ack.room)
	for i := range s.opened {
		if item := s.queue.At(i); item.state != acknowledged && ack.has(s.base+uint32(i)) {
			s.settle(item)
		}
	}
	s.advance()
	s.loseUpTo(ack.serial)
	if s.Len() == 0 && s.spare != nil {
		unused.Put(s.spare)
		s.spare = nil
	}
}

// loseUpTo marks as lost what is still in flight from that frame or an earlier one.
func (s *Sender) loseUpTo(serial uint32) {
	for i := range s.opened {
		if item := s.queue.At(i); item.state == inFlight && item.serial <= serial {
			item.state = lost
			s.lost++
		}
	}
}
