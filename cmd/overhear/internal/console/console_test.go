package console

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestTextCannotDriveTheTerminal(t *testing.T) {
	if got, want := Printable("Büro\x1b[2J\n\u202e"), `Büro\x1b[2J\n\u202e`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestJoinedErrorsGetALineEach(t *testing.T) {
	var out strings.Builder
	Println(&out, fmt.Errorf("closing: %w", errors.Join(errors.New("pi-01 is gone"), errors.New("the disk\r is full"))).Error())
	if want := "closing: pi-01 is gone\n  the disk\\r is full\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestLogGetsOccasionalLinesWithTheTimeLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		meter := NewMeter(&log)
		meter.Update(2, 10, 0)
		time.Sleep(4 * time.Hour) // until the night's window opens
		meter.Update(2, 10, 0)
		meter.Update(3, 10, 0.1)
		time.Sleep(20 * time.Minute)
		meter.Update(4, 10, 0.25)
		meter.Close()
		if want := "2/10 runs, starting\n2/10 runs, starting\n4/10 runs, about 1h0m0s left\n"; log.String() != want {
			t.Errorf("got %q", log.String())
		}
	})
}

func TestBarStopsWhenTheWorkIsCutShort(t *testing.T) {
	defer goleak.VerifyNone(t)
	meter := &Meter{w: &strings.Builder{}, terminal: true}
	meter.Update(1, 2, 0.5)
	if got := meter.bar.Current(); got != barSteps/2 {
		t.Errorf("the bar is at %d", got)
	}
	meter.Close()
}
