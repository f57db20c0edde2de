package turns

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/mesh"
)

func TestSettingsFitTogether(t *testing.T) {
	table, err := mesh.NewTable([]string{"a", "b"}, []mesh.Link{{From: 0, To: 1, P: 1, RateMbps: 6}, {From: 0, To: 1, P: 1, RateMbps: 12}})
	if err != nil {
		t.Fatal(err)
	}
	plain, on5GHz, lab := &testbed.Testbed{}, &testbed.Testbed{Radio: testbed.Radio{Channel: 40}}, labtest.Start(t, table, nil)
	for _, c := range []struct {
		bed  *testbed.Testbed
		wish Wish
		want string
	}{
		{plain, Wish{}, "11b 11 6;"},
		{plain, Wish{PHY: "11a"}, "11a 24 36;"},
		{plain, Wish{RatesMbps: []float64{54, 6, 54}}, "11g 6 6;11g 54 6;"},
		{plain, Wish{AllRates: true, Channel: 1}, "11b 1 1;11b 2 1;11b 5.5 1;11b 11 1;"},
		{on5GHz, Wish{}, "11a 24 40;"},
		{lab, Wish{}, "11g 12 6;"},
		{lab, Wish{AllRates: true}, "11g 6 6;11g 12 6;"},
		{lab, Wish{RatesMbps: []float64{54}}, "the lab's link table has no links at 54"},
		{on5GHz, Wish{PHY: "11b"}, "11b is not used on channel 40"},
		{plain, Wish{RatesMbps: []float64{5, 5.5}}, "11b has no rate of 5 Mb/s"},
		{plain, Wish{PHY: "ac"}, "unknown PHY"},
		{plain, Wish{Channel: 2437}, "the channel is 2437"},
	} {
		f := fleet.New(c.bed)
		all, err := Settings(t.Context(), f, c.bed, c.wish)
		f.Close()
		got := ""
		for _, s := range all {
			got += fmt.Sprintf("%s %g %d;", s.PHY, s.RateMbps, s.Channel)
		}
		if got != c.want && (err == nil || !strings.HasPrefix(err.Error(), c.want)) {
			t.Errorf("%+v: got %q, %v; want %q", c.wish, got, err, c.want)
		}
	}
}

func TestOneSenderAtATime(t *testing.T) {
	round := []Turn{{0, 10, time.Second}, {1, 10, time.Millisecond}, {2, 10, time.Minute}}
	s := Plan{Rounds: [][]Turn{round, round, round[:1]}}.sounding()
	var free time.Duration
	var turns [3]int
	for _, burst := range s.Bursts {
		if burst.At <= free {
			t.Errorf("%v begins before the last turn is over", burst)
		}
		free = burst.At + burst.Length
		turns[burst.Sender]++
	}
	if turns != [3]int{3, 2, 2} || s.Length <= free {
		t.Errorf("got %v", s)
	}
}
