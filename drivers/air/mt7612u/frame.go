package mt7612u

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/drivers"
)

const (
	// A frame follows a word for the DMA engine, and the chip's TXWI or RXWI.
	txPrefixBytes, rxPrefixBytes = 4 + 20, 4 + 32
	// pathLossDB is that of every link. The model has no signal strengths.
	pathLossDB = 70
	// mostUnread frames may wait for a driver that is slow to read.
	mostUnread = 1024
)

// Frame is one that the driver has given to a chip.
type Frame struct {
	// Bytes is the 802.11 frame without its FCS.
	Bytes    []byte
	RateMbps float64
	// Timing is how the chip contends for it.
	Timing drivers.Timing

	chip     *Chip
	transfer transfer
	rate     uint16
	// received is the frame as every hearer passes it up.
	received []byte
}

// transmit queues a frame. The medium learns of it at once, so that a late host never leaves the air idle.
func (c *Chip) transmit(t transfer, data []byte) error {
	c.mu.Lock()
	var f *Frame
	if len(c.spare) > 0 {
		f = shift(&c.spare) // a guest is slow to collect garbage
	} else {
		f = &Frame{chip: c}
	}
	f.transfer, f.Timing = t, c.access().timing(c.channel)
	if refusal := f.parse(data); refusal != nil {
		err := c.stall(t)
		c.mu.Unlock()
		c.medium.Fail(fmt.Errorf("the mock adapter %v cannot send: %w", c.address, refusal))
		return err
	}
	var err error
	if c.queue = append(c.queue, f); len(c.queue) <= c.depth {
		err = c.acknowledge(t)
	}
	c.mu.Unlock()
	c.medium.Transmit(f)
	return err
}

func (f *Frame) parse(data []byte) (err error) {
	const shortestFrame = 10
	if len(data) < txPrefixBytes+shortestFrame {
		return fmt.Errorf("a transfer of %d bytes holds no frame", len(data))
	}
	f.rate = little.Uint16(data[6:])
	length, body := int(little.Uint16(data[10:])&0x3fff), data[txPrefixBytes:]
	header, padding := paddingOf(body)
	if length < max(header, shortestFrame) || length+padding > len(body) {
		return fmt.Errorf("a transfer of %d bytes claims a frame of %d", len(data), length)
	}
	f.Bytes = append(append(f.Bytes[:0], body[:header]...), body[header+padding:length+padding]...)
	f.RateMbps, err = rateMbps(f.rate)
	return err
}

// paddingOf says how many bytes the chip keeps, and where, to bring an 802.11 header to whole words.
func paddingOf(frame []byte) (at, bytes int) {
	kind, subtype, fourAddresses := frame[0]>>2&3, frame[0]>>4, frame[1]&3 == 3
	const control, data, cts, ack, qosBit, orderBit = 1, 2, 12, 13, 8, 0x80
	switch hasQoS := subtype&qosBit != 0; {
	case kind == control && (subtype == cts || subtype == ack):
		return 10, 2
	case kind != data || hasQoS == fourAddresses:
		return 0, 0
	case fourAddresses || frame[1]&orderBit != 0:
		return 30, 2
	}
	return 26, 2
}

// The PHYs of a rate word, in the order of their numbers.
var phys = [][]float64{drivers.PHY11b.RatesMbps(), drivers.PHY11g.RatesMbps(), drivers.PHY11n.RatesMbps()}

func isCCK(rate uint16) bool { return rate>>13 == 0 }

// rateMbps takes any other bit, such as a short preamble or a wider channel, for a rate that it does not know.
func rateMbps(rate uint16) (float64, error) {
	phy, index := int(rate>>13), int(rate&0x1fff)
	if phy >= len(phys) || index >= len(phys[phy]) {
		return 0, fmt.Errorf("the medium has no rate for the rate word %#04x", rate)
	}
	return phys[phy][index], nil
}

// End takes the frame off the air, and gives it to those of the chips in range
// that listen on its channel. The frame is not valid afterwards.
func (f *Frame) End(inRange []*Chip) error {
	sender := f.chip
	emission, err := sender.emit(f)
	if emission.Channel != 0 && (!isCCK(f.rate) || !is5GHz(emission.Channel)) {
		f.layOutReception(emission.PowerDBm - pathLossDB)
		for _, hearer := range inRange {
			err = errors.Join(err, hearer.receive(emission.Channel, f.received))
		}
	}
	sender.mu.Lock()
	defer sender.mu.Unlock()
	sender.spare = append(sender.spare, f)
	return err
}

// emit makes room in the FIFO. A frame that was taken back, or is a stopped chip's, has no channel.
func (c *Chip) emit(f *Frame) (e Emission, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	place := slices.Index(c.queue, f)
	if place < 0 {
		return e, nil
	}
	// The medium may refuse a frame out of turn, and its transfer must complete too.
	if entering := max(place, c.depth); entering < len(c.queue) {
		err = c.acknowledge(c.queue[entering].transfer)
	}
	c.queue = slices.Delete(c.queue, place, place+1)
	if c.enabled(transmitter) {
		e = Emission{Channel: c.channel, RateMbps: f.RateMbps, PowerDBm: c.powerDBm(), Access: c.access()}
		c.sent[e]++
	}
	return e, err
}

func (f *Frame) layOutReception(signalDBm float64) {
	const paddedBit, noStation, trailerBytes = 1 << 14, 0xff, 4
	var prefix [rxPrefixBytes]byte
	var zeros [3 + trailerBytes]byte
	header, padding := paddingOf(f.Bytes)
	if padding > 0 {
		little.PutUint32(prefix[4:], paddedBit)
	}
	little.PutUint32(prefix[8:], uint32(len(f.Bytes))<<16|noStation)
	little.PutUint16(prefix[14:], f.rate)
	chainDBm := byte(int(math.Round(signalDBm)) - twoChainsDB)
	prefix[16], prefix[17] = chainDBm, chainDBm

	r := append(append(f.received[:0], prefix[:]...), f.Bytes[:header]...)
	r = append(append(r, zeros[:padding]...), f.Bytes[header:]...)
	r = append(r, zeros[:-len(r)&3+trailerBytes]...)
	little.PutUint32(r, uint32(len(r)-4-trailerBytes))
	f.received = r
}

func (c *Chip) receive(channel int, received []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case channel != c.channel || !c.enabled(receiver):
		return nil
	case len(c.frameReads) > 0:
		return c.answer(shift(&c.frameReads), received)
	case len(c.unread) == mostUnread:
		// A real chip would lose the frame, but then the link table would not hold.
		return fmt.Errorf("the medium overflowed: the driver of the mock adapter %v does not keep up", c.address)
	}
	c.unread = append(c.unread, slices.Clone(received))
	return nil
}
