package survey

import (
	"bytes"
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func table(text string) *mesh.Table {
	t, _, err := mesh.Read("table", strings.NewReader(text))
	return must(t, err)
}

func measure(ctx context.Context, bed *testbed.Testbed, frames int, notify func(string), rates ...float64) (*Survey, error) {
	f := fleet.New(bed)
	defer f.Close()
	plan := Plan{Nodes: bed.Names(), Frames: frames, FrameBytes: 200}
	for _, rate := range rates {
		plan.Settings = append(plan.Settings, bed.Settings(drivers.PHY11b, rate, 0, nil))
	}
	return Run(ctx, f, plan, notify)
}

func pOf(t *mesh.Table, from, to string, rate float64) float64 {
	for _, link := range t.Links() {
		if t.Name(link.From) == from && t.Name(link.To) == to && (link.RateMbps == rate || link.RateMbps == 0) {
			return link.P
		}
	}
	return 0
}

func TestFindsEveryLinkWithinFiveHundredths(t *testing.T) {
	t.Parallel()
	truth := table(",a,b,c,d,e\na,,0.9,0.3,0,0\nb,0.8,,0.7,0.1,0\nc,0,0.5,,1,0.2\nd,0,0.05,0.95,,0.6\ne,0,0,0.4,0.5,\n")
	truth = must(truth.WithReach(mesh.Reach{FrameBytes: 200}))
	s := must(measure(t.Context(), labtest.Start(t, truth, nil), DefaultFrames, func(string) {}, 11))
	measured := table(string(s.Table()))
	if len(s.Links) != 20 || len(measured.Links()) != len(truth.Links()) || s.Tier != "lab" {
		t.Fatalf("%s", s.Table())
	}
	for _, link := range s.Links {
		if got, want := pOf(measured, link.From, link.To, 11), pOf(truth, link.From, link.To, 11); math.Abs(got-want) > 0.05 || link.Sent != DefaultFrames {
			t.Errorf("read %v of %+v, but p is %v", got, link, want)
		}
	}
}

// meddler changes how a radio sends.
type meddler struct {
	drivers.Device
	drivers.Port
	before func(rateMbps *float64) error
}

func (m meddler) Open(s drivers.Settings) (_ drivers.Port, err error) {
	m.Port, err = m.Device.Open(s)
	return m, err
}

func (m meddler) Send(frame []byte, rateMbps float64) error {
	if err := m.before(&rateMbps); err != nil {
		return err
	}
	return m.Port.Send(frame, rateMbps)
}

func TestStuckSlowAndFailingRadios(t *testing.T) {
	t.Parallel()
	truth := table("from,to,p,rate\nstuck,slow,1,2\nstuck,slow,0.1,11\nslow,flaky,1,2\nslow,flaky,1,11\nflaky,stuck,1,2\n")
	var sends atomic.Int32
	bed := labtest.Start(t, truth, func(node string, d drivers.Device) drivers.Device {
		return meddler{Device: d, before: func(rate *float64) error {
			switch {
			case node == "stuck":
				*rate = 2
			case node == "slow":
				time.Sleep(4 * time.Millisecond)
			case sends.Add(1) == 40:
				return errors.New("it hung")
			}
			return nil
		}}
	})
	var log []string
	s := must(measure(t.Context(), bed, 120, func(line string) { log = append(log, line) }, 2, 11))
	for _, link := range s.Links {
		sent := int64(120)
		if link.From == "stuck" {
			sent *= 2
		}
		if math.Abs(link.P-pOf(truth, link.From, link.To, link.RateMbps)) > 0.1 || link.Sent != sent || link.From == "stuck" && link.RateMbps != 2 {
			t.Errorf("got %+v", link)
		}
	}
	if len(s.Links) != 10 || !slices.Contains(log, "flaky: it hung; trying again") ||
		!slices.Contains(s.Notes, "stuck: asked for 11 Mb/s, it sent at 2, so it has no links at 11; it is usable only at 2") {
		t.Errorf("%s%q", s.Table(), log)
	}
}

func TestFramesCountOnlyForTheRateTheyWereHeardAt(t *testing.T) {
	for name, c := range map[string]struct {
		atB, atC turns.Histogram
		want     []float64
		note     string
	}{
		"stuck at a rate not surveyed": {turns.Histogram{1: 80}, nil, nil, "usable only at 1"},
		"wandering":                    {turns.Histogram{11: 30, 2: 50}, turns.Histogram{11: 10, 2: 70}, []float64{0.3, 0.1}, "p is too low"},
		"one neighbour confirms":       {turns.Histogram{11: 80}, nil, []float64{0.8, 0.8}, ""},
		"none does":                    {nil, nil, nil, "no neighbour reported the rate"},
	} {
		s := newSurveyor(Plan{Nodes: []string{"a", "b", "c"}, Settings: []drivers.Settings{{PHY: "11b", RateMbps: 11}}, Frames: 100})
		s.series[0].senders[0] = &sender{sent: 100, heardBy: map[int]*turns.Heard{1: {Frames: 80, RateMbps: c.atB}, 2: {Frames: 80, RateMbps: c.atC}}}
		survey := Survey{Nodes: s.Nodes}
		var got []float64
		err := s.conclude(&survey)
		for _, link := range survey.Links {
			got = append(got, link.P)
		}
		if !slices.Equal(got, c.want) || (err != nil) != (c.want == nil) || !strings.Contains(survey.Notes[0], c.note) {
			t.Errorf("%s: got %v, %v, %q", name, got, err, survey.Notes)
		}
	}
}

func TestASenderThatNeverSendsIsGivenUp(t *testing.T) {
	s := newSurveyor(Plan{Nodes: []string{"a"}, Settings: []drivers.Settings{{PHY: "11b", RateMbps: 11}}, Frames: DefaultFrames})
	at := s.series[0]
	for rounds := s.nextRounds(at); len(rounds) > 0; rounds = s.nextRounds(at) {
		if s.count(at, rounds, []*turns.Node{{}}); at.rounds > 100 {
			t.Fatal("the survey goes on for ever")
		}
	}
}

// Newcombe, "Two-sided confidence intervals for the single proportion" (1998), table II, method 3.
func TestWilson(t *testing.T) {
	for _, c := range [][4]float64{{81, 263, 0.2553, 0.3662}, {15, 148, 0.0624, 0.1605}, {0, 20, 0, 0.1611}, {1, 29, 0.0061, 0.1718}} {
		if got := wilson(int64(c[0]), int64(c[1])); math.Abs(got[0]-c[2]) > 5e-5 || math.Abs(got[1]-c[3]) > 5e-5 {
			t.Errorf("%v: got %v", c, got)
		}
	}
}

func TestAnyNameSurvivesEveryOutput(t *testing.T) {
	awkward := rapid.SampledFrom([]string{"from,to,p", "from to p", "a;from;to;p;", "#1", "//", "=cmd()", "'", `"`, "<script>", "]]>", "007", "total", "loss (%)", "sep=;"})
	rapid.Check(t, func(t *rapid.T) {
		names := rapid.SliceOfN(rapid.OneOf(awkward, rapid.String()), 2, 3).Draw(t, "names")
		checked, err := mesh.NewTable(names, nil)
		if err != nil {
			t.Skip()
		}
		names = checked.Nodes()
		s := &Survey{Format: 1, Tier: "lab", Nodes: names, Notes: []string{names[0] + ": asked for 11 Mb/s, it sent at 1"}, Radios: []Radio{{Driver: names[1] + "\na,b,1"}}}
		s.Links = []Link{{From: names[0], To: names[1], P: 0.25, RateMbps: 5.5, Heard: 1, Sent: 4, SignalDBm: new(-60.5)}, {From: names[1], To: names[0], RateMbps: 5.5, Sent: 4}}
		for _, output := range [][]byte{s.Table(), must(json.Marshal(s))} {
			read, _, err := mesh.Read("output", bytes.NewReader(output))
			if err != nil || len(read.Links()) != 1 || pOf(read, names[0], names[1], 5.5) != 0.25 {
				t.Fatalf("%v\n%s", err, output)
			}
		}
		var image struct {
			Texts  []string `xml:"text"`
			Script []string `xml:"script"`
		}
		if err := xml.Unmarshal(s.HeatMap(), &image); err != nil || len(image.Script) > 0 || !slices.Contains(image.Texts, "0.25") {
			t.Fatalf("%v\n%s", err, s.HeatMap())
		}
	})
}
