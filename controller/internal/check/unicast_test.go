package check

import (
	"fmt"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
)

func TestAnAdapterThatLacksAModeIsNamed(t *testing.T) {
	for want, radio := range map[string]drivers.Description{
		"rtw88, has no 802.11s mode":            {Driver: "rtw88", Kernel: true, Unicast: true},
		"mt7921u, has neither IBSS nor 802.11s": {Driver: "mt7921u", Kernel: true},
		"[]":                                    {Driver: "mt76x2u", Kernel: true, Unicast: true, Mesh: true},
	} {
		s := &subject{Node: newNode("a")}
		s.described.Radio = radio
		if s.judgeModes(); !strings.Contains(fmt.Sprint(s.Findings), want) || s.Status == Failed {
			t.Errorf("%s: %+v", radio.Driver, s.Node)
		}
	}
}

func TestADriversWordOnUnicastIsHeldAgainstItsNeighbours(t *testing.T) {
	for _, c := range []struct {
		acked, heard, ackedByNobody, tries, copies uint32
		want                                       string
	}{
		{19, 20, 0, 28, 25, "[]"},
		{0, 20, 0, 28, 25, "none of its 20 frames was acknowledged"},
		{20, 20, 4, 28, 25, "acknowledged that nobody received"},
		{19, 20, 0, 28, 4, "it does not retry"},
		{19, 20, 0, 4, 25, "reports 4 tries, where b heard 25"},
	} {
		n := newNode("a")
		n.judgeUnicast("b", run.BurstSent{Frames: 20, Acked: c.acked}, run.BurstHeard{Frames: c.heard},
			run.BurstSent{Frames: 4, Acked: c.ackedByNobody, Tries: c.tries}, run.BurstHeard{Frames: 4, Duplicates: c.copies - 4})
		if !strings.Contains(fmt.Sprint(n.Findings), c.want) || (*n.Acks && *n.Retries) != (c.want == "[]") {
			t.Errorf("%+v: %+v", c, n)
		}
	}
}
