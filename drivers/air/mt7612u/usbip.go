package mt7612u

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
)

// USB/IP's headers are big-endian. All that is USB's or the chip's own is little-endian.
var big, little = binary.BigEndian, binary.LittleEndian

// The messages of the kernel's Documentation/usb/usbip_protocol.rst.
const (
	headerBytes = 48

	submit, unlink       = 1, 2
	submitted, unlinked  = 3, 4
	stalled, interrupted = -32, -104 // Linux's EPIPE and ECONNRESET
)

const (
	// longestTransfer is more than the driver's longest, a piece of firmware.
	longestTransfer = 32 << 10
	// mostTransfers is more reads than the driver ever leaves waiting at one endpoint.
	mostTransfers = 2048
)

// transfer is a USB request that has not been answered.
type transfer struct {
	sequence uint32
	length   int
}

// Serve answers a USB/IP client that has already imported the device, until the
// connection fails. A write to it must not wait for a read.
func (c *Chip) Serve(conn io.ReadWriter) error {
	c.mu.Lock()
	c.host = conn
	c.mu.Unlock()
	for r := bufio.NewReaderSize(conn, headerBytes+longestTransfer); ; {
		message, err := peekMessage(r)
		if err == nil {
			err = c.handle(message)
		}
		if err != nil {
			return fmt.Errorf("the mock adapter %v: %w", c.address, err)
		}
		_, _ = r.Discard(len(message)) // they are buffered
	}
}

func isInbound(message []byte) bool { return big.Uint32(message[12:]) != 0 }

// peekMessage returns a header and the data behind it, without copying them.
func peekMessage(r *bufio.Reader) ([]byte, error) {
	header, err := r.Peek(headerBytes)
	if err != nil {
		return nil, err
	}
	switch kind, length := big.Uint32(header), big.Uint32(header[24:]); {
	case kind == unlink:
		return header, nil
	case kind != submit:
		return nil, fmt.Errorf("USB/IP has no command %d", kind)
	case length > longestTransfer:
		return nil, fmt.Errorf("a transfer has %d bytes, but the limit is %d", length, longestTransfer)
	case isInbound(header):
		return header, nil
	default:
		return r.Peek(headerBytes + int(length))
	}
}

func (c *Chip) handle(message []byte) error {
	t := transfer{sequence: big.Uint32(message[4:]), length: int(big.Uint32(message[24:]))}
	endpoint, data := big.Uint32(message[16:]), message[headerBytes:]
	switch {
	case big.Uint32(message) == unlink:
		return c.unlink(t.sequence, big.Uint32(message[20:]))
	case endpoint == 0:
		return c.control(t, isInbound(message), message[40:headerBytes], data)
	case !isInbound(message) && endpoint != commandsOut:
		return c.transmit(t, data)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case !isInbound(message):
		c.command(data)
		if err := c.acknowledge(t); err != nil {
			return err
		}
	case endpoint == framesIn && len(c.unread) > 0:
		return c.answer(t, shift(&c.unread))
	case endpoint == framesIn && len(c.frameReads) < mostTransfers:
		c.frameReads = append(c.frameReads, t)
	case endpoint == responsesIn && len(c.responseReads) < mostTransfers:
		c.responseReads = append(c.responseReads, t)
	default:
		return c.stall(t)
	}
	return c.respond()
}

// unlink takes back a transfer, unless it has been answered.
func (c *Chip) unlink(sequence, target uint32) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	var status int32
	for _, reads := range []*[]transfer{&c.frameReads, &c.responseReads} {
		if i := slices.IndexFunc(*reads, func(t transfer) bool { return t.sequence == target }); i >= 0 {
			*reads, status = slices.Delete(*reads, i, i+1), interrupted
		}
	}
	for i := c.depth; i < len(c.queue); i++ {
		if c.queue[i].transfer.sequence == target {
			c.queue, status = slices.Delete(c.queue, i, i+1), interrupted
			break
		}
	}
	return c.reply(unlinked, sequence, status, 0, nil)
}

// answer completes an inbound transfer, acknowledge an outbound one, and stall refuses either.
func (c *Chip) answer(t transfer, data []byte) error {
	data = data[:min(len(data), t.length)]
	return c.reply(submitted, t.sequence, 0, len(data), data)
}

func (c *Chip) acknowledge(t transfer) error { return c.reply(submitted, t.sequence, 0, t.length, nil) }

func (c *Chip) stall(t transfer) error { return c.reply(submitted, t.sequence, stalled, 0, nil) }

func (c *Chip) reply(kind, sequence uint32, status int32, length int, data []byte) error {
	var header [headerBytes]byte
	big.PutUint32(header[0:], kind)
	big.PutUint32(header[4:], sequence)
	big.PutUint32(header[20:], uint32(status))
	big.PutUint32(header[24:], uint32(length))
	c.outgoing = append(append(c.outgoing[:0], header[:]...), data...)
	_, err := c.host.Write(c.outgoing)
	return err
}

// shift takes the first item off a queue, and keeps the queue's room.
func shift[T any](queue *[]T) T {
	first := (*queue)[0]
	*queue = slices.Delete(*queue, 0, 1)
	return first
}
