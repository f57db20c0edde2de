package check

import (
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api"
)

func expectVerdicts(t *testing.T, report *Report, want map[string]string) {
	t.Helper()
	for _, n := range report.Nodes {
		if got := verdict(n, false); !strings.HasPrefix(got, want[n.Name]) || want[n.Name] == "" && got != "" {
			t.Errorf("%s: got %q, want %q; not checked: %v", n.Name, got, want[n.Name], n.NotChecked)
		}
	}
}

func TestARadioThatDoesNotDeferAndAHotBoardAreNamed(t *testing.T) {
	all := network([]string{"a", "b", labtest.NoCarrierSense, "hot"}, func(int, int) float64 { return 1 })
	report := checked(t, labtest.Start(t, all, nil, labtest.Throttle("hot")))
	expectVerdicts(t, report, map[string]string{labtest.NoCarrierSense: "warning sharing: it does not defer", "hot": "warning throttling"})
	// Two that defer have about half the air each.
	if len(report.Pairs) != 2 || report.Pairs[0].Defers != [2]bool{true, true} || !report.Pairs[0].Fair {
		t.Errorf("the pairs are %+v", report.Pairs)
	}
}

func TestABusyChannelIsNamedWhereItIsHeard(t *testing.T) {
	t.Parallel()
	var jammer drivers.Device
	line := network([]string{"a", "b", "c"}, func(from, to int) float64 { return []float64{0, 1, 0}[max(from-to, to-from)] })
	bed := labtest.Start(t, line, func(_ string, d drivers.Device) drivers.Device {
		jammer = d
		return d
	})
	labtest.Jam(t, bed, "c", jammer)
	expectVerdicts(t, checked(t, bed), map[string]string{"b": "warning foreign: the channel is busy"})
}

func TestWhatABoardPutsOnTheChannelItself(t *testing.T) {
	for _, c := range []struct {
		oursMHz, centreMHz, widthMHz int
		usb3                         []string
		want                         string
	}{
		{2437, 2412, 20, nil, ""},
		{2437, 2417, 20, nil, "failed management"},
		{2437, 2462, 40, nil, "failed management"},
		{5180, 5200, 20, nil, ""},
		{5180, 5210, 80, nil, "failed management"},
		{2437, 5180, 20, []string{"SSD"}, "warning usb3"},
		{5180, 2437, 20, []string{"SSD"}, ""},
	} {
		s := &subject{Node: newNode("a"), channel: drivers.Channel{FrequencyMHz: c.oursMHz}, described: api.Description{Details: api.Details{
			Machine: api.Machine{USB3Devices: c.usb3},
			Radio:   drivers.Description{Tier: "hardware", OtherLinks: []drivers.OtherLink{{Name: "wlan0", CentreMHz: c.centreMHz, WidthMHz: c.widthMHz}}},
		}}}
		s.judgeOwnNoise()
		expectVerdicts(t, &Report{Nodes: []*Node{s.Node}}, map[string]string{"a": c.want})
	}
}

func TestOtherNetworksAreListedOnceAndStrongestFirst(t *testing.T) {
	hears := func(networks ...drivers.Network) *turns.Node {
		n := &turns.Node{}
		n.End.Conditions.Others = &drivers.Others{Listened: time.Second, Networks: networks}
		return n
	}
	found := judgeSurroundings([]*subject{{Node: newNode("a")}, {Node: newNode("b")}}, []*turns.Node{
		hears(drivers.Network{Name: "far", Address: "1", SignalDBm: -80}, drivers.Network{Name: "near", Address: "2", SignalDBm: -85}),
		hears(drivers.Network{Name: "near", Address: "2", SignalDBm: -40}),
	})
	if len(found) != 2 || found[0].Name != "near" || *found[0].SignalDBm != -40 || len(found[0].HeardBy) != 2 {
		t.Errorf("got %+v", found)
	}
}
