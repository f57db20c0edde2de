package dot11

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/overhear-testbed/overhear/drivers"
)

// The link types of 802.11, from tcpdump.org's registry.
const (
	LinkBare     = 105
	LinkPrism    = 119
	LinkRadiotap = 127
	LinkAVS      = 163
	LinkPPI      = 192
)

// ParseLink decodes a captured frame behind the header of its link type.
func (p *Parser) ParseLink(link uint16, captured []byte) (Frame, error) {
	var f Frame
	var err error
	switch {
	case link == LinkRadiotap:
		return p.Parse(captured)
	case link == LinkPPI:
		if link, captured, err = readPPI(&f, captured); err == nil && link != LinkBare && link != LinkPPI {
			return p.ParseLink(link, captured)
		}
	case link == LinkAVS, link == LinkPrism && isAVS(captured): // many drivers label the one as the other
		captured, err = readAVS(&f.Rx, captured)
	case link == LinkPrism:
		captured, err = readPrism(&f.Rx, captured)
	}
	if err == nil {
		err = p.decodeMPDU(&f, captured, false)
	}
	if err != nil {
		return Frame{}, err
	}
	return f, nil
}

// splitHeader checks the length that a header gives itself.
func splitHeader(name string, captured []byte, length uint32, shortest int) (header, rest []byte, err error) {
	if uint64(length) > uint64(len(captured)) || int(length) < shortest {
		return nil, nil, fmt.Errorf("the %s header claims %d of the packet's %d bytes", name, length, len(captured))
	}
	return captured[:length], captured[length:], nil
}

const ppiHeadBytes = 8

// LinkInPPI returns the link type of what follows a PPI header, or 0.
func LinkInPPI(captured []byte) uint16 {
	if len(captured) < ppiHeadBytes {
		return 0
	}
	return binary.LittleEndian.Uint16(captured[4:])
}

// readPPI follows CACE Technologies' Per-Packet Information Header Specification 1.0.
func readPPI(f *Frame, captured []byte) (link uint16, rest []byte, err error) {
	const aligned, common, commonBytes, hasFCS, badFCS, noSignal = 1, 2, 20, 1, 4, -128
	if len(captured) < ppiHeadBytes {
		return 0, nil, errors.New("the PPI header is cut short")
	}
	number := binary.LittleEndian.Uint16
	header, rest, err := splitHeader("PPI", captured, uint32(number(captured[2:])), ppiHeadBytes)
	for at := ppiHeadBytes; at+4 <= len(header); {
		kind, length := number(header[at:]), int(number(header[at+2:]))
		if field := header[at+4:]; kind == common && min(length, len(field)) >= commonBytes {
			f.HasFCS, f.BadFCS = number(field[8:])&hasFCS != 0, number(field[8:])&badFCS != 0
			f.Rx = drivers.Rx{RateMbps: float64(number(field[10:])) / 2, FrequencyMHz: int(number(field[12:]))}
			if signal := int(int8(field[18])); signal != noSignal {
				f.Rx.SignalDBm = signal
			}
		}
		if at += 4 + length; header[1]&aligned != 0 {
			at = alignUp(at, 4)
		}
	}
	return LinkInPPI(captured), rest, err
}

// readPrism follows tcpdump.org's description. The header is in the byte order of the machine that captured.
func readPrism(rx *drivers.Rx, captured []byte) (rest []byte, err error) {
	const firstItem, itemBytes, channel, signal, rate, supplied = 24, 12, 3, 6, 8, 0
	if len(captured) < firstItem {
		return nil, errors.New("the Prism header is cut short")
	}
	var order binary.ByteOrder = binary.LittleEndian
	if captured[0] == 0 {
		order = binary.BigEndian
	}
	header, rest, err := splitHeader("Prism", captured, order.Uint32(captured[4:]), firstItem)
	for at := firstItem; at+itemBytes <= len(header); at += itemBytes {
		// An item's number is in one of two places of its code.
		code, value := order.Uint32(header[at:]), int(int32(order.Uint32(header[at+8:])))
		switch item := code>>16 | code>>12&0xf; {
		case order.Uint16(header[at+4:]) != supplied:
		case item == channel:
			rx.FrequencyMHz = frequencyOf(value)
		case item == signal && value < 0: // others are in units of the driver's own
			rx.SignalDBm = value
		case item == rate:
			rx.RateMbps = float64(max(value, 0)) / 2
		}
	}
	return rest, err
}

func isAVS(captured []byte) bool {
	return len(captured) >= 8 && binary.BigEndian.Uint32(captured)&^3 == 0x80211000
}

// readAVS follows linux-wlan-ng's capturefrm.txt.
func readAVS(rx *drivers.Rx, captured []byte) (rest []byte, err error) {
	const shortest, inDBm = 64, 2
	if !isAVS(captured) {
		return nil, errors.New("the AVS header is cut short, or of an unknown version")
	}
	header, rest, err := splitHeader("AVS", captured, binary.BigEndian.Uint32(captured[4:]), shortest)
	if err != nil {
		return nil, err
	}
	number := func(at int) int { return int(int32(binary.BigEndian.Uint32(header[at:]))) }
	if rx.FrequencyMHz, rx.RateMbps = frequencyOf(number(28)), float64(max(number(32), 0))/10; number(44) == inDBm {
		rx.SignalDBm = number(48)
	}
	return rest, nil
}

// frequencyOf takes a channel's number, or a frequency in MHz or kHz.
func frequencyOf(channel int) (mhz int) {
	switch {
	case channel <= 0:
		return 0
	case channel < 14:
		return 2407 + 5*channel
	case channel == 14:
		return 2484
	case channel < 256:
		return 5000 + 5*channel
	case channel < 10_000:
		return channel
	}
	return channel / 1000
}
