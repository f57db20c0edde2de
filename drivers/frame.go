package drivers

import (
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// FramingBytes is what 802.11 adds to a frame: MAC header, LLC/SNAP and FCS.
	FramingBytes = 24 + 8 + 4
	// MaxFrameBytes is the largest frame a station may build: an 802.11 MSDU less LLC/SNAP.
	MaxFrameBytes = 2304 - 8
)

// Class is what a frame is for. Results count each class apart.
type Class uint8

// The classes of frames.
const (
	Data    Class = iota // carries application bytes
	Control              // acknowledgements and other signalling
	Probe                // link measurement, and the flooding of its results
)

// Classes is a set of classes.
type Classes uint8

// AnyClass holds every class.
const AnyClass Classes = 1<<Data | 1<<Control | 1<<Probe

// Only returns the set that holds just c.
func Only(c Class) Classes { return 1 << c }

// Intent is a frame that a station would like to send.
type Intent struct {
	Class Class
	// Weight ranks intents for a central scheduler. Zero counts as 1.
	Weight float64
	// Receivers are those the frame is meant for; none means every neighbour.
	// The slice must stay unchanged until the station's next Tick.
	Receivers []mesh.NodeID
	// Commodity is the flow or the destination that a data frame serves, from 1 to 32,767, or 0 if it has none.
	// Hidden senders of one commodity do not take turns with each other.
	Commodity uint16
	// Tag is the station's own, to recognise the intent in a grant.
	Tag uint64
}

// Grant is permission to send one frame.
type Grant struct {
	Classes Classes
	// Chosen is the intent that a scheduler picked, or nil when the station is
	// free to choose. On a wire its only receiver is the far end.
	Chosen *Intent
}

// Allows reports whether a frame of class c may be sent.
func (g Grant) Allows(c Class) bool { return g.Classes&Only(c) != 0 }

// Reaches reports whether the frame may be meant for the given neighbour.
func (g Grant) Reaches(neighbour mesh.NodeID) bool {
	return g.Chosen == nil || len(g.Chosen.Receivers) == 0 || slices.Contains(g.Chosen.Receivers, neighbour)
}

// Tx describes a frame that a station has built.
type Tx struct {
	Class Class
	// Bytes is the frame's length, of which HeaderBytes are not application data.
	Bytes, HeaderBytes int
	// RateMbps is the PHY rate; 0 means the radio's default.
	RateMbps float64
	// FixedDelay, if above 0, starts the frame that long after it was built, with
	// no carrier sense or backoff and ahead of the frames that wait in the radio.
	// Reserve keeps the sender, and all who hear the frame, from contending for
	// that long after it. Both need [Info.Timed].
	FixedDelay, Reserve time.Duration
	// Unpaced, in real time, counts the frame as sent once the device has taken it.
	// A train of such frames leaves at the device's own pace, which is how that is measured.
	Unpaced bool

	// Unicast sends the frame to the node To as stock 802.11 does: the MAC waits for an ACK, and
	// without one tries again up to Retries times. Others overhear each try. See [Info.CheckUnicast].
	Unicast bool
	Retries uint8
	To      mesh.NodeID
	// RTS puts RTS and CTS before each try. AutoRate leaves each try's rate to Minstrel, whose retry chain takes the place of Retries.
	RTS, AutoRate bool
	// Acked and Tries are a unicast frame's outcome in Sent, where RateMbps is that of the last try.
	// A frame that was not acknowledged may still have arrived. Tries is 0 if no RTS was answered.
	Acked bool
	Tries uint16

	// Tag is the station's own, to recognise the frame in Sent.
	Tag uint64
}

// Rx describes how a frame was heard.
type Rx struct {
	// Each field is 0 if the radio does not tell.
	RateMbps     float64
	SignalDBm    int
	FrequencyMHz int
	// Unicast marks a try of a frame that From has addressed to To, and Retry any but the first.
	// That node is handed the frame once, and its radio acknowledges it. Others get every try that they hear.
	Unicast, Retry bool
	From, To       mesh.NodeID
}
