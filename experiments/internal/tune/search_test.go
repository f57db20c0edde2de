package tune

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/document/yamlfile"
	"github.com/overhear-testbed/overhear/internal/stream"
)

var knobs = Space{
	{Name: "a", Type: "number", Default: 1.0, Tune: []any{0.1, 100.0}},
	{Name: "b", Type: "integer", Default: 32, Tune: []any{1, 128}},
	{Name: "c", Type: "duration", Default: "1s", Tune: []any{"0s", "2s"}},
	{Name: "d", Type: "boolean", Default: false, Tune: []any{false, true}},
}

func setting(values Values, knob int) float64 {
	if value, found := values[knobs[knob].Name]; found {
		return size(value)
	}
	return size(knobs[knob].Default)
}

// searchOver has networks that differ threefold, and runs with luck of their own.
func searchOver(t *testing.T, seed uint64, budget int, metric results.Metric, makeRun func(values Values, luck float64) results.Run) Result {
	var mu sync.Mutex
	made := map[string]bool{}
	s := Search{Space: knobs, Schedule: NewSchedule(budget), Seed: seed, Metric: func(*results.Run) results.Metric { return metric }}
	s.Run = func(values Values, block int) (*results.Run, error) {
		id := results.Digest([]any{values, block})
		mu.Lock()
		defer mu.Unlock()
		made[id] = true
		r := makeRun(values, (1+2*stream.New(seed, "network", block).Float64())*math.Exp(0.05*stream.New(seed, id, 0).NormFloat64()))
		return &r, nil
	}
	result, err := s.Best()
	if err != nil || len(made) > budget {
		t.Fatalf("%d runs of %d: %v", len(made), budget, err)
	}
	return result
}

func delivering(pps float64) results.Run {
	return results.Run{Status: results.OK, ThroughputPPS: pps, Flows: []results.Flow{{Offered: 1000, Delivered: 1000, DelayMS: results.Delay{Mean: new(1000 / pps)}}}}
}

func TestItFindsAKnownPeakThroughNoise(t *testing.T) {
	// x·exp(1 − x) has its peak of 1 at 1.
	share := func(v Values) float64 {
		a, b := setting(v, 0)/8, setting(v, 1)/10
		return a * math.Exp(1-a) * b * math.Exp(1-b)
	}
	var shares []float64
	for seed := range uint64(peakSearches) {
		search := func() Result {
			return searchOver(t, seed, 200, results.Throughput, func(v Values, luck float64) results.Run { return delivering(luck * share(v)) })
		}
		found := search()
		if shares = append(shares, share(found.Values)); seed < 3 && !reflect.DeepEqual(found, search()) {
			t.Error("the same runs gave another result")
		}
	}
	slices.Sort(shares)
	if t.Log(shares[0], shares[len(shares)/10], shares[len(shares)/2]); shares[len(shares)/10] < 0.95 {
		t.Errorf("reached %.3f of the peak", shares)
	}
}

const peakSearches, idleSearches = 20, 200

func TestWithNothingToGainTheDefaultsAreKept(t *testing.T) {
	changed := 0
	for seed := range uint64(idleSearches) {
		if len(searchOver(t, seed, 40, results.Throughput, func(_ Values, luck float64) results.Run { return delivering(luck) }).Values) > 0 {
			changed++
		}
	}
	// One side of a 95% interval is passed once in 40.
	if t.Log(changed); changed > idleSearches/20 {
		t.Errorf("%d of %d searches found a gain", changed, idleSearches)
	}
}

func TestAFaultIsNoWayToWin(t *testing.T) {
	for name, spoil := range map[string]func(*results.Run){
		"failing":     func(r *results.Run) { r.Status = results.Failed },
		"starving":    func(r *results.Run) { r.Flows = append(r.Flows, results.Flow{Starved: true}) },
		"overloading": func(r *results.Run) { r.Stable = new(false) },
		"dropping":    func(r *results.Run) { r.Flows[0].Delivered, r.Flows[0].Fates.Unaccounted = 900, 100 },
	} {
		// Delay falls as a rises, but past 5 at a price.
		found := searchOver(t, 1, 200, results.MeanDelay, func(v Values, luck float64) results.Run {
			r := delivering(luck * setting(v, 0))
			if setting(v, 0) > 5 {
				spoil(&r)
			}
			return r
		})
		if a := setting(found.Values, 0); a < 3 || a > 5 {
			t.Errorf("%s: a is %v", name, a)
		}
	}
}

func TestEveryBudgetIsKeptAndUsed(t *testing.T) {
	for budget := LeastBudget; budget <= results.MaxRuns; budget += 1 + budget/100 {
		if s := NewSchedule(budget); s.Runs() > budget || s.Runs() < budget-1 || s.test < 2 {
			t.Fatalf("%d: %+v", budget, s)
		}
	}
}

func TestAValueLiesWhereItsDefaultDoes(t *testing.T) {
	ends := Values{"a": 100.0, "b": 1, "c": "0s", "d": true}
	if same, got := knobs.at(knobs.start()), knobs.at([]float64{1.5, 0, -1, 1}); len(same) > 0 || !reflect.DeepEqual(got, ends) {
		t.Errorf("got %v and %v", same, got)
	}
}

func FuzzARewrittenSpecSaysTheSame(f *testing.F) {
	f.Add("algorithms: [etx]\nflows: &f\n  - {from: 007, to: [no, '1.10', a b, \"x: y\"]}\n  - from: a, b\n    to:\ncases: {one: {flows: *f}, 'null': {}}\nseed: 1e3\nevents: []")
	f.Fuzz(func(t *testing.T, text string) {
		root, err := yamlfile.Parse("", text)
		if err != nil {
			return
		}
		list, found := root.Find("algorithms")
		if _, named := root.Find("name"); !found || named {
			return
		}
		written := Rewrite(root, make([]Values, len(list.Value.Items)), ".")
		if again, err := yamlfile.Parse("", written); err != nil && !strings.Contains(err.Error(), "limit") || err == nil && !same(root, again) {
			t.Errorf("%v in\n%s", err, written)
		}
	})
}

func same(a, b *document.Node) bool {
	return a.IsNull() && b.IsNull() || a.Kind == b.Kind && a.Text == b.Text && (b.Quoted || !a.Quoted) && slices.EqualFunc(a.Items, b.Items, same) &&
		slices.EqualFunc(a.Entries, b.Entries, func(a, b document.Entry) bool { return same(a.Key, b.Key) && same(a.Value, b.Value) })
}
