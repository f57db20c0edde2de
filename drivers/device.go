package drivers

import (
	"errors"
	"time"

	"github.com/overhear-testbed/overhear/mesh"
)

// Device is a radio in real time, which an agent opens for each run. Package
// live makes a [Radio] of the open device.
type Device interface {
	// Describe looks at the device without changing it. An error says what to do.
	Describe() (Description, error)
	// Open takes the device over. Closing the port leaves it as it was found.
	Open(Settings) (Port, error)
}

// Description is what a device is, as recorded with results.
type Description struct {
	// Tier follows from the device, never from a setting.
	Tier Tier
	// Name is the kernel's, such as phy0, and Address the permanent MAC address.
	Name, Address    string
	Driver, Firmware string
	// OwnAccess means that a chip decides how long a frame waits for the channel, so that it has to be measured.
	OwnAccess bool
	// Unicast means that its port is a [UnicastPort], if it is opened with a [BSS]. Other devices only inject broadcasts.
	Unicast bool
	// Kernel means that Linux's own 802.11 stack can run on it: in an IBSS if it has Unicast, and in an 802.11s Mesh if it has that.
	Kernel, Mesh bool
	// Country is the regulatory domain.
	Country  string
	Channels []Channel
	// OtherLinks are those of the machine's other radios, such as its management link.
	OtherLinks []OtherLink
}

// OtherLink is a network interface, and the air that it uses.
type OtherLink struct {
	Name                string
	CentreMHz, WidthMHz int
}

// Channel is a 20 MHz channel of a device.
type Channel struct {
	Number, FrequencyMHz int
	MaxPowerDBm          int
	// Restriction says why the device may not send on it, and is empty if it may.
	Restriction string
}

// Settings say how to open a device.
type Settings struct {
	PHY      PHY
	RateMbps float64
	Channel  int
	// TxPowerDBm is nil for the device's own choice.
	TxPowerDBm *int
	// Access is the access time that was measured, or 0. It changes only what the port's Info says.
	Access time.Duration
	// Address is the node's number in the run, to which unicast frames are sent. Its agent sets it.
	Address mesh.NodeID `json:"-"`
	// BSS is nil unless the job sends unicast frames. Its agent sets it too.
	BSS *BSS `json:"-"`
}

// Port is an open device. Read has one caller, and the other methods may be called beside it.
type Port interface {
	Info() Info
	// Send queues one broadcast and does not block. It returns [ErrBusy] if there is no room.
	Send(frame []byte, rateMbps float64) error
	// Read waits for the next event, which is valid until the next call. Close ends the wait.
	Read(*Event) error
	// Load returns the latest counts of the channel's use. It does not block.
	Load() Load
	// Status reads back the settings, and what the port has counted since it was opened.
	Status() (Status, error)
	Close() error
}

// SurveyInterval is how often a port reads its adapter's busy counter while Load is being called.
const SurveyInterval = 25 * time.Millisecond

// Load is the use of the channel that a port's events do not show. Its counts never fall.
type Load struct {
	// ForeignFrames of other networks were heard, and took ForeignAirtime.
	ForeignFrames  int64
	ForeignAirtime time.Duration
	// Busy is the part of Observed in which the adapter sent or sensed a signal. Both are 0 if it cannot tell.
	Observed, Busy time.Duration
}

// ErrBusy is a frame that was not taken now, and may be offered again.
var ErrBusy = errors.New("the radio's queue is full")

// Event is a frame that a port heard, the echo of one of its own, or a report from its MAC.
type Event struct {
	// Echo means that the device is done with a frame. It does not prove that it was on the air.
	Echo bool
	// Frame is what the sender gave to Send. An echo may have padding behind that. It is nil if the frame is only for a capture.
	Frame []byte
	Rx    Rx
	// Captured is the whole 802.11 frame behind its radiotap header, if the device has one.
	Captured []byte
	// Acked and Tries are the outcome in an echo that has Rx.Unicast.
	Acked bool
	Tries uint16
	// MAC, if it has Bytes, is all that the event says.
	MAC MACFrame
}

// Status is the state of a port.
type Status struct {
	// Channel and TxPowerDBm are what the device says, which need not be what was asked for.
	Channel    int
	TxPowerDBm *int
	// Dropped counts frames that were received and lost before Read, and Malformed
	// and BadFCS those that Read passed over.
	Dropped, Malformed, BadFCS int64
	// Overruns counts the times that a software radio lost received samples, and
	// Underruns those that its transmitter ran out of them.
	Overruns, Underruns int64
	// Busy is the part of Observed in which the channel was in use; both are 0 if the device cannot tell.
	Observed, Busy time.Duration
	// Others is nil if the device cannot tell.
	Others *Others
}

// Others is what a port has heard of other networks.
type Others struct {
	// Airtime is the part of Listened that their intact frames took.
	Listened, Airtime time.Duration
	Networks          []Network
}

// Network is one whose beacons were heard.
type Network struct {
	Name, Address string
	// SignalDBm is 0 if the radio does not tell.
	SignalDBm int
}
