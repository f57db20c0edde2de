package medium_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

type saturationCase struct {
	PHY        drivers.PHY
	RateMbps   float64 `json:"rate_mbps"`
	FrameBytes int     `json:"frame_bytes"`
	Senders    int
	FramesPerS float64 `json:"frames_per_s"`
}

// checkSaturation counts what one more node, a listener, hears.
func checkSaturation(t *testing.T, c saturationCase, tolerance float64) {
	const duration = 20 * time.Second
	config := medium.Default()
	config.PHY, config.RateMbps = c.PHY, c.RateMbps
	a := newAir(t, config, newTable(t, c.Senders+1, clique(c.Senders+1)))
	for sender := range c.Senders {
		a.saturate(sender).stations[sender].Tx.Bytes = c.FrameBytes - drivers.FramingBytes
	}
	a.run(duration)
	got := float64(len(a.stations[c.Senders].Heard)) / duration.Seconds()
	t.Logf("%s, %d senders: %.1f frames/s, %+.2f%%", c.PHY, c.Senders, got, 100*(got/c.FramesPerS-1))
	a.expect(fmt.Sprintf("%+v: frames/s", c), got, c.FramesPerS, tolerance*c.FramesPerS)
}

func TestSaturationMatchesReference(t *testing.T) {
	for _, c := range testenv.ReferenceValues[saturationCase](t, "saturation") {
		checkSaturation(t, c, 0.03)
	}
}

func TestLoneSenderWaitsDIFSAndHalfTheWindow(t *testing.T) {
	checkSaturation(t, saturationCase{drivers.PHY11b, 2, 500, 1, 1e6 / (192 + 2000 + 50 + 15.5*20)}, 0.005)
	checkSaturation(t, saturationCase{drivers.PHY11g, 24, 500, 1, 1e6 / (20 + 42*4 + 6 + 28 + 7.5*9)}, 0.005)
}

func TestAccessTimeSetsALoneSendersPaceAndTheBusyTime(t *testing.T) {
	const airtimeUS, duration = 20 + 42*4 + 6, 10 * time.Second
	for _, accessUS := range []float64{60, 118, 200, 360, 1000} {
		config := medium.Default()
		config.PHY, config.RateMbps, config.Access = drivers.PHY11g, 24, time.Duration(accessUS)*time.Microsecond
		a := newAir(t, config, line(t, 3)).saturate(0)
		a.stations[0].Tx.Bytes = 500 - drivers.FramingBytes
		a.run(duration)
		want := airtimeUS / (airtimeUS + accessUS)
		for node, share := range []float64{want, want, 0} {
			a.expect(fmt.Sprintf("with %g us, the busy share of node %d", accessUS, node), a.Medium().Busy(duration, mesh.NodeID(node)).Seconds()/duration.Seconds(), share, 0.015*share)
		}
	}
}

func TestHiddenTerminalsCollide(t *testing.T) {
	// Neither sender ever pauses for as long as the other's 920 µs frame takes.
	hidden := newAir(t, medium.Default(), line(t, 3)).saturate(0, 2)
	hidden.run(10 * time.Second)
	hidden.expect("the share heard between hidden senders", share(hidden.heard(0, 1)), 0, 0)
	sent := len(hidden.stations[0].SentAt) + len(hidden.stations[2].SentAt)
	hidden.expect("collisions", float64(hidden.Medium().Stats().Collisions), float64(sent), 2)

	// In range, two senders collide only when they pick the same slot. One round
	// in 32 does, and loses two frames where the others carry one.
	inRange := newAir(t, medium.Default(), newTable(t, 3, clique(3))).saturate(0, 2)
	inRange.run(30 * time.Second)
	inRange.expect("the share heard between senders in range", share(inRange.heard(0, 1)), 31.0/33, 0.01)
}

func TestShortFrameFitsBetweenAHiddenSendersFrames(t *testing.T) {
	// The hidden sender's gaps are 50 + 20k µs for k from 0 to 31, in a mean
	// cycle of 1,280 µs. A 224 µs frame survives if it starts early enough in one.
	var room float64
	for k := range 32 {
		room += max(50+20*float64(k)-224, 0) / 32
	}
	a := newAir(t, medium.Default(), line(t, 3)).saturate(0, 2)
	a.stations[2].Tx.Bytes = 44 - drivers.FramingBytes
	a.run(30 * time.Second)
	a.expect("the share heard", share(a.heard(2, 1)), room/1280, 0.01)
}

func TestWeakLinkDeliversButIsNotSensed(t *testing.T) {
	links := []mesh.Link{link(0, 1, 1), link(2, 1, 0.09), link(2, 0, 0.09), link(2, 3, 0.09)}
	a := newAir(t, medium.Default(), newTable(t, 4, links)).saturate(0, 2)
	a.run(20 * time.Second)
	a.expect("the strong link's delivery", share(a.heard(0, 1)), 1, 0)
	a.expect("the strong sender's frames/s", float64(len(a.stations[0].SentAt))/20, 1e6/1280, 5)
	a.expect("the weak link's delivery to an idle node", share(a.heard(2, 3)), 0.09, 0.01)
	a.expect("its delivery under a strong frame", share(a.heard(2, 1)), 0, 0)
	a.expect("its delivery to a node that is sending", share(a.heard(2, 0)), 0, 0)
}

func TestSensingFollowsTheLowestRate(t *testing.T) {
	links := []mesh.Link{
		{From: 0, To: 1, P: 1, RateMbps: 11}, {From: 0, To: 1, P: 1, RateMbps: 1},
		{From: 2, To: 1, P: 0.5, RateMbps: 1},
	}
	a := newAir(t, medium.Default(), newTable(t, 3, links)).saturate(0, 2)
	a.run(time.Second)
	a.expect("delivery beside a sender heard only at 1 Mb/s", share(a.heard(0, 1)), 0, 0)
}

func TestDownRadioIsSilentAndDeaf(t *testing.T) {
	for _, config := range []medium.Config{medium.Default(), slotted(medium.Random, medium.Single)} {
		a := newAir(t, config, line(t, 2)).saturate(0, 1)
		activity := func() int { return len(a.stations[0].SentAt) + len(a.stations[0].Heard) }
		a.run(time.Second)
		a.Medium().SetDown(a.Now(), 0, true)
		a.run(2 * time.Millisecond) // a frame on the air is finished
		before := activity()
		a.run(time.Second)
		a.expect("frames sent or heard while down", float64(activity()-before), 0, 0)
		a.Medium().SetDown(a.Now(), 0, false)
		a.run(time.Second)
		a.expect("frames sent or heard in a second once up", float64(activity()-before), 950, 100)
	}
}
