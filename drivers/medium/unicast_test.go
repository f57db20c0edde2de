package medium_test

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/radiotest"
	"github.com/overhear-testbed/overhear/mesh"
)

// Times of 802.11b in µs, for the stations' frames of 1,000 bytes at 11 Mb/s and control frames at 2.
const (
	slotUS, sifsUS, difsUS      = 20, 10, 50
	dataUS, ackUS, ctsUS, rtsUS = 920, 248, 248, 272
	timeoutUS                   = sifsUS + slotUS + 192
)

// address makes a station's frames unicast, with 802.11's seven tries.
func (a *air) address(from, to int, rts bool) *drivers.Tx {
	tx := &a.stations[from].Tx
	tx.Unicast, tx.To, tx.Retries, tx.RTS = true, mesh.NodeID(to), drivers.DefaultRetries, rts
	return tx
}

// outcomes returns the share of a station's frames that were acknowledged, and their mean number of tries.
func (a *air) outcomes(node int) (acked, tries float64) {
	all := a.stations[node].Outcomes
	for _, tx := range all {
		if tries += float64(tx.Tries); tx.Acked {
			acked++
		}
	}
	return acked / float64(len(all)), tries / float64(len(all))
}

// bianchi is the saturation throughput in frames/s of "Performance Analysis of the IEEE 802.11
// Distributed Coordination Function", given how long a success and a collision hold the channel.
func bianchi(senders int, successUS, collisionUS float64) float64 {
	const window, doublings = 32, 5
	n, low, high := float64(senders), 0.0, 1.0
	for range 50 {
		attempt, series := (low+high)/2, 0.0
		collision := 1 - math.Pow(1-attempt, n-1)
		for i := range doublings {
			series += math.Pow(2*collision, float64(i))
		}
		if attempt < 2/(1+window+collision*window*series) {
			low = attempt
		} else {
			high = attempt
		}
	}
	idle, success := math.Pow(1-low, n), n*low*math.Pow(1-low, n-1)
	return 1e6 * success / (idle*slotUS + success*successUS + (1-idle-success)*collisionUS)
}

func TestUnicastSaturationMatchesBianchi(t *testing.T) {
	const seconds, basicUS = 20, dataUS + sifsUS + ackUS + difsUS
	for _, rts := range []bool{false, true} {
		for _, senders := range []int{1, 2, 3, 5, 10, 15, 20} {
			want := bianchi(senders, basicUS, dataUS+difsUS)
			if rts {
				want = bianchi(senders, rtsUS+sifsUS+ctsUS+sifsUS+basicUS, rtsUS+difsUS)
			}
			a := newAir(t, medium.Default(), newTable(t, senders+1, clique(senders+1)))
			for sender := range senders {
				a.saturate(sender).address(sender, senders, rts)
			}
			a.run(seconds * time.Second)
			got := float64(len(a.stations[senders].Heard)) / seconds
			t.Logf("RTS %v, %d senders: %.1f frames/s, %+.2f%%", rts, senders, got, 100*(got/want-1))
			a.expect(fmt.Sprintf("with RTS %v and %d senders, frames/s", rts, senders), got, want, 0.03*want)
		}
	}
}

func TestTriesAndDropsFollowFromBothDirectionsOfALink(t *testing.T) {
	for _, c := range []struct {
		forward, back float64
		retries       uint8
		ideal         bool
	}{{0.5, 1, 6, false}, {0.6, 0.5, 3, false}, {0.9, 0.3, 0, false}, {0.4, 0.1, 2, true}} {
		config := medium.Default()
		config.Ideal = c.ideal
		a := newAir(t, config, newTable(t, 3, []mesh.Link{link(0, 1, c.forward), link(1, 0, c.back), link(0, 2, 1)})).saturate(0)
		a.address(0, 1, false).Retries = c.retries
		a.run(time.Minute)

		success, limit := c.forward*c.back, float64(c.retries)+1
		if c.ideal {
			success = c.forward
		}
		dropped, frames := math.Pow(1-success, limit), float64(len(a.stations[0].Outcomes))
		acked, tries := a.outcomes(0)
		t.Logf("%+v: %.3f tries for %.3f, %.4f dropped for %.4f", c, tries, (1-dropped)/success, 1-acked, dropped)
		a.expect("the share dropped", 1-acked, dropped, 0.012)
		a.expect("the mean tries", tries, (1-dropped)/success, 0.02*tries)
		a.expect("the share that arrived, once each", float64(len(a.stations[1].Heard))/frames, 1-math.Pow(1-c.forward, limit), 0.012)
		a.expect("the ACKs for each try", float64(len(a.stations[1].MACSent))/frames/tries, c.forward, 0.012)
		a.expect("the tries overheard", float64(len(a.stations[2].Heard)), frames*tries, limit)
	}
}

func TestTheWindowDoublesUpToCWMaxUntilTheRetryLimit(t *testing.T) {
	const backoffSlots = (31 + 63 + 127 + 255 + 511 + 1023 + 1023) / 2.0
	for rts, airtimeUS := range map[bool]float64{false: dataUS, true: rtsUS} {
		a := newAir(t, medium.Default(), line(t, 2)).saturate(0)
		a.address(0, 1, rts)
		a.stations[1].Deaf = true
		a.run(5 * time.Minute)
		frames, want := float64(len(a.stations[0].Outcomes)), 7*(difsUS+airtimeUS+timeoutUS)+backoffSlots*slotUS
		a.expect("µs for each frame", 300e6/frames, want, 0.01*want)
		a.expect("transmissions for each", float64(len(a.stations[0].MACSent))/frames, 7, 0.01)
		if acked, tries := a.outcomes(0); acked > 0 || (tries == 0) != rts || len(a.stations[1].Heard) > 0 {
			t.Errorf("with RTS %v, %v were acknowledged after %v tries", rts, acked, tries)
		}
	}
}

func TestAnExchangeKeepsToSIFSAndTheBasicRate(t *testing.T) {
	for _, c := range []struct {
		phy  drivers.PHY
		mbps float64
		// want has the µs of SIFS, RTS, CTS, data and ACK.
		want [5]time.Duration
	}{
		{drivers.PHY11b, 11, [...]time.Duration{10, 272, 248, 920, 248}}, {drivers.PHY11b, 1, [...]time.Duration{10, 352, 304, 8192, 304}},
		{drivers.PHY11a, 9, [...]time.Duration{16, 52, 44, 912, 44}}, {drivers.PHY11a, 54, [...]time.Duration{16, 28, 28, 172, 28}},
		{drivers.PHY11n, 19.5, [...]time.Duration{10, 42, 38, 454, 38}},
	} {
		config := medium.Default()
		config.PHY, config.RateMbps = c.phy, c.mbps
		a := newAir(t, config, line(t, 2))
		a.address(0, 1, true)
		a.stations[0].Frames = 1
		a.run(time.Second)
		at := a.stations[0].MACSent[0].At
		for i, airtime := range c.want[1:] {
			if f := a.stations[i%2].MACSent[i/2]; f.At != at || f.Airtime != airtime*time.Microsecond || (f.Class == drivers.Data) != (i == 2) {
				t.Errorf("%s at %g Mb/s: frame %d is %+v, want %d µs at %v", c.phy, c.mbps, i, f, airtime, at)
			}
			at += (airtime + c.want[0]) * time.Microsecond
		}
	}
}

// 802.11 sends at once if the backoff after the last frame is over and the channel is idle.
func TestARelayThatHasBeenIdleForwardsDIFSAfterItsACK(t *testing.T) {
	a := newAir(t, medium.Default(), line(t, 3))
	a.address(0, 1, false)
	a.address(1, 2, false)
	source, relay := a.stations[0], a.stations[1]
	source.Frames, source.StartAt = 1, time.Second
	relay.OnHeard = func(radiotest.Heard) { relay.Frames++ }
	a.run(2 * time.Second)
	if ack, try := relay.MACSent[0], relay.MACSent[1]; try.At-ack.At != (ackUS+difsUS)*time.Microsecond {
		t.Errorf("the relay sent %+v, and then %+v", ack, try)
	}
}

func TestAnACKHasTheLossOfTheNearestRate(t *testing.T) {
	a := newAir(t, medium.Default(), newTable(t, 2, []mesh.Link{
		{From: 0, To: 1, P: 1, RateMbps: 11}, {From: 1, To: 0, P: 0.1, RateMbps: 11}, {From: 0, To: 1, P: 1, RateMbps: 1}, {From: 1, To: 0, P: 0.8, RateMbps: 1},
	})).saturate(0)
	a.address(0, 1, false)
	a.run(10 * time.Second)
	_, tries := a.outcomes(0)
	a.expect("the mean tries", tries, 1/0.8, 0.03)
}

func TestTheNAVProtectsAnACKFromANodeThatCannotSenseIt(t *testing.T) {
	// Node 0 hears the sender but not the receiver. It can destroy an ACK only if it has
	// missed the frame's Duration, by drawing the same slot, as it does for 2 frames in 33.
	a := newAir(t, medium.Default(), line(t, 3)).saturate(0, 1)
	a.address(1, 2, false)
	a.stations[0].Tx.Bytes = 100
	a.run(5 * time.Second)
	_, tries := a.outcomes(1)
	a.expect("the mean tries", tries, 1, 2.0/33)
}

func TestRTSAndCTSProtectHiddenSenders(t *testing.T) {
	delivered := func(rts, ideal bool) (framesPerS, tries float64) {
		config := medium.Default()
		config.RateMbps, config.Ideal = 2, ideal
		a := newAir(t, config, line(t, 3)).saturate(0, 2)
		a.address(0, 1, rts)
		a.address(2, 1, rts)
		a.run(20 * time.Second)
		_, tries = a.outcomes(0)
		return float64(len(a.stations[1].Heard)) / 20, tries
	}
	const lone = 1e6 / (difsUS + 15.5*slotUS + rtsUS + ctsUS + 4192 + ackUS + 3*sifsUS)
	without, _ := delivered(false, false)
	with, tries := delivered(true, false)
	if without > 0.6*lone || with < 0.9*lone || tries > 1.1 {
		t.Errorf("%.0f frames/s without RTS, and %.0f with it in %.2f tries; a lone sender has %.0f", without, with, tries, lone)
	}
	if ideal, tries := delivered(true, true); ideal < lone || tries != 1 {
		t.Errorf("%.0f frames/s in %.2f tries under ideal signalling", ideal, tries)
	}
}

func TestTheNAVOfAnUnansweredRTSIsReset(t *testing.T) {
	config := medium.Default()
	config.RateMbps = 1
	a := newAir(t, config, line(t, 3))
	a.address(1, 2, true)
	a.stations[1].Frames, a.stations[2].Deaf = 1, true
	for len(a.stations[1].MACSent) < 7 {
		a.run(slotUS * time.Microsecond)
	}
	// The last RTS is on the air, and reserves 8.8 ms.
	a.stations[0].Frames = 1
	a.Radio(0).Wake()
	a.run(time.Second)
	const resetUS = 2*sifsUS + 304 + 192 + 2*slotUS
	waited := a.stations[0].SentAt[0] - a.stations[1].MACSent[6].At - (352+8192)*time.Microsecond
	a.expect("the µs that its hearer waits", float64(waited.Microseconds()), resetUS+difsUS+15.5*slotUS, 15.5*slotUS)
}

// Minstrel stays under 90% of the best fixed rate where a faster rate works now and then. It samples that rate with
// several tries, overrates it after one lucky try, and does not reckon with the window that failures double.
// On those links, the least share only guards what was measured.
func TestMinstrelNearsTheBestFixedRate(t *testing.T) {
	const seconds = 20
	for _, c := range []struct {
		phy   drivers.PHY
		p     []float64 // at each rate, both ways
		least float64
	}{
		{drivers.PHY11b, []float64{1, 1, 1, 1}, 0.9},
		{drivers.PHY11b, []float64{1, 0.98, 0.95, 0.8}, 0.9},
		{drivers.PHY11b, []float64{1, 0.95, 0.9, 0.3}, 0.75},
		{drivers.PHY11b, []float64{0.95, 0.9, 0.15, 0}, 0.75},
		{drivers.PHY11b, []float64{0.9, 0.2, 0, 0}, 0.9},
		{drivers.PHY11b, []float64{0.8, 0.75, 0.7, 0.6}, 0.85},
		{drivers.PHY11a, []float64{1, 1, 1, 1, 1, 1, 0.98, 0.95}, 0.9},
		{drivers.PHY11a, []float64{1, 1, 1, 1, 0.98, 0.9, 0.4, 0.1}, 0.75},
		{drivers.PHY11g, []float64{1, 0.95, 0.95, 0.8, 0.3, 0, 0, 0}, 0.85},
		{drivers.PHY11n, []float64{1, 1, 0.97, 0.9, 0.6, 0.2, 0.05, 0}, 0.6},
	} {
		var links []mesh.Link
		for i, mbps := range c.phy.RatesMbps() {
			links = append(links, mesh.Link{From: 0, To: 1, P: c.p[i], RateMbps: mbps}, mesh.Link{From: 1, To: 0, P: c.p[i], RateMbps: mbps})
		}
		config := medium.Default()
		config.PHY, config.RateMbps = c.phy, c.phy.RatesMbps()[0]
		delivered := func(mbps float64) float64 {
			a := newAir(t, config, newTable(t, 2, links)).saturate(0)
			tx := a.address(0, 1, false)
			tx.Bytes, tx.RateMbps, tx.AutoRate = 1500, mbps, mbps == 0
			a.run(seconds * time.Second)
			return float64(len(a.stations[1].Heard)) / seconds
		}
		var best float64
		for i, mbps := range c.phy.RatesMbps() {
			if c.p[i] > 0 {
				best = max(best, delivered(mbps))
			}
		}
		share := delivered(0) / best
		if t.Logf("%v: %.1f%% of %.0f frames/s", c, 100*share, best); share < c.least {
			t.Errorf("%v: Minstrel gets %.1f%% of the best fixed rate's throughput", c, 100*share)
		}
	}
}

// Every kind of frame meets every other here, on links of which some are too weak to be sensed, while radios go down.
func TestMixedTrafficKeepsMovingAndRepeatsItself(t *testing.T) {
	play := func() *air {
		links := clique(6)
		for i := range links {
			links[i].P = []float64{0.95, 0.09, 0.7, 0.09, 0.9, 0.8, 0.09}[i%7]
		}
		a := newAir(t, medium.Default(), newTable(t, 6, links)).saturate(0, 1, 2, 3, 4)
		for node := range 5 {
			a.address(node, (node+1)%6, node%2 == 0).AutoRate = node > 2
			a.stations[node].Tx.Bytes = 20 + 200*node
		}
		a.stations[5].Tx.FixedDelay = 15 * time.Microsecond
		a.stations[5].OnHeard = func(radiotest.Heard) { a.stations[5].Frames++ }
		for i := range mesh.NodeID(600) {
			a.Medium().SetDown(a.Now(), i/2%6, i%2 == 0)
			a.run(13 * time.Millisecond)
		}
		a.run(3 * time.Second)
		return a
	}
	first, second := play(), play()
	for node, s := range first.stations {
		if last := s.SentAt[len(s.SentAt)-1]; last < first.Now()-time.Second {
			t.Errorf("node %d last sent at %v", node, last)
		}
		if again := second.stations[node]; !reflect.DeepEqual(s.MACSent, again.MACSent) || !reflect.DeepEqual(s.Heard, again.Heard) {
			t.Errorf("node %d did something else the second time", node)
		}
	}
}

func TestIdealSignallingAcknowledgesAControlFrameAtOnce(t *testing.T) {
	config := medium.Default()
	config.Ideal = true
	for to, acked := range map[int]bool{1: true, 2: false} {
		a := newAir(t, config, newTable(t, 3, []mesh.Link{link(1, 0, 0.1), link(1, 2, 1)}))
		a.address(0, to, false).Class, a.stations[0].Frames = drivers.Control, 1
		a.run(time.Microsecond)
		if got := a.stations[0].Outcomes; len(got) != 1 || got[0].Acked != acked || got[0].Tries != 1 || len(a.stations[1].Heard) != 1 {
			t.Errorf("to node %d: %+v", to, got)
		}
	}
}

func TestUnicastThatTheMediumCannotSendFailsTheRun(t *testing.T) {
	for want, config := range map[string]medium.Config{"mac: slotted has none": slotted(medium.Random, medium.Single), "the MAC times": medium.Default()} {
		a := newAir(t, config, line(t, 2)).saturate(0)
		if tx := a.address(0, 1, false); config.MAC == medium.DCF {
			tx.Reserve = time.Millisecond
		}
		if err := a.RunUntil(t.Context(), time.Second); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
