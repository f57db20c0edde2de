package nic

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/mesh"
)

// A real driver serves its queues in turn and may lose a report, which simulated radios never do.
func TestOutcomesKeepTheirOrderAndAlwaysCome(t *testing.T) {
	// These radiotap headers have the transmit flags and the retries, as mac80211's status.c writes them.
	echo := func(failed, retries byte, body string) []byte {
		return append([]byte{0, 0, 11, 0, 0, 0x80, 0x02, 0, failed, 0, retries}, mpdu(dot11.NodeAddress(0), body)...)
	}
	heard := func(retry bool) []byte {
		return dot11.AppendFrame(nil, dot11.NodeAddress(1), drivers.PHY11b, drivers.Rx{RateMbps: 1, Unicast: true, To: 0, Retry: retry}, []byte("theirs"))
	}
	socket := &scriptedSocket{captures: [][]byte{echo(0, 0, "third"), heard(false), heard(true), echo(0, 0, "second"), echo(1, 2, "first")}}
	p := &unicastPort{port: newFakeKernel(t).port(socket), last: map[mesh.NodeID][frame.HeaderBytes]byte{}}
	p.address = dot11.NodeAddress(0)
	for i, body := range []string{"first", "second", "third", "unreported"} {
		if err := p.SendUnicast([]byte(body), drivers.Tx{Unicast: i != 1, To: mesh.NodeID(i + 1)}); err != nil {
			t.Fatal(err)
		}
	}
	var got []string
	for e := new(drivers.Event); len(got) < 11 && p.Read(e) == nil; {
		if got = append(got, fmt.Sprintf("%s %t %d", e.Frame, e.Acked, e.Tries)); e.MAC.Bytes > 0 {
			got[len(got)-1] = map[bool]string{true: "try", false: "ACK"}[e.MAC.Try]
		}
		if len(got) == 10 {
			p.pending[0].givenAt, p.expireAt = time.Now().Add(-outcomeTimeout), time.Time{}
		}
	}
	want := []string{"ACK", "theirs false 0", "ACK", "try", "try", "try", "first false 3", "second true 1", "try", "third true 1", "unreported false 0"}
	if !slices.Equal(got, want) {
		t.Errorf("got %s", strings.Join(got, ", "))
	}
}
