package inspect

import (
	"fmt"
	"math"
	"net"
	"slices"

	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/dot11/pcap"
	"github.com/overhear-testbed/overhear/drivers/frame"
)

// Frame is one frame of a capture. What the capture does not say is zero.
type Frame struct {
	// Number is the same as Wireshark's.
	Number int64 `json:"number"`
	// Seconds count from the first frame.
	Seconds      float64 `json:"time_s"`
	Sender       string  `json:"sender,omitempty"`
	RateMbps     float64 `json:"rate_mbps,omitempty"`
	SignalDBm    int     `json:"signal_dbm,omitempty"`
	FrequencyMHz int     `json:"frequency_mhz,omitempty"`
	// FCS is "good" or "bad".
	FCS string `json:"fcs,omitempty"`
	// Own marks a frame that the capturing radio sent.
	Own     bool `json:"own,omitempty"`
	Snapped bool `json:"snapped,omitempty"`
	// Malformed says what is wrong with its headers.
	Malformed string  `json:"malformed,omitempty"`
	Overhear  *Header `json:"overhear,omitempty"`
}

// Header is the header of one of our frames. Unless its checksum is good, it is only what the frame claims.
type Header struct {
	Run string `json:"run"`
	// Node is the sender's index among the nodes of the run.
	Node int    `json:"node"`
	Type string `json:"type"`
	Seq  uint32 `json:"seq"`
	// Checksum is "good", "bad", or "unknown" if the frame's end was not captured.
	Checksum string `json:"checksum"`
}

const (
	good    = "good"
	bad     = "bad"
	unknown = "unknown"
)

func decode(parser *dot11.Parser, packet pcap.Packet) Frame {
	f := Frame{Number: packet.Number, Snapped: packet.Snapped}
	parsed, err := parser.ParseLink(packet.Link, packet.Data)
	if err != nil {
		f.Malformed = err.Error()
		return f
	}
	// Rates with a short guard interval are not round: the standard's tables have one decimal.
	f.RateMbps = math.Round(10*parsed.Rx.RateMbps) / 10
	f.SignalDBm, f.FrequencyMHz, f.Own = parsed.Rx.SignalDBm, parsed.Rx.FrequencyMHz, parsed.Echo
	if parsed.HasTransmitter {
		f.Sender = net.HardwareAddr(parsed.Transmitter[:]).String()
	}
	switch {
	case packet.Snapped:
	case parsed.BadFCS:
		f.FCS = bad
	case parsed.HasFCS:
		f.FCS = good
	}
	f.Overhear = decodeHeader(parsed, packet.Snapped)
	return f
}

func decodeHeader(parsed dot11.Frame, snapped bool) *Header {
	open := func(body []byte) (frame.Header, []byte, bool) {
		sealed, _ := frame.Unmark(slices.Clone(body))
		return frame.Open(sealed)
	}
	header, _, intact := open(parsed.Body)
	if !intact {
		header, _, intact = open(parsed.Uncut)
	}
	checksum := good
	if !intact {
		var claimed bool
		if header, claimed = frame.Peek(parsed.Body); !claimed {
			return nil
		}
		if checksum = bad; snapped {
			checksum = unknown
		}
	}
	return &Header{Run: fmt.Sprintf("%08x", header.Run), Node: int(header.Sender), Type: header.Type.String(), Seq: header.Seq, Checksum: checksum}
}
