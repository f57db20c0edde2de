package frame

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"testing"
)

var testKey = bytes.Repeat([]byte{0x0b}, KeyBytes)

func guarded(key []byte, h Header) []byte {
	frame := append(append(make([]byte, HeaderBytes), "body"...), make([]byte, TagBytes)...)
	NewGuard(key).Seal(frame, h)
	return frame
}

func admits(g *Guard, frame []byte) bool {
	h, _, ok := Open(frame)
	if ok {
		_, ok = g.Admit(frame, h)
	}
	return ok
}

func TestTagIsThatOfOpenSSL(t *testing.T) {
	// printf '\1\0\0\2\0\0\0\3\0\0\0\4body' | openssl dgst -sha256 -mac HMAC -macopt hexkey:0b0b...
	const want = "b6fd3693ac1416fc3138f68a2f57a99f"
	frame := guarded(testKey, Header{Sender: 2, Run: 3, Seq: 4})
	if got := hex.EncodeToString(frame[len(frame)-TagBytes:]); got != want {
		t.Errorf("the tag is %s", got)
	}
}

func TestEachFrameIsAdmittedAtMostOnce(t *testing.T) {
	rng, g := rand.New(rand.NewPCG(1, 2)), NewGuard(testKey)
	admitted, newest := map[Header]bool{}, map[Header]uint32{}
	for i := range uint32(5000) {
		sender := Header{Sender: 1}
		if rng.IntN(2) == 0 {
			sender.Sender = 2
		}
		h := sender
		h.Seq = i/2 + i/500*200 + rng.Uint32N(100)
		want := !admitted[h] && h.Seq+64 > newest[sender]
		if got := admits(g, guarded(testKey, h)); got != want {
			t.Fatalf("%+v after %d: admitted is %v", h, newest[sender], got)
		}
		admitted[h], newest[sender] = admitted[h] || want, max(newest[sender], h.Seq)
	}
	if g.Forged != 0 || g.Replayed == 0 {
		t.Errorf("%d forged and %d replayed", g.Forged, g.Replayed)
	}
}

// FuzzGuard mends the checksum of whatever it is given, as anybody could.
func FuzzGuard(f *testing.F) {
	header := Header{Sender: 2, Run: 3, Seq: 4}
	genuine := guarded(testKey, header)
	for i := range genuine {
		changed := bytes.Clone(genuine)
		changed[i] ^= 1
		f.Add(changed[HeaderBytes:], header.Seq^uint32(changed[0]^genuine[0]))
		f.Add(genuine[HeaderBytes:max(i, HeaderBytes)], header.Seq)
	}
	f.Add(guarded(make([]byte, KeyBytes), header)[HeaderBytes:], uint32(1<<31))
	f.Fuzz(func(t *testing.T, rest []byte, seq uint32) {
		frame, g := append(make([]byte, HeaderBytes), rest...), NewGuard(testKey)
		Seal(frame, Header{Sender: 2, Run: 3, Seq: seq})
		same := bytes.Equal(frame, genuine)
		if admits(g, frame) != same || admits(g, genuine) == same {
			t.Errorf("%x was admitted, or kept the genuine frame out", frame)
		}
	})
}
