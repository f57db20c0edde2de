package drivers

import (
	"errors"
	"math"
	"time"

	"github.com/overhear-testbed/overhear/mesh"
)

// The lengths of the MAC's own frames, with their FCS.
const (
	ACKBytes = 14
	CTSBytes = 14
	RTSBytes = 20
)

const (
	// DefaultRetries makes the seven tries of 802.11's short retry limit.
	DefaultRetries = 6
	// CWMax is the largest backoff after failed tries, in slots.
	CWMax = 1023
)

// MACFrame is a frame of a unicast exchange that neither Sent nor Receive accounts for. It is
// each try, RTS, CTS and ACK that a radio sends, and each RTS, CTS, ACK and duplicate that it hears.
type MACFrame struct {
	// Class is the station's for a try, and Control for the rest.
	Class Class
	// Try marks a transmission of a station's frame. Heard marks a frame of another radio.
	Try, Heard bool
	// From is the sender of a try that was heard. Only a modelled medium sets it.
	From mesh.NodeID
	// Bytes includes the MAC header and the FCS.
	Bytes   int
	Airtime time.Duration
}

// MACObserver is a station that follows what its radio does by itself. The radio of any other always answers.
type MACObserver interface {
	// Listening reports whether the radio should take and acknowledge the frames addressed to it.
	Listening(now Time) bool
	// OnMACFrame reports a frame as the radio begins to send it, or once it has heard it.
	OnMACFrame(now Time, frame MACFrame)
}

// UnicastPort is the port of a device whose description has Unicast.
type UnicastPort interface {
	Port
	// SendUnicast is Send for a frame that has [Tx.Unicast]. Its echo always comes, and has the outcome.
	SendUnicast(frame []byte, tx Tx) error
	// SetListening says whether to acknowledge frames, as the port does when it is opened.
	SetListening(on bool) error
}

// CheckUnicast reports why the radio cannot send a frame that has [Tx.Unicast], and what to do.
func (i *Info) CheckUnicast() error {
	switch {
	case i.Slot > 0:
		return errors.New("802.11 unicast needs ACKs from the MAC, and mac: slotted has none; use mac: dcf, or an algorithm that sends its own acknowledgements, such as etx")
	case i.BroadcastOnly:
		return errors.New("802.11 unicast needs ACKs from the MAC, and this radio only injects broadcasts; use an adapter that has IBSS mode, a lab without --adapter, " +
			"or an algorithm that sends its own acknowledgements, such as etx")
	}
	return nil
}

// ControlRateMbps is the rate of the RTS, CTS and ACK around a frame: the highest basic rate that is not above
// the frame's. The basic rates are 1 and 2 Mb/s under 802.11b, and otherwise OFDM's mandatory 6, 12 and 24.
func (p PHY) ControlRateMbps(dataMbps float64) float64 {
	switch {
	case p == PHY11b && dataMbps < 2:
		return 1
	case p == PHY11b:
		return 2
	case dataMbps < 12:
		return 6
	case dataMbps < 24:
		return 12
	}
	return 24
}

// ControlAirtime is that of an RTS, CTS or ACK of so many bytes, around a frame at the given rate.
func (p PHY) ControlAirtime(dataMbps float64, frameBytes int) time.Duration {
	if p == PHY11n {
		p = PHY11g // control frames have no HT preamble
	}
	return p.Airtime(p.ControlRateMbps(dataMbps), frameBytes)
}

// RxStartDelay is how long a receiver needs to know that a control frame has begun: its preamble and PHY header.
func (p PHY) RxStartDelay() time.Duration {
	if p == PHY11b {
		return 192 * time.Microsecond
	}
	return 20 * time.Microsecond
}

// NearestRate returns the one of some rates that is nearest to another, and the first of two that are as near.
func NearestRate(ratesMbps []float64, mbps float64) float64 {
	nearest := ratesMbps[0]
	for _, rate := range ratesMbps {
		if math.Abs(rate-mbps) < math.Abs(nearest-mbps) {
			nearest = rate
		}
	}
	return nearest
}
