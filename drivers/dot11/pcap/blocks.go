package pcap

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"time"
)

// The blocks of pcapng (IETF draft-ietf-opsawg-pcapng). Others are passed over.
const (
	blockSection   = 0x0a0d0d0a
	blockInterface = 1
	blockOldPacket = 2
	blockSimple    = 3
	blockEnhanced  = 6
)

// fixedBytes is what each block has before its data and options.
var fixedBytes = map[uint32]int{blockSection: 16, blockInterface: 8, blockOldPacket: 20, blockSimple: 4, blockEnhanced: 20}

const (
	maxBlockBytes = 128 << 20
	maxInterfaces = 4096
)

var errBlockLength = errors.New("the file is damaged: a block's length does not fit its content")

type captureInterface struct {
	link           uint16
	snapBytes      uint32
	ticksPerSecond uint64
	offsetSeconds  int64
}

func (c captureInterface) time(ticks uint64) time.Time {
	high, low := bits.Mul64(ticks%c.ticksPerSecond, uint64(time.Second))
	nanoseconds, _ := bits.Div64(high, low, c.ticksPerSecond)
	return time.Unix(int64(ticks/c.ticksPerSecond)+c.offsetSeconds, int64(nanoseconds))
}

func (r *Reader) nextBlocks(p *Packet) (uint16, error) {
	for {
		if link, isPacket, err := r.block(p); isPacket || err != nil {
			return link, err
		}
	}
}

func (r *Reader) block(p *Packet) (link uint16, isPacket bool, err error) {
	const framing = 12 // the type, and the length at both ends
	head, err := r.readFirst(8)
	if err != nil {
		return 0, false, err
	}
	kind := r.order.Uint32(head)
	if kind == blockSection {
		if err := r.findByteOrder(); err != nil {
			return 0, false, err
		}
	}
	length := r.order.Uint32(head[4:])
	if length > maxBlockBytes {
		return 0, false, fmt.Errorf("the file is damaged: a block claims %d bytes, but the limit is %d", length, maxBlockBytes)
	}
	left := int(length) - framing - fixedBytes[kind]
	if left < 0 || length%4 != 0 {
		return 0, false, errBlockLength
	}
	fixed, err := r.read(fixedBytes[kind])
	if err != nil {
		return 0, false, err
	}
	switch kind {
	case blockSection:
		r.interfaces = r.interfaces[:0]
		if major := r.order.Uint16(fixed[4:]); major != 1 {
			err = fmt.Errorf("it is pcapng version %d, but only version 1 is read", major)
		}
	case blockInterface:
		left, err = r.addInterface(fixed, left)
	case blockOldPacket, blockSimple, blockEnhanced:
		link, err = r.packet(p, kind, fixed, left)
		left, isPacket = left-len(p.Data), true
	}
	if err != nil {
		return 0, false, err
	}
	return link, isPacket, r.endBlock(left, length)
}

func (r *Reader) endBlock(left int, length uint32) error {
	if _, err := r.in.Discard(left); err != nil {
		return cutShort(err)
	}
	tail, err := r.read(4)
	if err == nil && r.order.Uint32(tail) != length {
		return errBlockLength
	}
	return err
}

func (r *Reader) findByteOrder() error {
	switch magic, err := r.in.Peek(4); {
	case err != nil:
		return cutShort(err)
	case string(magic) == "\x1a\x2b\x3c\x4d":
		r.order = binary.BigEndian
	case string(magic) == "\x4d\x3c\x2b\x1a":
		r.order = binary.LittleEndian
	default:
		return errors.New("the file is damaged: a section names no byte order")
	}
	return nil
}

// addInterface returns how many of the block's bytes are left.
func (r *Reader) addInterface(fixed []byte, left int) (int, error) {
	const optionEnd, optionResolution, optionOffset = 0, 9, 14
	if len(r.interfaces) == maxInterfaces {
		return 0, fmt.Errorf("a section has more than %d interfaces, which is the limit", maxInterfaces)
	}
	c := captureInterface{link: r.order.Uint16(fixed), snapBytes: r.order.Uint32(fixed[4:]), ticksPerSecond: 1e6}
	for left >= 4 {
		head, err := r.read(4)
		if err != nil {
			return 0, err
		}
		code, length := r.order.Uint16(head), int(r.order.Uint16(head[2:]))
		if left -= 4; code == optionEnd {
			break
		}
		padded := (length + 3) &^ 3
		if left -= padded; left < 0 {
			return 0, errBlockLength
		}
		var value Packet
		if err := r.readFrame(&value, uint32(padded), 0); err != nil {
			return 0, err
		}
		switch {
		case code == optionResolution && length == 1:
			if c.ticksPerSecond = ticksPerSecond(value.Data[0]); c.ticksPerSecond == 0 {
				return 0, errors.New("the file is damaged: an interface's clock ticks more often than 64 bits can count")
			}
		case code == optionOffset && length == 8:
			c.offsetSeconds = int64(r.order.Uint64(value.Data))
		}
	}
	r.interfaces = append(r.interfaces, c)
	if isWireless(c.link) {
		r.hasWireless = true
	} else {
		r.otherLink = &c.link
	}
	return left, nil
}

// ticksPerSecond returns 0 on overflow.
func ticksPerSecond(resolution byte) uint64 {
	const powerOfTwo, mostDigits = 0x80, 19
	switch {
	case resolution&powerOfTwo != 0:
		return 1 << (resolution &^ powerOfTwo)
	case resolution > mostDigits:
		return 0
	}
	ticks := uint64(1)
	for range resolution {
		ticks *= 10
	}
	return ticks
}

func (r *Reader) packet(p *Packet, kind uint32, fixed []byte, left int) (link uint16, err error) {
	var index uint32
	switch kind {
	case blockOldPacket:
		index = uint32(r.order.Uint16(fixed))
	case blockEnhanced:
		index = r.order.Uint32(fixed)
	}
	if index >= uint32(len(r.interfaces)) {
		return 0, fmt.Errorf("the file is damaged: a packet is of interface %d, which it does not describe", index)
	}
	c, original := r.interfaces[index], r.order.Uint32(fixed[len(fixed)-4:])
	captured := original
	if kind != blockSimple {
		captured = r.order.Uint32(fixed[12:])
		p.At = c.time(uint64(r.order.Uint32(fixed[4:]))<<32 | uint64(r.order.Uint32(fixed[8:])))
	} else if c.snapBytes != 0 {
		captured = min(captured, c.snapBytes)
	}
	switch {
	case captured > uint32(left):
		return 0, errBlockLength
	case !isWireless(c.link) && !r.anyLink:
		return c.link, nil
	}
	return c.link, r.readFrame(p, captured, original)
}
