// Package hwsim is the kernel's side of being the medium for mac80211_hwsim's
// simulated radios: it takes the frames they send, and delivers them to the
// radios it is told. It knows no channel model and keeps no time.
package hwsim

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
)

// MaxFrameBytes is the longest 802.11 frame that the kernel takes from a medium.
const MaxFrameBytes = 2304

// Nobody is the receiver of a frame that no radio acknowledges.
const Nobody = -1

var (
	// ErrOverflow means that frames were lost because the medium read too slowly.
	ErrOverflow = errors.New("the medium fell behind and the kernel dropped frames; use a lower rate or fewer nodes")
	// ErrMCS is a frame at an 802.11n or later rate.
	ErrMCS = errors.New("mac80211_hwsim cannot deliver 802.11n rates through a medium; use phy 11b, 11g or 11a in the virtual machine")
)

// Frame is a frame that a radio wants to send.
type Frame struct {
	// Radio is the sender's index in [Conn.Radios].
	Radio        int
	RateMbps     float64
	FrequencyMHz int
	// Bytes is the 802.11 frame, without FCS.
	Bytes []byte
	// For a unicast frame, To is the radio that has its receiver's address, or Nobody. RTS is asked for its first try.
	To    int
	Chain [4]Stage
	RTS   bool

	// The kernel wants these back.
	cookie   uint64
	flags    uint32
	attempts [8]byte
}

// Conn is the medium's connection to the kernel. When it closes, the kernel
// silently goes back to delivering every frame to every radio.
type Conn struct {
	socket    io.ReadWriteCloser
	family    uint16
	names     []string
	indexes   map[string]int
	addresses [][6]byte

	// These belong to Read. frequencies has that of each radio's last frame.
	stations    []station
	frequencies map[int]int

	// unread is the part of received that Read has yet to look at.
	received, unread []byte

	writing sync.Mutex
	request []byte
}

// Register becomes the medium of the radios that exist now. It needs CAP_NET_ADMIN.
func Register() (*Conn, error) { return register() }

// Radios returns the radios' names, such as phy0, in the order of their creation.
func (c *Conn) Radios() []string { return slices.Clone(c.names) }

// Read waits for the next frame and copies it into f, whose storage it reuses.
// It has one caller, and Close ends the wait. After [ErrOverflow] or [ErrMCS]
// it can be called again; a frame that came with ErrMCS can be finished with no hearers.
func (c *Conn) Read(f *Frame) error {
	for {
		kind, payload, err := c.nextMessage()
		if err != nil {
			return err
		}
		// The rest are refusals of frames for a radio that is off or on another channel.
		if kind == c.family {
			if ours, err := c.decode(payload, f); ours || err != nil {
				return err
			}
		}
	}
}

// Finish delivers a frame to the hearers, each at its signal, and then releases
// the sender's echo. For a unicast frame, see [Conn.DeliverTry]. A hearer that is off or on another channel gets nothing.
// It may be called beside Read.
func (c *Conn) Finish(f *Frame, hearers []int, signalDBm []int) error {
	if len(hearers) != len(signalDBm) {
		return fmt.Errorf("%d hearers have %d signals", len(hearers), len(signalDBm))
	}
	if err := c.checkDelivery(f, hearers); err != nil {
		return err
	}
	c.writing.Lock()
	defer c.writing.Unlock()
	request := c.request[:0]
	for i, hearer := range hearers {
		// The kernel would let a radio hear itself.
		if hearer != f.Radio {
			request = c.appendDelivery(request, f, f.attempts[0], hearer, signalDBm[i])
		}
	}
	c.request = c.appendStatus(request, f)
	_, err := c.socket.Write(c.request)
	return err
}

func (c *Conn) checkDelivery(f *Frame, hearers []int) error {
	unknown := func(radio int) bool { return radio < 0 || radio >= len(c.addresses) }
	switch {
	case len(hearers) > 0 && f.RateMbps == 0:
		return ErrMCS
	case len(hearers) > 0 && len(f.Bytes) > MaxFrameBytes:
		return fmt.Errorf("mac80211_hwsim delivers frames of up to %d bytes, not %d; use smaller packets", MaxFrameBytes, len(f.Bytes))
	case unknown(f.Radio) || slices.ContainsFunc(hearers, unknown):
		return fmt.Errorf("a frame from radio %d to %v, but there are %d radios", f.Radio, slices.Clone(hearers), len(c.addresses))
	}
	return nil
}

// Close stops being the medium.
func (c *Conn) Close() error { return c.socket.Close() }
