package dot11

import (
	"bytes"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/overhear-testbed/overhear/drivers"
)

func TestAppendedFramesReadBack(t *testing.T) {
	var p Parser
	rapid.Check(t, func(t *rapid.T) {
		phy := rapid.SampledFrom(drivers.PHYs()).Draw(t, "phy")
		rx := drivers.Rx{
			RateMbps:     rapid.SampledFrom(append(phy.RatesMbps(), 0)).Draw(t, "rate"),
			SignalDBm:    rapid.IntRange(-100, 0).Draw(t, "signal"),
			FrequencyMHz: rapid.SampledFrom([]int{0, 2412, 5180}).Draw(t, "frequency"),
		}
		prefix := rapid.SliceOfN(rapid.Byte(), 0, 3).Draw(t, "prefix")
		body := rapid.SliceOf(rapid.Byte()).Draw(t, "body")
		f, err := p.Parse(AppendFrame(prefix, sender, phy, rx, body)[len(prefix):])
		if err != nil || f.Rx != rx || f.Transmitter != sender || f.Echo || f.Body == nil || !bytes.Equal(f.Body, body) {
			t.Fatalf("read %+v, %v", f, err)
		}
	})
}

func TestInjectorRefusesWhatThePHYLacks(t *testing.T) {
	if _, err := NewInjector(sender, "11ax"); err == nil {
		t.Error("an unknown PHY was taken")
	}
	in, err := NewInjector(sender, drivers.PHY11b)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := in.Append(nil, 6, nil); err == nil || !strings.Contains(err.Error(), "[1 2 5.5 11]") {
		t.Errorf("6 Mb/s on 11b: %v", err)
	}
}

func TestACapturedUnicastFrameNamesItsReceiver(t *testing.T) {
	captured := AppendFrame(nil, NodeAddress(0), drivers.PHY11b, drivers.Rx{RateMbps: 11, Unicast: true, To: 256, Retry: true}, []byte("hello"))
	header, _ := gopacket.NewPacket(captured, layers.LayerTypeRadioTap, gopacket.Default).Layer(layers.LayerTypeDot11).(*layers.Dot11)
	if header == nil || header.Address1.String() != "02:00:00:00:01:01" || header.Address2.String() != "02:00:00:00:00:01" || !header.Flags.Retry() {
		t.Errorf("got %+v", header)
	}
}
