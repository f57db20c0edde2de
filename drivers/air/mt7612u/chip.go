// Package mt7612u is a mock of a USB adapter, as much of one as Linux's own
// mt76x2u driver needs. It reaches the kernel over USB/IP, and leaves who hears
// a frame, and when, to a [Medium]. It shows what the driver asks of a chip,
// and nothing of what a real chip then does.
package mt7612u

import (
	"io"
	"net"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

// DefaultDepth is a guess at how many frames a real chip holds.
const DefaultDepth = 16

// Medium is the air as one chip sees it. The chip holds no lock while it calls.
type Medium interface {
	// Transmit queues a frame, and must see to it that [Frame.End] is called once.
	Transmit(*Frame)
	// Busy is how long the chip has sensed frames in all, its own included.
	Busy() time.Duration
	// Fail reports a frame that the mock cannot send.
	Fail(error)
}

// Chip is one adapter. It is safe for concurrent use.
type Chip struct {
	medium  Medium
	address net.HardwareAddr
	eeprom  []byte
	depth   int

	mu   sync.Mutex
	host io.Writer
	// outgoing is the reply that is being built.
	outgoing []byte

	registers map[uint32]uint32
	// busyRead is the part of the medium's busy time that the driver has collected.
	busyRead time.Duration
	channel  int
	// firmwareNext means that the next command transfer is a piece of firmware.
	firmwareNext bool
	responses    []uint32

	// The driver's transfers that wait for something to read.
	frameReads, responseReads []transfer
	// unread are the frames that were received while no transfer waited.
	unread [][]byte
	// The first depth frames of the queue are in the FIFO. The transfers of the others wait.
	queue, spare []*Frame

	calibrations int
	sent         map[Emission]int
}

// Address is the MAC address of the chip with a number.
func Address(number int) net.HardwareAddr {
	return net.HardwareAddr{0x02, 0x76, 0x12, 0, byte(number >> 8), byte(number)}
}

// New returns a chip whose transmit FIFO holds depth frames, at least one.
func New(number, depth int, medium Medium) *Chip {
	return &Chip{
		medium: medium, address: Address(number), eeprom: newEEPROM(Address(number)), depth: max(depth, 1),
		registers: map[uint32]uint32{}, sent: map[Emission]int{},
	}
}

// Access is how a chip contends for the channel.
type Access struct {
	Slot         time.Duration
	AIFSN, CWMin int
}

func (a Access) timing(channel int) drivers.Timing {
	sifs := 10 * time.Microsecond
	if is5GHz(channel) {
		sifs = 16 * time.Microsecond
	}
	return drivers.Timing{Slot: a.Slot, DIFS: sifs + time.Duration(a.AIFSN)*a.Slot, CWMin: a.CWMin}
}

func is5GHz(channel int) bool { return channel > 14 }

// Emission is how a frame was sent.
type Emission struct {
	// Channel is 0 for a chip that was never tuned.
	Channel            int
	RateMbps, PowerDBm float64
	Access
}

// Count is how many frames were sent in one way.
type Count struct {
	Emission
	Frames int
}

// State is what the driver has made of a chip so far.
type State struct {
	// Channel is 0 until the chip is tuned.
	Channel  int
	PowerDBm float64
	Access
	// Running means that it both transmits and receives.
	Running bool
	// Calibrations counts the rounds of the driver's periodic calibration.
	Calibrations int
	// Sent is in no particular order.
	Sent []Count
}

// State looks at the chip without changing it.
func (c *Chip) State() State {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := State{Channel: c.channel, PowerDBm: c.powerDBm(), Access: c.access(), Running: c.enabled(transmitter | receiver), Calibrations: c.calibrations}
	for emission, frames := range c.sent {
		s.Sent = append(s.Sent, Count{emission, frames})
	}
	return s
}
