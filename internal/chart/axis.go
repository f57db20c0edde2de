package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Axis says what a direction measures. Its range comes from the data.
type Axis struct {
	Label string
	// Include holds values that the range must reach, such as 0 for an amount or 1 for a ratio.
	Include []float64
	// LogPast makes the scale logarithmic if the largest value is this many times
	// the smallest positive one; zeros then get a place of their own. 0 means never.
	LogPast float64
	// Ticks, if there is room for them, replace round numbers.
	Ticks []float64
	// Dates takes values as seconds from the Unix epoch, and marks them in UTC.
	Dates bool
}

// zeroGap is the part of a logarithmic axis that lies between zero and the rest.
const zeroGap = 0.09

// scale turns values into places between from and to.
type scale struct {
	label     string
	low, high float64
	log, zero bool
	ticks     []float64
	from, to  float64
	// spacing is the room between labels, beyond the least.
	spacing  float64
	tickText func(float64) string
}

func newScale(axis Axis, data []Estimate) *scale {
	s := &scale{label: axis.Label, tickText: tickText, low: math.Inf(1), high: math.Inf(-1)}
	leastPositive := math.Inf(1)
	for _, e := range data {
		s.reach(e.Value)
		if e.Value > 0 {
			leastPositive = min(leastPositive, e.Value)
		}
	}
	if axis.LogPast > 0 && s.low >= 0 && s.high >= axis.LogPast*leastPositive {
		s.log, s.zero, s.low = true, s.low == 0, leastPositive
		s.label += ", log scale"
	}
	for _, value := range axis.Include {
		s.reach(value)
	}
	// One wild interval must not flatten everything else.
	floor, ceiling := s.low-2*math.Abs(s.low), s.high+2*math.Abs(s.high)
	if s.log {
		floor = s.low / 3
	} else if s.low >= 0 {
		floor = 0
	}
	for _, e := range data {
		if e.Bounds != nil && !math.IsInf(e.Bounds[0], -1) {
			s.reach(max(e.Bounds[0], floor))
		}
		if e.Bounds != nil && !math.IsInf(e.Bounds[1], 1) {
			s.reach(min(e.Bounds[1], ceiling))
		}
	}
	switch {
	case axis.Dates && len(data) > 0:
		return clock(axis.Label, time.Unix(int64(s.low)-1, 0).UTC(), time.Unix(int64(s.high)+1, 0).UTC())
	case s.roomFor(axis.Ticks):
		s.ticks = axis.Ticks
	case s.log:
		s.roundLog()
	default:
		s.roundLinear()
	}
	if s.zero && s.ticks[0] != 0 {
		s.ticks = slices.Insert(s.ticks, 0, 0)
	}
	return s
}

func (s *scale) reach(value float64) {
	if value > 0 || !s.log {
		s.low, s.high = min(s.low, value), max(s.high, value)
	}
}

func (s *scale) roomFor(ticks []float64) bool {
	for i := 1; i < len(ticks); i++ {
		letters := len(tickText(ticks[i-1])) + len(tickText(ticks[i]))
		if !(s.share(ticks[i])-s.share(ticks[i-1]) >= 0.02+0.01*float64(letters)) {
			return false
		}
	}
	return len(ticks) > 1
}

// roundLinear widens the range to multiples of 1, 2 or 5 times a power of ten.
func (s *scale) roundLinear() {
	const mostSteps, slack = 6, 1e-9
	switch size := max(-s.low, s.high); {
	case !(size > 1e-100 && size < 1e100):
		s.low, s.high = 0, 1
	case s.high-s.low < size*1e-4:
		s.low, s.high = s.low-size/10, s.high+size/10
	}
	step := math.Pow10(int(math.Floor(math.Log10((s.high - s.low) / mostSteps))))
	for _, factor := range []float64{1, 2, 5, 10} {
		if (s.high-s.low)/(step*factor) <= mostSteps+slack {
			step *= factor
			break
		}
	}
	first, last := math.Floor(s.low/step+slack), math.Ceil(s.high/step-slack)
	for i := first; i <= last; i++ {
		s.ticks = append(s.ticks, i*step)
	}
	s.low, s.high = first*step, last*step
}

// roundLog widens the range likewise, and marks as many such values as stay readable.
func (s *scale) roundLog() {
	first, last := int(math.Floor(math.Log10(s.low))), int(math.Ceil(math.Log10(s.high)))
	var round, decades []float64
	for power := first - 1; power <= last+1; power++ {
		round = append(round, math.Pow10(power), 2*math.Pow10(power), 5*math.Pow10(power))
		if power%((last-first)/7+1) == 0 {
			decades = append(decades, math.Pow10(power))
		}
	}
	if above := slices.IndexFunc(round, func(x float64) bool { return x > s.low }); above > 0 {
		s.low = round[above-1]
	}
	if above := slices.IndexFunc(round, func(x float64) bool { return x >= s.high }); above > 0 {
		s.high = round[above]
	}
	if s.high/s.low > 500 {
		round = decades
	}
	s.ticks = slices.DeleteFunc(round, func(x float64) bool { return !s.holds(x) })
}

func (s *scale) holds(value float64) bool { return value >= s.low && value <= s.high }

// share is how far along the axis a value lies. One beyond an end lies at that end.
func (s *scale) share(value float64) float64 {
	if s.log && value <= 0 {
		return 0
	}
	value = min(max(value, s.low), s.high)
	if !s.log {
		return (value - s.low) / (s.high - s.low)
	}
	share := math.Log(value/s.low) / math.Log(s.high/s.low)
	if s.zero {
		return zeroGap + share*(1-zeroGap)
	}
	return share
}

func (s *scale) at(value float64) float64 { return s.from + s.share(value)*(s.to-s.from) }

func tickText(value float64) string {
	if size := math.Abs(value); size == 0 {
		return "0"
	} else if size >= 1e7 || size < 1e-5 {
		return strconv.FormatFloat(value, 'g', 6, 64)
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 8, 64), 64)
	return strings.Replace(strconv.FormatFloat(rounded, 'f', -1, 64), "-", "−", 1)
}

func (s *scale) widestTick() (widest float64) {
	for _, tick := range s.ticks {
		widest = max(widest, textWidth(s.tickText(tick), smallSize))
	}
	return widest
}

const tickLength, labelPitch = 3.5, 14

// spine returns the stretches of an axis line, which breaks where a logarithmic scale jumps to zero.
func (s *scale) spine(from, to float64, place func(along float64) point) [][]point {
	if !s.zero {
		return [][]point{{place(from), place(to)}}
	}
	gap := (s.to - s.from) * zeroGap
	return [][]point{{place(from), place(s.from + 0.35*gap)}, {place(s.from + 0.65*gap), place(to)}}
}

// bottomAxis draws an axis under a frame, with its grid, and ends the sheet below it.
func (s *sheet) bottomAxis(axis *scale, frame rect) {
	lines := axis.spine(frame.Left, frame.Right, func(x float64) point { return at(x, frame.Bottom) })
	var grid [][]point
	taken := math.Inf(-1)
	for _, tick := range axis.ticks {
		x, text := axis.at(tick), axis.tickText(tick)
		grid = append(grid, []point{at(x, frame.Top), at(x, frame.Bottom)})
		lines = append(lines, []point{at(x, frame.Bottom), at(x, frame.Bottom+tickLength)})
		if half := textWidth(text, smallSize) / 2; x-half > taken+3 {
			s.small(at(x, frame.Bottom+16), text, anchorMiddle, ink)
			taken = x + half + axis.spacing
		}
	}
	s.add(pathShape{Lines: grid, paint: gridStyle}, pathShape{Lines: lines, paint: axisStyle})
	label := fitText(axis.label, textSize, s.width-2*margin)
	half := textWidth(label, textSize) / 2
	centre := min(max((frame.Left+frame.Right)/2, margin+half), s.width-margin-half)
	s.add(textShape{At: at(centre, frame.Bottom+33), Text: label, Size: textSize, Colour: ink, Anchor: anchorMiddle})
	s.height = frame.Bottom + 41
}

func (s *sheet) leftAxis(axis *scale, label []string, frame rect) {
	lines := axis.spine(frame.Bottom, frame.Top, func(y float64) point { return at(frame.Left, y) })
	var grid [][]point
	for _, tick := range axis.ticks {
		y := axis.at(tick)
		grid = append(grid, []point{at(frame.Left, y), at(frame.Right, y)})
		lines = append(lines, []point{at(frame.Left, y), at(frame.Left-tickLength, y)})
		s.small(at(frame.Left-6, y+drop), axis.tickText(tick), anchorEnd, ink)
	}
	s.add(pathShape{Lines: grid, paint: gridStyle}, pathShape{Lines: lines, paint: axisStyle})
	for i, line := range label {
		s.add(textShape{
			At:   at(margin+10+labelPitch*float64(i), (frame.Top+frame.Bottom)/2),
			Text: line, Size: textSize, Colour: ink, Anchor: anchorMiddle, Angle: 90,
		})
	}
}
