package history

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/overhear-testbed/overhear/controller/internal/influx"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/mesh"
)

const day = 24 * time.Hour

var start = time.Date(2026, time.March, 1, 0, 0, 0, 0, time.UTC)

func need[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// list is a source that ignores the query.
type list []Sample

func (l list) Samples(_ context.Context, _ Query, visit func(Sample) error) (err error) {
	for _, s := range l {
		err = errors.Join(err, visit(s))
	}
	return err
}

func (list) Changes(context.Context, Query) ([]Change, error) { return nil, nil }

func (list) Events(context.Context, Query) ([]remote.Event, error) { return nil, nil }

func sample(from, to string, after time.Duration, heard int64) Sample {
	return Sample{Link: Link{from, to, "lab", 6, 11}, Time: start.Add(after), Sent: 100, Heard: heard}
}

func recordOf(t *testing.T, samples ...Sample) *Record {
	r := need(Open(filepath.Join(t.TempDir(), "a b?#%.db")))
	t.Cleanup(func() { _ = r.Close() })
	need(0, r.Add(samples))
	return r
}

func TestFiguresByHand(t *testing.T) {
	r := recordOf(t,
		sample("a", "b", 0, 90), sample("a", "b", day, 70), sample("a", "b", 5*time.Hour, 40), sample("a", "b", 5*time.Hour+time.Minute, 60),
		sample("b", "a", 0, 60), sample("a", "c", 0, 0), sample("a", "b", 9*day, 1))
	report := need(Summarise(t.Context(), r, Query{Since: start, Until: start.Add(2 * day)}))
	var got []string
	for _, b := range report.Links {
		got = append(got, b.From+b.To+string(need(json.Marshal([]any{b.Samples, b.Mean, b.StdDev, b.Asymmetry, b.ByHour[0], b.ByHour[1], b.ByHour[5]}))))
	}
	// The two sweeps of one half hour make one sample, of 0.5. A dead link is 0, and what was not measured is null.
	const unmeasured = "[0,null,null,null,null,null,null]"
	want := []string{"ab[3,0.7,0.2,0.1,0.8,null,0.5]", "ac[1,0,null,null,0,null,null]", "ba[1,0.6,null,-0.1,0.6,null,null]", "bc" + unmeasured, "ca" + unmeasured, "cb" + unmeasured}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestHoursAreLocalAcrossAChangeOfTheClocks(t *testing.T) {
	// Berlin goes from UTC+1 to UTC+2 on 29 March 2026.
	berlin := need(time.LoadLocation("Europe/Berlin"))
	source := list{sample("a", "b", 27*day+8*time.Hour, 10), sample("a", "b", 29*day+7*time.Hour, 30)}
	if nine := need(Summarise(t.Context(), source, Query{Since: start.In(berlin), Until: start.Add(31 * day)})).Links[0].ByHour[9]; nine == nil || *nine != 0.2 {
		t.Errorf("got %v", nine)
	}
}

func TestAMomentIsALinkTable(t *testing.T) {
	const odd = `=1+1, "x"`
	r := recordOf(t, sample("a", odd, 0, 90), sample("a", odd, 2*time.Hour, 40), sample("a", odd, 150*time.Minute, 60), sample(odd, "a", 2*time.Hour, 80),
		sample("a", "c", 2*time.Hour, 0), sample("a", odd, 4*time.Hour, 5))
	for _, asJSON := range []bool{false, true} {
		var text bytes.Buffer
		need(0, Request{At: start.Add(170 * time.Minute), JSON: asJSON}.Answer(t.Context(), r, &text))
		table, _, err := mesh.Read("moment", bytes.NewReader(text.Bytes()))
		if err != nil {
			t.Fatalf("%v in %s", err, &text)
		}
		a, _ := table.Lookup("a")
		b, _ := table.Lookup(odd)
		if graph := need(table.At(11)); table.Len() != 3 || len(table.Links()) != 2 || graph.P(a, b) != 0.5 || graph.P(b, a) != 0.8 || asJSON && strings.Count(text.String(), `"p": null`) != 3 {
			t.Errorf("%s", &text)
		}
	}
	if err := (Request{At: start.Add(day)}).Answer(t.Context(), r, nil); err == nil || !strings.Contains(err.Error(), "no link was measured") {
		t.Errorf("a day later: %v", err)
	}
}

// weather makes a link with a daily dip, a level of its own on each day, and the noise of 100 frames.
type weather struct {
	random     *rand.Rand
	base, dip  float64
	day        int
	todaysLift float64
}

func newWeather(seed uint64) *weather {
	random := rand.New(rand.NewPCG(seed, 7))
	return &weather{random: random, base: 0.45 + 0.4*random.Float64(), dip: 0.25 * random.Float64(), day: -1}
}

func (w *weather) heard(after time.Duration, shift float64) int64 {
	if today := int(after / day); today != w.day {
		w.day, w.todaysLift = today, 0.025*w.random.NormFloat64()
	}
	p := min(max(w.base+w.todaysLift+shift-w.dip*max(math.Sin(2*math.Pi*(after.Hours()-8)/24), 0), 0), 1)
	return int64(min(max(math.Round(100*p+math.Sqrt(100*p*(1-p))*w.random.NormFloat64()), 0), 100))
}

func TestShiftsAreFoundAndDated(t *testing.T) {
	type step struct {
		at time.Duration
		by float64
	}
	for name, c := range map[string]struct {
		days  time.Duration
		steps []step
	}{
		"steady": {30, nil}, "at noon": {30, []step{{17*day + 12*time.Hour, -0.3}}}, "at noon in a long range": {200, []step{{100*day + 12*time.Hour, -0.35}}},
		"down and up": {30, []step{{8 * day, -0.3}, {20*day + 3*time.Hour, 0.3}}}, "too small to matter": {30, []step{{15 * day, -0.04}}},
	} {
		for seed := range uint64(40) {
			var source list
			w := newWeather(seed)
			// Campaigns fill every third night, and the monitor is off on two days.
			for after := 5 * time.Hour; after < c.days*day; after += Step {
				shift := 0.0
				for _, s := range c.steps {
					if after >= s.at {
						shift += s.by
					}
				}
				if (after%(3*day) < 2*day+14*time.Hour) && after/(2*day) != 2 {
					source = append(source, sample("a", "b", after, w.heard(after, shift)))
				}
			}
			got := need(Summarise(t.Context(), source, Query{Since: start, Until: start.Add(c.days * day)})).Shifts
			want := slices.DeleteFunc(slices.Clone(c.steps), func(s step) bool { return math.Abs(s.by) < smallestShift })
			if !slices.EqualFunc(got, want, func(g Shift, s step) bool {
				return g.Time.Sub(start.Add(s.at)).Abs() <= 2*time.Hour && math.Abs(g.After-g.Before-s.by) < 0.06
			}) {
				t.Errorf("%s, seed %d: %+v", name, seed, got)
			}
		}
	}
}

func TestLimits(t *testing.T) {
	var wide list
	for i := range 1300 {
		wide = append(wide, sample(fmt.Sprint(i%40), fmt.Sprint("x", i/40), 0, 1))
	}
	for want, request := range map[string]Request{
		"not before its end": {Since: start, Until: start}, "1098 days": {Since: start, Until: start.AddDate(4, 0, 0)}, "two ends": {Nodes: []string{"a", "b", "c"}},
		"goes with --at": {Window: time.Hour}, "takes no --at": {Series: true, At: start}, "whole seconds": {Series: true, Window: 1}, "links times hours": {Since: start, Until: start.AddDate(3, 0, 0)},
	} {
		err := request.Answer(t.Context(), wide, nil)
		if _, isUsers := errors.AsType[*QueryError](err); !isUsers || !strings.Contains(err.Error(), want) {
			t.Errorf("got %.200v, want %q", err, want)
		}
	}
}

func FuzzRequestAndAnswer(f *testing.F) {
	f.Add("at=2026-03-01T01:00:00Z&window=2h&node=a", `[[1772323200000,100,50,null],[1772323200000,1,1,-60]]`, "11")
	f.Add("since=2026-02-20T00:00:00Z&until=2026-03-02T00:00:00Z&format=text", `[[1e300,1e300,-1,1e308],[1772323200000,3,2]]`, "NaN")
	f.Add("since=2026-02-20T00:00:00Z&until=2026-03-02T00:00:00Z&format=series&window=1s", `[[-1e300,1e18,1,-60],[1772323200000,3,2]]`, "")
	f.Fuzz(func(t *testing.T, query, values, rate string) {
		var source list
		_ = visitSamples(influx.Series{Tags: map[string]string{"from": "a", "to": "b", "rate_mbps": rate}, Values: json.RawMessage(values)}, func(s Sample) error {
			if source = append(source, s); !(s.P() >= 0 && s.P() <= 1) {
				t.Errorf("%+v", s)
			}
			return nil
		})
		form, _ := url.ParseQuery(query)
		var text bytes.Buffer
		if request, err := ParseRequest(form); err == nil && request.Answer(t.Context(), source, &text) == nil && request.JSON && !json.Valid(text.Bytes()) {
			t.Errorf("%s", &text)
		}
	})
}

func TestTheFirstReleasesRecordKeepsItsHistory(t *testing.T) {
	const release = "../../../cmd/overhear/cli/testdata/release1/"
	folder, packed := filepath.Join(t.TempDir(), "state"), need(os.ReadFile(release+"state.tar.gz"))
	need(0, disk.Unpack(bytes.NewReader(packed), folder, 0o700, func(string) error { return nil }))
	r := need(Open(filepath.Join(folder, File)))
	defer func() { _ = r.Close() }()
	var printed Report
	need(0, json.Unmarshal(need(os.ReadFile(release+"history.json")), &printed))
	if got := need(Summarise(t.Context(), r, Query{Since: printed.Since, Until: printed.Until})); !reflect.DeepEqual(got.Links, printed.Links) || got.Events == nil {
		t.Errorf("got %+v", got)
	}
	// It has one half hour, which now stands for the last sweep.
	latest := need(r.Latest(t.Context()))
	for _, link := range printed.Links {
		if !slices.ContainsFunc(latest, func(s Sample) bool { return s.Link == link.Link && *rounded(s.P()) == *link.Mean }) {
			t.Errorf("%+v is not among %+v", link, latest)
		}
	}
}
