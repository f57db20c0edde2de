package drivers_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/testenv"
)

type airtimeCase struct {
	PHY        drivers.PHY
	RateMbps   float64 `json:"rate_mbps"`
	FrameBytes int     `json:"frame_bytes"`
	US         int64
}

func checkAirtimes(t *testing.T, cases []airtimeCase) {
	for _, c := range cases {
		if got := c.PHY.Airtime(c.RateMbps, c.FrameBytes); got != time.Duration(c.US)*time.Microsecond {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestAirtimeMatchesReference(t *testing.T) {
	checkAirtimes(t, testenv.ReferenceValues[airtimeCase](t, "airtime"))
}

func TestAirtimeByHand(t *testing.T) {
	checkAirtimes(t, []airtimeCase{
		{drivers.PHY11b, 1, 100, 192 + 800},
		{drivers.PHY11b, 5.5, 100, 192 + 146},    // 800/5.5 = 145.5
		{drivers.PHY11a, 36, 100, 20 + 4*6},      // 822 bits at 144 a symbol
		{drivers.PHY11g, 12, 100, 20 + 4*18 + 6}, // at 48 a symbol
		{drivers.PHY11n, 6.5, 100, 36 + 4*32 + 6},
		{drivers.PHY11n, 65, 1500, 36 + 4*47 + 6}, // 12,022 bits at 260 a symbol
	})
}

func TestIdealSignallingBillsOnlyPayload(t *testing.T) {
	info := drivers.Info{PHY: drivers.PHY11b, RateMbps: 1, Ideal: true}
	if got, want := info.Airtime(drivers.Tx{Bytes: 150, HeaderBytes: 50}), (192+8*136)*time.Microsecond; got != want {
		t.Errorf("data takes %v, want %v", got, want)
	}
	for _, class := range []drivers.Class{drivers.Control, drivers.Probe} {
		if got := info.Airtime(drivers.Tx{Class: class, Bytes: 150}); got != 0 {
			t.Errorf("class %d takes %v", class, got)
		}
	}
}

func ExamplePHY_Airtime() {
	fmt.Println(drivers.PHY11a.Airtime(6, 1500))
	// Output: 2.024ms
}

func TestAKnownAccessTimeGivesBackItsConstants(t *testing.T) {
	for _, phy := range drivers.PHYs() {
		for _, want := range []drivers.Timing{phy.Timing(), phy.AdapterTiming()} {
			if got := phy.TimingFor(want.Access()); got != want {
				t.Errorf("%s with %v: got %+v, want %+v", phy, want.Access(), got, want)
			}
		}
	}
}
