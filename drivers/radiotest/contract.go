package radiotest

import (
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

// Contract checks two new radios that have a perfect link between them. wait
// lets so much of their time pass.
func Contract(t *testing.T, a, b drivers.Radio, wait func(time.Duration)) {
	t.Helper()
	const frames, startAt = 20, 50 * time.Millisecond
	sender := &Station{ID: 1, Frames: frames, StartAt: startAt, Tx: drivers.Tx{Bytes: drivers.MaxFrameBytes}}
	listener := &Station{ID: 2}
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	check(a.Start(sender))
	check(b.Start(listener))
	if a.Start(sender) == nil {
		t.Error("a radio started twice")
	}
	wait(time.Second)
	check(a.Stop())

	// Nothing reaches a stopped station.
	check(b.Stop())
	check(b.Start(&Station{ID: 2, Frames: frames, Tx: drivers.Tx{Bytes: 100}}))
	wait(time.Second)
	check(b.Stop())

	switch {
	case a.Info().Tier == "":
		t.Error("the radio names no tier")
	case len(sender.SentAt) != frames || len(listener.Heard) != frames:
		t.Fatalf("of %d frames, %d were reported sent and %d heard", frames, len(sender.SentAt), len(listener.Heard))
	case sender.SentAt[0] < startAt:
		t.Errorf("a frame left at %v, before the station's timer", sender.SentAt[0])
	case len(sender.Heard) > 0:
		t.Errorf("the sender heard %+v", sender.Heard)
	case sender.MostInRadio > drivers.QueueDepth:
		t.Errorf("the radio held %d frames", sender.MostInRadio)
	}
	for i, heard := range listener.Heard {
		if want := (Heard{heard.At, 1, i, drivers.MaxFrameBytes, a.Info().RateMbps}); heard != want {
			t.Errorf("heard %+v, want %+v", heard, want)
		}
	}
}
