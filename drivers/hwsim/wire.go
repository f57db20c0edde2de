package hwsim

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"syscall"
)

// The protocol is that of the kernel's mac80211_hwsim.h. Messages are read and
// built here, in buffers that are reused: a netlink library's allocations and
// extra system calls would cost the medium most of its frames per second.
const (
	familyName    = "MAC80211_HWSIM"
	familyVersion = 1

	commandRegister = 1
	commandFrame    = 2
	commandStatus   = 3
	commandAddress  = 7
	commandForget   = 8

	flagNoACK = 1 << 1
	flagACK   = 1 << 2

	attributeReceiver     = 1
	attributeTransmitter  = 2
	attributeFrame        = 3
	attributeFlags        = 4
	attributeRate         = 5
	attributeSignal       = 6
	attributeAttempts     = 7
	attributeCookie       = 8
	attributeFrequency    = 19
	attributeAttemptFlags = 21

	// unusedStage is a rate of -1 with no tries.
	unusedStage = 0xff
	// receiverAt is the place of address 1 in an 802.11 frame.
	receiverAt = 4

	attemptHasRTS = 1 << 0
	attemptIsHT   = 1 << 3
	attemptIsVHT  = 1 << 8

	netlinkHeaderBytes   = 16
	genericHeaderBytes   = 4
	attributeHeaderBytes = 4
	netlinkError         = 2
	netlinkRequest       = 1
	netlinkAcknowledge   = 4
)

var (
	host = binary.NativeEndian

	errMalformed = errors.New("mac80211_hwsim sent a malformed message")

	// ratesMbps is indexed by the kernel's rate on 2.4 GHz. Other bands begin at firstOFDM.
	ratesMbps = []float64{1, 2, 5.5, 11, 6, 9, 12, 18, 24, 36, 48, 54}
)

const firstOFDM = 4

func padded(n int) int { return (n + 3) &^ 3 }

func (c *Conn) nextMessage() (kind uint16, payload []byte, err error) {
	if len(c.unread) == 0 {
		n, err := c.socket.Read(c.received)
		if errors.Is(err, syscall.ENOBUFS) {
			return 0, nil, ErrOverflow
		} else if err != nil {
			return 0, nil, err
		}
		c.unread = c.received[:n]
	}
	message := c.unread
	c.unread = nil
	if len(message) < netlinkHeaderBytes {
		return 0, nil, errMalformed
	}
	length := int(host.Uint32(message))
	if length < netlinkHeaderBytes || length > len(message) {
		return 0, nil, errMalformed
	}
	c.unread = message[min(padded(length), len(message)):]
	return host.Uint16(message[4:]), message[netlinkHeaderBytes:length], nil
}

// decode fills f from a message, if it is a frame from one of our radios.
func (c *Conn) decode(payload []byte, f *Frame) (ours bool, err error) {
	if len(payload) < genericHeaderBytes {
		return false, nil
	}
	var values [attributeAttemptFlags + 1][]byte
	for rest := payload[genericHeaderBytes:]; len(rest) >= attributeHeaderBytes; {
		length, kind := int(host.Uint16(rest)), int(host.Uint16(rest[2:]))
		if length < attributeHeaderBytes || length > len(rest) {
			return false, errMalformed
		}
		if kind < len(values) {
			values[kind] = rest[attributeHeaderBytes:length]
		}
		rest = rest[min(padded(length), len(rest)):]
	}
	if command := payload[0]; command != commandFrame {
		if radio, address := values[attributeTransmitter], values[attributeReceiver]; (command == commandAddress || command == commandForget) && len(radio) == 6 && len(address) == 6 {
			c.noteStation(station{slices.Index(c.addresses, [6]byte(radio)), [6]byte(address)}, command == commandAddress)
		}
		return false, nil
	}
	if len(values[attributeTransmitter]) != 6 || len(values[attributeFlags]) != 4 || len(values[attributeCookie]) != 8 ||
		len(values[attributeFrequency]) != 4 || len(values[attributeAttempts]) != len(f.attempts) {
		return false, errMalformed
	}
	*f = Frame{
		Radio:        slices.Index(c.addresses, [6]byte(values[attributeTransmitter])),
		FrequencyMHz: int(host.Uint32(values[attributeFrequency])),
		Bytes:        append(f.Bytes[:0], values[attributeFrame]...),
		cookie:       host.Uint64(values[attributeCookie]),
		flags:        host.Uint32(values[attributeFlags]),
		attempts:     [8]byte(values[attributeAttempts]),
	}
	if f.Radio < 0 {
		return false, nil
	}
	f.To = c.receiverOf(f)
	return true, c.decodeChain(f, values[attributeAttemptFlags])
}

// decodeChain reads pairs of a rate's number and its tries, up to the first that is unused. Each has three bytes of flags.
func (c *Conn) decodeChain(f *Frame, flags []byte) error {
	if len(flags) >= 3 {
		if f.RTS = host.Uint16(flags[1:])&attemptHasRTS != 0; host.Uint16(flags[1:])&(attemptIsHT|attemptIsVHT) != 0 {
			return ErrMCS
		}
	}
	rates := ratesMbps
	if f.FrequencyMHz > 4000 {
		rates = rates[firstOFDM:]
	}
	for i := range f.Chain {
		index, tries := int(f.attempts[2*i]), int(f.attempts[2*i+1])
		if index >= len(rates) && i == 0 {
			return fmt.Errorf("%s sent at rate number %d, which %d MHz lacks", c.names[f.Radio], int8(index), f.FrequencyMHz)
		} else if i > 0 && (index >= len(rates) || tries == 0) {
			break
		}
		f.Chain[i] = Stage{rates[index], max(tries, 1)}
	}
	f.RateMbps = f.Chain[0].RateMbps
	return nil
}

func (c *Conn) appendDelivery(dst []byte, f *Frame, rate byte, hearer, signalDBm int) []byte {
	start := len(dst)
	dst = c.appendHeaders(dst, commandFrame, netlinkRequest)
	dst = appendAttribute(dst, attributeReceiver, c.addresses[hearer][:])
	dst = appendAttribute(dst, attributeFrame, f.Bytes)
	dst = appendNumber(dst, attributeRate, uint32(rate))
	dst = appendNumber(dst, attributeSignal, uint32(signalDBm))
	// Without the frequency, a radio on another channel would hear it too.
	dst = appendNumber(dst, attributeFrequency, uint32(f.FrequencyMHz))
	return seal(dst, start)
}

func (c *Conn) appendStatus(dst []byte, f *Frame) []byte {
	var cookie [8]byte
	host.PutUint64(cookie[:], f.cookie)
	start := len(dst)
	dst = c.appendHeaders(dst, commandStatus, netlinkRequest)
	dst = appendAttribute(dst, attributeTransmitter, c.addresses[f.Radio][:])
	dst = appendNumber(dst, attributeFlags, f.flags)
	dst = appendNumber(dst, attributeSignal, 0)
	dst = appendAttribute(dst, attributeAttempts, f.attempts[:])
	dst = appendAttribute(dst, attributeCookie, cookie[:])
	return seal(dst, start)
}

func (c *Conn) appendHeaders(dst []byte, command byte, flags uint16) []byte {
	dst = host.AppendUint32(dst, 0) // the length, which seal fills in
	dst = host.AppendUint16(dst, c.family)
	dst = host.AppendUint16(dst, flags)
	dst = host.AppendUint64(dst, 0) // sequence number and port
	return append(dst, command, familyVersion, 0, 0)
}

func seal(dst []byte, start int) []byte {
	host.PutUint32(dst[start:], uint32(len(dst)-start))
	return dst
}

func appendAttribute(dst []byte, kind uint16, value []byte) []byte {
	var padding [3]byte
	dst = host.AppendUint16(dst, uint16(attributeHeaderBytes+len(value)))
	dst = host.AppendUint16(dst, kind)
	return append(append(dst, value...), padding[:padded(len(value))-len(value)]...)
}

func appendNumber(dst []byte, kind uint16, n uint32) []byte {
	var value [4]byte
	host.PutUint32(value[:], n)
	return appendAttribute(dst, kind, value[:])
}
