package pcap

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers/dot11"
)

// ErrCutShort is a capture that ends inside a record, as when its writer was killed.
var ErrCutShort = errors.New("the file is cut short")

var errNoCapture = errors.New("this is not a pcap or pcapng file; convert it with \"editcap -F pcapng\" if Wireshark reads it")

// Packet is one record of a capture.
type Packet struct {
	// Number counts from 1, and counts the packets of other link types too, as Wireshark does.
	Number int64
	// At is zero if the file gives no time.
	At time.Time
	// Data is valid until the next packet is read.
	Data []byte
	// Link is the link type, which says what header Data begins with.
	Link uint16
	// Snapped says that its end was not captured.
	Snapped bool
}

// Reader reads pcap and pcapng, gzipped or not, in constant memory. The readers
// of gopacket allocate whatever a length field asks for, and keep only the low
// byte of a link type.
type Reader struct {
	in    *bufio.Reader
	order binary.ByteOrder
	// next reads a packet and returns its link type.
	next    func(*Packet) (uint16, error)
	fields  [24]byte
	frame   []byte
	current Packet
	packets int64
	skipped int64

	anyLink, hasWireless bool
	otherLink            *uint16
	// interfaces are those of the present section of a pcapng file.
	interfaces []captureInterface
}

// NewReader reads the file's header.
func NewReader(file io.Reader) (*Reader, error) { return newReader(file, false) }

// NewReaderOfAnyLink returns a reader that does not keep to 802.11.
func NewReaderOfAnyLink(file io.Reader) (*Reader, error) { return newReader(file, true) }

// IsCapture looks at a file's first four bytes. It takes whatever is gzipped for one.
func IsCapture(magic []byte) bool {
	known := []string{"\x1f\x8b", "\n\r\r\n", "\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1"}
	return slices.ContainsFunc(known, func(start string) bool { return bytes.HasPrefix(magic, []byte(start)) })
}

func newReader(file io.Reader, anyLink bool) (*Reader, error) {
	r := &Reader{anyLink: anyLink, in: bufio.NewReaderSize(file, 64<<10), frame: make([]byte, maxFrameBytes)}
	if magic, _ := r.in.Peek(2); string(magic) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(r.in)
		if err != nil {
			return nil, fmt.Errorf("its gzip header is damaged: %w", err)
		}
		r.in = bufio.NewReaderSize(unzipped, 64<<10)
	}
	magic, err := r.in.Peek(4)
	switch {
	case len(magic) == 0 && errors.Is(err, io.EOF):
		return nil, errors.New("the file is empty")
	case errors.Is(err, io.EOF):
		return nil, errNoCapture
	case err != nil:
		return nil, cutShort(err)
	case binary.BigEndian.Uint32(magic) == blockSection:
		r.order, r.next = binary.BigEndian, r.nextBlocks
		_, _, err = r.block(nil)
	default:
		err = r.startClassic(magic)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

// Next returns the next 802.11 frame, or io.EOF. A capture that turns out to have no 802.11 interface is refused.
func (r *Reader) Next() (Packet, error) {
	for {
		p := &r.current
		*p = Packet{}
		link, err := r.next(p)
		if err != nil {
			if r.otherLink != nil && !r.hasWireless && !r.anyLink {
				return Packet{}, wrongLink(*r.otherLink)
			}
			return Packet{}, err
		}
		r.packets++
		// PPI also wraps other networks' packets.
		if inner := dot11.LinkInPPI(p.Data); r.anyLink || isWireless(link) && (link != dot11.LinkPPI || inner == 0 || isWireless(inner)) {
			p.Number, p.Link = r.packets, link
			return *p, nil
		}
		r.skipped++
	}
}

// Skipped counts the packets so far from interfaces that are not 802.11.
func (r *Reader) Skipped() int64 { return r.skipped }

func isWireless(link uint16) bool {
	return slices.Contains([]uint16{dot11.LinkBare, dot11.LinkPrism, dot11.LinkRadiotap, dot11.LinkAVS, dot11.LinkPPI}, link)
}

var linkNames = map[uint16]string{
	0: "loopback", 1: "Ethernet", 101: "raw IP", 113: "Linux cooked", 276: "Linux cooked v2",
}

func wrongLink(link uint16) error {
	name := ""
	if known, found := linkNames[link]; found {
		name = " (" + known + ")"
	}
	return fmt.Errorf("its link type is %d%s, but only 802.11 is read, bare or behind a radiotap, PPI, Prism or AVS header; capture on an interface in monitor mode", link, name)
}

func (r *Reader) startClassic(magic []byte) error {
	const microseconds, nanoseconds = 0xa1b2c3d4, 0xa1b23c4d
	var tick int64
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		switch order.Uint32(magic) {
		case microseconds:
			r.order, tick = order, 1000
		case nanoseconds:
			r.order, tick = order, 1
		}
	}
	if tick == 0 {
		return errNoCapture
	}
	header, err := r.read(24)
	if err != nil {
		return err
	}
	if major := r.order.Uint16(header[4:]); major != 2 {
		return fmt.Errorf("it is pcap version %d, but only version 2 is read", major)
	}
	link := uint16(r.order.Uint32(header[20:])) // the upper half describes the FCS
	if !isWireless(link) && !r.anyLink {
		return wrongLink(link)
	}
	r.next = func(p *Packet) (uint16, error) {
		record, err := r.readFirst(16)
		if err != nil {
			return 0, err
		}
		p.At = time.Unix(int64(r.order.Uint32(record)), int64(r.order.Uint32(record[4:]))*tick)
		return link, r.readFrame(p, r.order.Uint32(record[8:]), r.order.Uint32(record[12:]))
	}
	return nil
}

func (r *Reader) readFrame(p *Packet, captured, original uint32) error {
	if captured > maxFrameBytes {
		return fmt.Errorf("the file is damaged: a frame claims %d bytes, but the limit is %d", captured, maxFrameBytes)
	}
	p.Data, p.Snapped = r.frame[:captured:captured], original > captured
	_, err := io.ReadFull(r.in, p.Data)
	return cutShort(err)
}

// readFirst reads the start of a record, where the file may end.
func (r *Reader) readFirst(n int) ([]byte, error) {
	if _, err := r.in.Peek(1); errors.Is(err, io.EOF) {
		return nil, io.EOF
	} else if err != nil {
		return nil, cutShort(err)
	}
	return r.read(n)
}

// read returns a few bytes, which are valid until the next call.
func (r *Reader) read(n int) ([]byte, error) {
	_, err := io.ReadFull(r.in, r.fields[:n])
	return r.fields[:n], cutShort(err)
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrCutShort
	}
	return err
}
