package window

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

// Berlin's clocks go from 02:00 to 03:00 on 29 March 2026, and from 03:00 to 02:00 on 25 October.
func TestNext(t *testing.T) {
	for _, c := range []struct{ window, now, work, want string }{
		{"21:00-07:00", "06-01T12:00+02", "1h", "06-01T21:00+02"},
		{"21:00-07:00", "06-01T23:30+02", "1h", "06-01T23:30+02"},
		{"21:00-07:00", "06-02T06:00+02", "1h", "06-02T06:00+02"},
		{"21:00-07:00", "06-02T06:01+02", "1h", "06-02T21:00+02"},
		{"21:00-07:00", "06-02T07:00+02", "0s", "06-02T21:00+02"},
		{"21:00-07:00", "12-31T08:00+01", "99h", "12-31T21:00+01"},
		{"9:00 - 17:30", "06-01T17:00+02", "1h", "06-02T09:00+02"},
		{"22:00-24:00", "06-01T23:30+02", "1h", "06-02T22:00+02"},
		{"21:00-07:00", "03-28T12:00+01", "9h", "03-28T21:00+01"},
		{"21:00-07:00", "03-28T12:00+01", "9h30m", "03-29T21:00+02"},
		{"21:00-07:00", "10-24T22:00+02", "10h", "10-24T22:00+02"},
		{"21:00-07:00", "10-24T22:01+02", "10h", "10-25T21:00+01"},
		{"02:00-03:00", "03-28T12:00+01", "1m", "03-30T02:00+02"},
	} {
		at := func(text string) time.Time {
			moment, _ := time.Parse("2006-01-02T15:04-07", "2026-"+text)
			return moment.UTC()
		}
		work, _ := time.ParseDuration(c.work)
		w, err := Parse(c.window + " Europe/Berlin")
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := w.Next(at(c.now), work); got.IsZero() || !got.Equal(at(c.want)) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text, want := range map[string]string{"9-5": "is not like", "21:00-25:00": "past 24:00", "7:00-07:00": "closes as it opens", "1:00-2:00 Mars": "unknown"} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			f.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	f.Add("21:00-07:00 America/Santiago", uint32(1788652800), uint16(600))
	f.Fuzz(func(t *testing.T, text string, second uint32, minutes uint16) {
		w, err := Parse(text)
		if err != nil {
			return
		}
		now := time.Unix(int64(second), 0)
		if start, opened := w.Next(now, time.Duration(minutes)*time.Minute); start.Before(now) || start.Before(opened) || start.Sub(now) > 75*time.Hour {
			t.Errorf("at %v, %q starts at %v", now, text, start)
		}
	})
}
