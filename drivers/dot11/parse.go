package dot11

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/overhear-testbed/overhear/drivers"
)

// Frame is what a captured frame says. Its slices point into the capture.
type Frame struct {
	// Rx has the first signal of the header, which is that of all antennas combined.
	Rx drivers.Rx
	// Transmitter is not named by some control frames, such as ACK and CTS.
	Transmitter    [6]byte
	HasTransmitter bool
	// HasFCS is the driver's word that the frame ends in an FCS. BadFCS means
	// that the driver found the FCS wrong, or that we do.
	HasFCS, BadFCS bool
	// Echo marks a frame that the capturing radio sent.
	Echo bool
	// Retries and Failed are the outcome in the echo of a unicast frame.
	Retries uint8
	Failed  bool
	// Receiver and Retry are read only from unicast data frames of our own kind.
	Receiver [6]byte
	Retry    bool
	// Body is what follows our LLC/SNAP type, without FCS; nil for anybody else's frame.
	Body []byte
	// Uncut is Body and the four bytes after it, if only we find the FCS wrong:
	// some drivers announce an FCS that is not there. Otherwise it is nil.
	Uncut []byte
}

// Parser decodes captured frames. It allocates nothing for our own. The zero
// value is ready for use, by one goroutine at a time.
type Parser struct {
	radiotap layers.RadioTap
	mac      layers.Dot11
	scratch  [64]byte
	// header and rest are the last 802.11 frame, around any padding and without FCS.
	header, rest []byte
}

// AppendLast appends the 802.11 frame that was last parsed without an error, less its padding and FCS.
func (p *Parser) AppendLast(dst []byte) []byte { return append(append(dst, p.header...), p.rest...) }

// longestMACHeader has four addresses, QoS control and HT control.
const longestMACHeader = 36

var errShortFrame = errors.New("the 802.11 header is cut short")

// Parse decodes a radiotap header and the 802.11 frame behind it. An error means that one of them is malformed.
func (p *Parser) Parse(captured []byte) (Frame, error) {
	header, mpdu, err := splitRadiotap(captured)
	if err != nil {
		return Frame{}, err
	}
	var at fields
	if err := at.locate(header); err != nil {
		return Frame{}, err
	}
	if err := p.decodeRadiotap(header, &at); err != nil {
		return Frame{}, err
	}
	var flags layers.RadioTapFlags
	if at[fieldFlags] != 0 {
		flags = layers.RadioTapFlags(header[at[fieldFlags]])
	}
	f := Frame{
		Rx: drivers.Rx{
			RateMbps:     rateMbps(&p.radiotap),
			SignalDBm:    int(p.radiotap.DBMAntennaSignal),
			FrequencyMHz: int(p.radiotap.ChannelFrequency),
		},
		HasFCS: flags.FCS(),
		BadFCS: flags.BadFCS(),
		Echo:   p.radiotap.Present.TxFlags(),
		Failed: p.radiotap.TxFlags.Fail(),
	}
	if at[fieldDataRetries] != 0 {
		f.Retries = header[at[fieldDataRetries]]
	}
	if x := int(at[fieldXChannel]); x != 0 && f.Rx.FrequencyMHz == 0 {
		f.Rx.FrequencyMHz = int(binary.LittleEndian.Uint16(header[x+4:]))
	}
	if at[fieldNoPSDU] != 0 {
		p.header, p.rest = nil, nil
		return f, nil
	}
	if err := p.decodeMPDU(&f, mpdu, flags.Datapad()); err != nil {
		return Frame{}, err
	}
	return f, nil
}

// decodeRadiotap gives gopacket a plain header of the fields we use. It would
// misread a header with XChannel or several namespaces, and copy every frame
// whose flags do not claim an FCS.
func (p *Parser) decodeRadiotap(header []byte, at *fields) error {
	plain := startHeader(p.scratch[:0])
	plain.add(fieldFlags, byte(layers.RadioTapFlagsFCS))
	for _, field := range [...]int{fieldRate, fieldChannel, fieldSignal, fieldTxFlags, fieldMCS, fieldVHT} {
		if at[field] != 0 {
			plain.add(field, header[at[field]:][:layouts[field].size]...)
		}
	}
	p.radiotap = layers.RadioTap{}
	return p.radiotap.DecodeFromBytes(plain.finish(), gopacket.NilDecodeFeedback)
}

func (p *Parser) decodeMPDU(f *Frame, mpdu []byte, padded bool) error {
	end := len(mpdu)
	if f.HasFCS = f.HasFCS && !isBareControl(mpdu); f.HasFCS {
		end = max(end-fcsBytes, 0)
	}
	headerBytes, mayBeOurs, err := p.decodeMACHeader(f, mpdu[:end])
	if err != nil {
		return err
	}
	header, start := mpdu[:headerBytes], headerBytes
	if padded {
		start = min(alignUp(start, 4), end)
	}
	p.header, p.rest = header, mpdu[start:end]
	onlyWeObject := f.HasFCS && !f.BadFCS && !endsInFCS(header, mpdu[start:])
	f.BadFCS = f.BadFCS || onlyWeObject
	if !mayBeOurs || !bytes.HasPrefix(mpdu[start:end], snap[:]) {
		return nil
	}
	f.Body = mpdu[start+len(snap) : end]
	switch {
	case onlyWeObject:
		f.Uncut = mpdu[start+len(snap):]
	case !f.HasFCS && !f.Echo && len(f.Body) >= fcsBytes && endsInFCS(header, mpdu[start:]):
		// Some drivers leave the FCS on and do not say so.
		f.Body = f.Body[:len(f.Body)-fcsBytes]
	}
	return nil
}

// isBareControl reports whether a control frame has just the length of its fields.
// Some drivers announce an FCS on such frames, and leave it off.
func isBareControl(mpdu []byte) bool {
	if len(mpdu) == 0 {
		return false
	}
	switch layers.Dot11Type(mpdu[0] >> 2) {
	case layers.Dot11TypeCtrlAck, layers.Dot11TypeCtrlCTS:
		return len(mpdu) == 10
	case layers.Dot11TypeCtrlRTS, layers.Dot11TypeCtrlPowersavePoll, layers.Dot11TypeCtrlCFEnd, layers.Dot11TypeCtrlCFEndAck:
		return len(mpdu) == 16
	case layers.Dot11TypeCtrlBlockAckReq:
		return len(mpdu) == 20
	case layers.Dot11TypeCtrlBlockAck:
		return len(mpdu) == 28 && !endsInFCS(nil, mpdu)
	}
	return false
}

// decodeMACHeader finds the transmitter, the header's length, and whether a payload in the clear follows.
func (p *Parser) decodeMACHeader(f *Frame, frame []byte) (headerBytes int, plainData bool, err error) {
	const (
		shortest      = 10
		transmitterAt = 10
		versionMask   = 0x03
		// These flags change neither the header's length nor the payload.
		harmless = byte(layers.Dot11FlagsRetry | layers.Dot11FlagsPowerManagement | layers.Dot11FlagsMD)
	)
	switch {
	case len(frame) < shortest:
		return 0, false, errShortFrame
	case frame[0]&versionMask != 0:
		return 0, false, nil
	case frame[0] == frameControlData && frame[1]&^harmless == 0 && len(frame) >= DataHeaderBytes:
		// Our own kind, for which gopacket would allocate a layer.
		f.Transmitter, f.HasTransmitter = [6]byte(frame[transmitterAt:]), true
		if isGroup := frame[receiverAt]&1 != 0; !isGroup {
			f.Receiver, f.Retry = [6]byte(frame[receiverAt:]), layers.Dot11Flags(frame[1]).Retry()
		}
		return DataHeaderBytes, true, nil
	}
	// gopacket insists on an FCS, and needs nothing else beyond the header.
	n := copy(p.scratch[:longestMACHeader], frame)
	p.mac = layers.Dot11{}
	if err := p.mac.DecodeFromBytes(p.scratch[:n+fcsBytes], gopacket.NilDecodeFeedback); err != nil {
		return 0, false, fmt.Errorf("the 802.11 header is malformed: %w", err)
	}
	headerBytes = len(p.mac.Contents)
	if p.mac.Address2 != nil || namesTransmitter(p.mac.Type) {
		if headerBytes = max(headerBytes, transmitterAt+6); len(frame) < headerBytes {
			return 0, false, errShortFrame
		}
		f.Transmitter, f.HasTransmitter = [6]byte(frame[transmitterAt:]), true
	}
	return headerBytes, p.mac.Type.MainType() == layers.Dot11TypeData && !p.mac.Flags.WEP(), nil
}

// namesTransmitter knows the control frames whose second address gopacket passes over.
func namesTransmitter(t layers.Dot11Type) bool {
	const trigger, reportPoll, ndpAnnouncement = 0x09, 0x11, 0x15
	switch t {
	case layers.Dot11TypeCtrlBlockAck, layers.Dot11TypeCtrlBlockAckReq, trigger, reportPoll, ndpAnnouncement:
		return true
	}
	return false
}

// endsInFCS reports whether the last four bytes of rest are the checksum of all before them.
func endsInFCS(header, rest []byte) bool {
	end := len(rest) - fcsBytes
	sum := crc32.Update(crc32.ChecksumIEEE(header), crc32.IEEETable, rest[:end])
	return sum == binary.LittleEndian.Uint32(rest[end:])
}
