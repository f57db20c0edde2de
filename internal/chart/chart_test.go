package chart

import (
	"bytes"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func shapes[S shape](d *sheet) (found []S) {
	for _, shape := range d.shapes {
		if s, is := shape.(S); is {
			found = append(found, s)
		}
	}
	return found
}

func labelAt(t *testing.T, d *sheet, text string) point {
	t.Helper()
	for _, label := range shapes[textShape](d) {
		if label.Text == text {
			return label.At
		}
	}
	t.Fatalf("there is no label %q", text)
	return point{}
}

func TestMarksLieWhereTheAxesSay(t *testing.T) {
	d := render(XY{
		Form: Dots, X: Axis{Include: []float64{0, 50}}, Y: Axis{LogPast: 10},
		Series: []Series{{Data: []Datum{{25, Estimate{Value: 1e4}}, {0, Estimate{Value: 100}}, {0, Estimate{Value: 1e6}}}}},
	}, true)
	discs := shapes[discShape](d)
	got := discs[len(discs)-1].Centres[0]
	want := at((labelAt(t, d, "20").X+labelAt(t, d, "30").X)/2, labelAt(t, d, "10000").Y-drop)
	if math.Hypot(got.X-want.X, got.Y-want.Y) > 0.01 {
		t.Errorf("the mark is at %v, want %v", got, want)
	}
}

func TestAnUnboundedIntervalSpansTheAxis(t *testing.T) {
	mark := Mark{Estimate: Estimate{Value: 3, Bounds: &[2]float64{math.Inf(-1), math.Inf(1)}}}
	d := render(Intervals{Axis: Axis{Include: []float64{0, 5}}, Rows: []Row{{Marks: []Mark{mark}}}}, true)
	paths := shapes[pathShape](d)
	lines := paths[len(paths)-1].Lines
	if len(lines) != 1 || lines[0][0].X != labelAt(t, d, "0").X || lines[0][1].X != labelAt(t, d, "5").X {
		t.Errorf("the interval is drawn as %v", lines)
	}
}

func TestDiscAreaFollowsLoad(t *testing.T) {
	discs := shapes[discShape](render(Network{FullLoad: 400, Nodes: []Node{{Load: 400}, {X: 1, Load: 100}}}, true))
	if ratio := discs[0].Radius / discs[1].Radius; math.Abs(ratio-2) > 1e-9 {
		t.Errorf("four times the load has %v times the radius", ratio)
	}
}

func TestAScaleHoldsItsData(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var data []Estimate
		for _, digits := range rapid.SliceOfN(rapid.IntRange(-10, 100000), 0, 5).Draw(t, "digits") {
			data = append(data, Estimate{Value: float64(digits) * math.Pow10(rapid.IntRange(-6, 6).Draw(t, "power"))})
		}
		s := newScale(Axis{LogPast: rapid.SampledFrom([]float64{0, 16}).Draw(t, "log")}, data)
		if len(s.ticks) < 2 || len(s.ticks) > 12 || !slices.IsSorted(s.ticks) {
			t.Fatalf("the ticks are %v", s.ticks)
		}
		for _, e := range data {
			if slack := (s.high - s.low) * 1e-8; e.Value > s.high+slack || e.Value < s.low-slack && !s.zero {
				t.Fatalf("%v is outside %v to %v", e.Value, s.low, s.high)
			}
		}
	})
}

func TestThinnedDistributionStaysClose(t *testing.T) {
	const n, limit = 10_000, 101
	values := make([]float64, n)
	for i := range values {
		values[i] = float64(n - i)
	}
	steps := ECDF(values, limit)
	if len(steps) != limit || steps[0].X != 1 || steps[limit-1].Value != 1 {
		t.Fatalf("%d steps from %v to %v", len(steps), steps[0], steps[len(steps)-1])
	}
	for i, step := range steps[1:] {
		if step.Value != step.X/n || step.Value-steps[i].Value > 1.0/(limit-1)+1e-12 {
			t.Errorf("%v follows %v", step, steps[i])
		}
	}
}

func TestStylesDifferWithoutColour(t *testing.T) {
	for a := range Style(MaxStyles) {
		for b := range a {
			if a.marker() == b.marker() && slices.Equal(a.line().Dash, b.line().Dash) {
				t.Errorf("styles %d and %d differ only in colour", a, b)
			}
		}
	}
}

func TestALineInTimeBreaksWhereNothingWasMeasured(t *testing.T) {
	midnight := time.Date(2001, time.January, 15, 0, 0, 0, 0, time.Local)
	c := &TimeSeries{Since: midnight, Until: midnight.Add(6 * time.Hour), Gap: time.Hour, Top: 1, Width: 560}
	for _, hour := range []time.Duration{5, 2, 1} {
		c.Add("a", midnight.Add(hour*time.Hour), 0.4)
	}
	d := render(c, true)
	paths, y := shapes[pathShape](d), labelAt(t, d, "0.4").Y-drop
	lines, lone := paths[len(paths)-1].Lines, shapes[discShape](d)[0].Centres
	if len(lines) != 1 || len(lines[0]) != 2 || len(lone) != 1 {
		t.Fatalf("the lines are %v, and the lone readings %v", lines, lone)
	}
	for clock, got := range map[string]point{"01:00": lines[0][0], "02:00": lines[0][1], "05:00": lone[0]} {
		if math.Hypot(got.X-labelAt(t, d, clock).X, got.Y-y) > 0.01 {
			t.Errorf("the reading of %s is at %v", clock, got)
		}
	}
}

func TestACellLiesInItsSendersRowAndItsReceiversColumn(t *testing.T) {
	d := render(HeatMap{Names: []string{"a", "b"}, Matrices: []Matrix{{Sent: []bool{true, false}, Cells: []Cell{{Link{0, 1, 0.25}, "<1 of 4>"}}}}}, true)
	names := map[string][]point{} // above its column, and then beside its row
	for _, text := range shapes[textShape](d) {
		names[text.Text] = append(names[text.Text], text.At)
	}
	if got := labelAt(t, d, "0.25"); got.X != names["b"][0].X || math.Abs(got.Y-names["a"][1].Y) > 1 {
		t.Errorf("the cell is at %v, and the names at %v", got, names)
	}
	if !bytes.Contains(d.svg(), []byte("<title>&lt;1 of 4&gt;</title></path>")) {
		t.Errorf("no tooltip in %s", d.svg())
	}
}
