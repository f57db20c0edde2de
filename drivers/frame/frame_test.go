package frame

import (
	"bytes"
	"encoding/hex"
	"testing"
)

func sealed() []byte {
	frame := append(make([]byte, HeaderBytes), "hi"...)
	Seal(frame, Header{Type: Control, Sender: 0x0102, Run: 0x03040506, Seq: 0x0708090a})
	return frame
}

// The layout is a promise between nodes of different versions.
func TestLayout(t *testing.T) {
	// The checksum is from a bitwise CRC-32C, polynomial 0x82f63b78.
	if got, want := hex.EncodeToString(sealed()), "01010102030405060708090a"+"8833b00d"+"6869"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEveryFlippedBitAndEveryCutIsNoticed(t *testing.T) {
	frame := sealed()
	for bit := range 8 * len(frame) {
		frame[bit/8] ^= 1 << (bit % 8)
		if _, _, ok := Open(frame); ok {
			t.Errorf("bit %d flipped unnoticed", bit)
		}
		frame[bit/8] ^= 1 << (bit % 8)
		if _, _, ok := Open(frame[:bit/8]); ok {
			t.Errorf("a cut to %d bytes went unnoticed", bit/8)
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(sealed())
	f.Fuzz(func(t *testing.T, frame []byte) {
		header, body, ok := Open(frame)
		if !ok {
			return
		}
		again := append(make([]byte, HeaderBytes), body...)
		if Seal(again, header); !bytes.Equal(again, frame) {
			t.Errorf("%x was accepted, but seals as %x", frame, again)
		}
	})
}
