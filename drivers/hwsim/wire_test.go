package hwsim

import (
	"bytes"
	"errors"
	"io"
	"testing"
)

const testFamily = 33

// recording stands in for the kernel: it says one thing, and takes anything.
type recording struct{ io.Reader }

func (recording) Write(p []byte) (int, error) { return len(p), nil }
func (recording) Close() error                { return nil }

func connTo(datagram []byte) *Conn {
	return &Conn{
		socket: recording{bytes.NewReader(datagram)}, family: testFamily, received: make([]byte, 4096), frequencies: map[int]int{},
		names: []string{"phy0", "phy1"}, addresses: [][6]byte{{0x42, 0, 0, 0, 0, 0}, {0x42, 0, 0, 0, 1, 0}},
	}
}

func offer(radio, rateIndex byte) []byte {
	m := connTo(nil).appendHeaders(nil, commandFrame, 0)
	m = appendAttribute(m, attributeTransmitter, []byte{0x42, 0, 0, 0, radio, 0})
	m = appendAttribute(m, attributeFrame, []byte("frame"))
	m = appendNumber(m, attributeFlags, 3)
	m = appendNumber(m, attributeFrequency, 5180)
	m = appendAttribute(m, attributeAttempts, []byte{rateIndex, 1, 0xff, 0, 0xff, 0, 0xff, 0})
	return seal(appendAttribute(m, attributeCookie, make([]byte, 8)), 0)
}

func TestReadPassesOverStrangersAndRefusesNonsense(t *testing.T) {
	var f Frame
	c := connTo(append(offer(9, 0), offer(1, 7)...))
	if err := c.Read(&f); err != nil || f.Radio != 1 || f.RateMbps != 54 || string(f.Bytes) != "frame" {
		t.Errorf("%+v, %v", f, err)
	}
	if err := connTo(offer(1, 8)).Read(&f); err == nil {
		t.Errorf("5 GHz has eight rates, but the ninth is %v", f.RateMbps)
	}
	if err := connTo(offer(1, 0)[:40]).Read(&f); !errors.Is(err, errMalformed) {
		t.Errorf("half a message: %v", err)
	}
}

func TestFinishRefusesWhatTheKernelWouldDropInSilence(t *testing.T) {
	c, f := connTo(nil), &Frame{RateMbps: 6}
	for name, err := range map[string]error{
		"no such radio": c.Finish(f, []int{2}, []int{-50}),
		"no signal":     c.Finish(f, []int{1}, nil),
		"too long":      c.Finish(&Frame{RateMbps: 6, Bytes: make([]byte, MaxFrameBytes+1)}, []int{1}, []int{-50}),
		"MCS":           c.Finish(&Frame{}, []int{1}, []int{-50}),
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(offer(1, 0))
	f.Add(append(offer(9, 0), offer(0, 0xff)...))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		c := connTo(datagram)
		for frame := new(Frame); c.Read(frame) == nil; {
			if err := c.Finish(frame, nil, nil); err != nil || frame.RateMbps == 0 {
				t.Errorf("%+v, %v", frame, err)
			}
		}
	})
}
