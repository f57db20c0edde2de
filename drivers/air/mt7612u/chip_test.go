package mt7612u

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

// host plays both the kernel and the medium of one chip. The real driver is
// the peer in package nic's tests; these are about what it seldom or never does.
type host struct {
	*Chip
	sequence uint32
	replies  bytes.Buffer
	frames   []*Frame
	busy     time.Duration
	failure  error
}

func (h *host) Transmit(f *Frame)   { h.frames = append(h.frames, f) }
func (h *host) Busy() time.Duration { return h.busy }
func (h *host) Fail(err error)      { h.failure = err }

func newHost(depth int) *host {
	h := &host{}
	h.Chip = New(0, depth, h)
	return h
}

// tuned returns a running chip with a read pending.
func tuned(channel byte) *host {
	h := newHost(1)
	_ = h.serve(slices.Concat(h.write(macControl, transmitter|receiver), h.tune(channel), h.in(framesIn)))
	h.replies.Reset()
	return h
}

func (h *host) serve(stream []byte) error {
	return h.Serve(struct {
		io.Reader
		io.Writer
	}{bytes.NewReader(stream), &h.replies})
}

func (h *host) header(words ...uint32) []byte {
	h.sequence++
	header := make([]byte, headerBytes)
	for i, word := range slices.Insert(words, 1, h.sequence, 0) {
		big.PutUint32(header[4*i:], word)
	}
	return header
}

func (h *host) in(endpoint uint32) []byte { return h.header(submit, 1, endpoint, 0, 4096) }

func (h *host) out(endpoint uint32, data []byte) []byte {
	return append(h.header(submit, 0, endpoint, 0, uint32(len(data))), data...)
}

func withSetup(message []byte, request, index uint16) []byte {
	big.PutUint16(message[40:], request)
	little.PutUint16(message[44:], index)
	return message
}

func (h *host) write(address uint16, value uint32) []byte {
	return withSetup(h.out(0, little.AppendUint32(nil, value)), writeRegisters, address)
}

func (h *host) tune(channel byte) []byte {
	return h.out(commandsOut, append(little.AppendUint32(nil, 30<<20), channel, 0, 0, 0))
}

func (h *host) send(rate uint16, length int) []byte {
	data := make([]byte, txPrefixBytes+100)
	little.PutUint16(data[6:], rate)
	little.PutUint16(data[10:], uint16(length))
	return h.out(4, data)
}

// answered returns the sequence numbers and statuses of the replies since the last call, none of which may have data.
func (h *host) answered() (answers [][2]int32) {
	for reply := range slices.Chunk(h.replies.Next(h.replies.Len()), headerBytes) {
		answers = append(answers, [2]int32{int32(big.Uint32(reply[4:])), int32(big.Uint32(reply[20:]))})
	}
	return answers
}

func TestATransferCompletesWhenItsFrameEntersTheFIFO(t *testing.T) {
	h := newHost(2)
	expect := func(when string, want ...[2]int32) {
		t.Helper()
		if got := h.answered(); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", when, got, want)
		}
	}
	_ = h.serve(slices.Concat(h.send(0, 100), h.send(0, 100), h.send(0, 100), h.send(0, 100), h.send(0, 100), h.send(0, 100)))
	expect("six frames for two places", [2]int32{1, 0}, [2]int32{2, 0})
	_ = h.frames[0].End(nil)
	expect("the first has left", [2]int32{3, 0})
	_ = h.serve(slices.Concat(h.header(unlink, 0, 0, 4), h.header(unlink, 0, 0, 3)))
	expect("one that waits and one that has entered are taken back", [2]int32{7, interrupted}, [2]int32{8, 0})
	_ = h.frames[5].End(nil)
	expect("the medium refuses the last", [2]int32{6, 0})
	for _, f := range h.frames[1:5] {
		_ = f.End(nil)
	}
	expect("the rest have left", [2]int32{5, 0})
}

func TestWhoHears(t *testing.T) {
	const cck, ofdm = 0, 1 << 13
	stopped := func(h *host) *host {
		_ = h.serve(h.write(macControl, 0))
		h.replies.Reset()
		return h
	}
	for name, c := range map[string]struct {
		sender, hearer *host
		rate           uint16
		heard          bool
	}{
		"on one channel":  {tuned(6), tuned(6), cck, true},
		"on 5 GHz":        {tuned(36), tuned(36), ofdm, true},
		"CCK on 5 GHz":    {tuned(36), tuned(36), cck, false},
		"another channel": {tuned(6), tuned(1), cck, false},
		"both untuned":    {tuned(0), tuned(0), ofdm, false},
		"sender stopped":  {stopped(tuned(6)), tuned(6), cck, false},
		"hearer stopped":  {tuned(6), stopped(tuned(6)), cck, false},
	} {
		_ = c.sender.serve(c.sender.send(c.rate, 100))
		if err := c.sender.frames[0].End([]*Chip{c.hearer.Chip}); err != nil || (c.hearer.replies.Len() > 0) != c.heard {
			t.Errorf("%s: %d bytes were passed up, %v", name, c.hearer.replies.Len(), err)
		}
	}
}

func TestFramesWaitInOrderForASlowDriver(t *testing.T) {
	sender, hearer := tuned(6), tuned(6)
	// The first frame finds a read, and the last no room.
	for i := range 1 + mostUnread + 1 {
		_ = sender.serve(sender.send(0, 40+i%60))
		if err := sender.frames[i].End([]*Chip{hearer.Chip}); (err != nil) != (i > mostUnread) {
			t.Fatalf("frame %d: %v", i, err)
		}
	}
	for i := range 1 + mostUnread {
		if length := little.Uint16(hearer.replies.Bytes()[headerBytes+10:]); int(length) != 40+i%60 {
			t.Fatalf("frame %d has %d bytes", i, length)
		}
		hearer.replies.Reset()
		_ = hearer.serve(hearer.in(framesIn))
	}
}

func TestTimingComesFromTheRegisters(t *testing.T) {
	// 802.11a's own constants: a slot of 9 µs, two of them in DIFS, and a window of 2^4 - 1.
	h := tuned(36)
	_ = h.serve(slices.Concat(h.write(backoffSlot, 0x109), h.write(wmmAIFSN, 0x7772), h.write(wmmCWMin, 0x2224), h.send(1<<13, 100)))
	if got := h.frames[0].Timing; got != drivers.PHY11a.Timing() {
		t.Errorf("got %+v", got)
	}
}

func TestBusyTimeIsClearedByReading(t *testing.T) {
	h := newHost(1)
	for _, c := range []struct {
		busy time.Duration
		want uint32
	}{{1500 * time.Nanosecond, 1}, {1500 * time.Nanosecond, 0}, {time.Millisecond, 999}} {
		h.busy = c.busy
		_ = h.serve(withSetup(h.in(0), readRegister, channelBusy))
		if got := little.Uint32(h.replies.Next(headerBytes + 4)[headerBytes:]); got != c.want {
			t.Errorf("after %v in all, the register has %d, not %d", c.busy, got, c.want)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	h := newHost(1)
	for want, stream := range map[string][]byte{
		"no command 9":          h.header(9),
		"the limit is":          h.header(submit, 0, 4, 0, 1<<31),
		"holds no frame":        h.out(4, make([]byte, 8)),
		"claims a frame of 101": h.send(0, 101),
		"rate word 0x8000":      h.send(4<<13, 100),
	} {
		h.failure = nil
		if err := errors.Join(h.serve(stream), h.failure); !strings.Contains(err.Error(), want) || len(h.frames) > 0 {
			t.Errorf("%q is missing from: %v", want, err)
		}
	}
}

// FuzzServe has a chip take any stream, and send what it accepted to itself.
func FuzzServe(f *testing.F) {
	h := newHost(1)
	f.Add(slices.Concat(h.write(macControl, transmitter|receiver), h.tune(6), h.in(framesIn), h.send(0, 100), h.send(1<<13|7, 40), h.header(unlink, 0, 0, 5)))
	f.Add(slices.Concat(withSetup(h.in(0), getDescriptor, 0), withSetup(h.in(0), readEEPROM, 508), h.in(responsesIn), h.out(commandsOut, bytes.Repeat([]byte{1}, 8))))
	f.Fuzz(func(t *testing.T, stream []byte) {
		h := newHost(1)
		if h.serve(stream) == nil {
			t.Error("the end of the stream went unnoticed")
		}
		for _, frame := range h.frames {
			_ = frame.End([]*Chip{h.Chip})
		}
		if len(h.queue) > 0 {
			t.Errorf("%d frames stay in the chip", len(h.queue))
		}
	})
}

// FuzzTransfer checks that a frame is passed up with the bytes and the padding that it came down with.
func FuzzTransfer(f *testing.F) {
	for _, control := range []string{"\x08\x00", "\x88\x00", "\x88\x80", "\x08\x03", "\x88\x03", "\xd4\x00"} {
		f.Add(slices.Concat(make([]byte, 10), []byte{41}, make([]byte, 13), []byte(control), bytes.Repeat([]byte{7}, 46)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		h := tuned(6)
		if _ = h.serve(h.out(4, data)); len(h.frames) == 0 || len(data) > 4000 {
			return
		}
		frame := slices.Clone(h.frames[0].Bytes)
		h.replies.Reset()
		if err := h.frames[0].End([]*Chip{h.Chip}); err != nil {
			t.Fatal(err)
		}
		up, down := h.replies.Bytes()[headerBytes+rxPrefixBytes:], data[txPrefixBytes:]
		at, padding := paddingOf(down)
		if end := len(frame) + padding; len(up)%4 != 0 || !bytes.Equal(up[:at], down[:at]) || !bytes.Equal(up[at+padding:end], down[at+padding:end]) {
			t.Errorf("%x came down, and %x went up", down, up)
		}
	})
}
