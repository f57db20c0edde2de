package dot11

import (
	"slices"
	"testing"
	"time"
)

func TestABeaconsNameAndAirtime(t *testing.T) {
	radiotap, header := []byte{0, 0, 8, 0, 0, 0, 0, 0}, append([]byte{0x80}, make([]byte, 23)...)
	var p Parser
	if _, err := p.Parse(slices.Concat(radiotap, header, make([]byte, 12), []byte("\x00\x07eduroam"))); err != nil {
		t.Fatal(err)
	}
	// With its FCS it has 49 bytes, which follow a preamble of 192 us at 1 Mb/s.
	if name, isBeacon := p.LastBeacon(); name != "eduroam" || !isBeacon || p.LastAirtime(1) != (192+8*49)*time.Microsecond {
		t.Errorf("got %q, %v and %v", name, isBeacon, p.LastAirtime(1))
	}
}
