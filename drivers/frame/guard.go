package frame

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"

	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// KeyBytes is the length of a run's key.
	KeyBytes = 32
	// TagBytes end a guarded frame.
	TagBytes = 16
	// windowFrames is how far a sender's frames may overtake each other.
	windowFrames = 64
)

// Guard authenticates one node's frames, both ways. The tag is HMAC-SHA-256 of
// all the frame's bytes but checksum and tag, cut as in RFC 4868.
type Guard struct {
	mac     hash.Hash
	sum     [sha256.Size]byte
	senders map[mesh.NodeID]window
	// Forged counts frames with a wrong tag, and Replayed those whose number was used or is too old.
	Forged, Replayed int64
}

// NewGuard takes the key that all nodes of the run share.
func NewGuard(key []byte) *Guard {
	return &Guard{mac: hmac.New(sha256.New, key), senders: map[mesh.NodeID]window{}}
}

func (g *Guard) tag(untagged []byte) []byte {
	g.mac.Reset()
	g.mac.Write(untagged[:checksumAt])
	g.mac.Write(untagged[HeaderBytes:])
	return g.mac.Sum(g.sum[:0])[:TagBytes]
}

// Seal is [Seal] for a frame whose last TagBytes are left for the tag.
func (g *Guard) Seal(frame []byte, h Header) {
	end := len(frame) - TagBytes
	h.write(frame)
	copy(frame[end:], g.tag(frame[:end]))
	Seal(frame, h)
}

// Admit takes a frame that [Open] has passed, and returns its body without the tag. It admits a frame only once.
func (g *Guard) Admit(frame []byte, h Header) (body []byte, ok bool) {
	end := len(frame) - TagBytes
	if end < HeaderBytes || !hmac.Equal(frame[end:], g.tag(frame[:end])) {
		g.Forged++
		return nil, false
	}
	seen := g.senders[h.Sender]
	if !seen.add(h.Seq) {
		g.Replayed++
		return nil, false
	}
	g.senders[h.Sender] = seen
	return frame[HeaderBytes:end], true
}

// window is that of RFC 4303, section 3.4.3. Bit i stands for the frame newest-i.
type window struct {
	newest uint32
	seen   uint64
}

func (w *window) add(seq uint32) bool {
	if seq > w.newest {
		w.newest, w.seen = seq, w.seen<<(seq-w.newest)
	}
	age := w.newest - seq
	if age >= windowFrames || w.seen&(1<<age) != 0 {
		return false
	}
	w.seen |= 1 << age
	return true
}
