package history

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

const (
	maxSeriesRows = 4_000_000
	// rowBytes is the most that a row takes besides its names.
	rowBytes = 66
)

// tableBytes is a little less than a link table may have. Tests lower it.
var tableBytes = 63 << 20

// linkSeries is a link table over time.
type linkSeries struct {
	stepS int64
	links []Link
	// widths are the bytes of each link's rows, and bytes their sum over the cells.
	widths []int
	bytes  int
	cells  map[place]cell
}

// place is a step, counted from the Unix epoch, and an index of links.
type place struct {
	step int64
	link int
}

type cell struct {
	sent, heard             int64
	signalSum, signalFrames float32
}

func (t *linkSeries) add(at place, more cell) {
	c, known := t.cells[at]
	if !known {
		t.bytes += t.widths[at.link]
	}
	t.cells[at] = cell{c.sent + more.sent, c.heard + more.heard, c.signalSum + more.signalSum, c.signalFrames + more.signalFrames}
}

func (t *linkSeries) doubleStep() {
	fine := t.cells
	t.stepS, t.bytes, t.cells = 2*t.stepS, 0, map[place]cell{}
	for at, c := range fine {
		t.add(place{at.step / 2, at.link}, c)
	}
}

// readSeries pools the samples of each step. Without a step it takes half an hour, doubled until a spec can read the table.
func readSeries(ctx context.Context, source Source, q Query, step time.Duration) (*linkSeries, error) {
	t, indices := &linkSeries{stepS: int64(cmp.Or(step, Step) / time.Second), cells: map[place]cell{}}, map[Link]int{}
	// Each link may need one more row, at the start.
	firstRows := 0
	err := source.Samples(ctx, q, func(s Sample) error {
		index, known := indices[s.Link]
		if !known {
			index, indices[s.Link] = len(t.links), len(t.links)
			t.links, t.widths = append(t.links, s.Link), append(t.widths, rowBytes+len(textfile.QuoteCell(s.From)+textfile.QuoteCell(s.To)))
			firstRows += t.widths[index]
		}
		c := cell{sent: s.Sent, heard: s.Heard}
		if s.SignalDBm != nil {
			c.signalSum, c.signalFrames = float32(*s.SignalDBm)*float32(s.Heard), float32(s.Heard)
		}
		t.add(place{s.Time.Unix() / t.stepS, index}, c)
		for step == 0 && t.bytes+firstRows > tableBytes && t.stepS < int64(MaxRange/time.Second) {
			t.doubleStep()
		}
		if len(t.cells) > maxSeriesRows {
			return badQuery("the series has more than %d rows, which is the limit; choose a longer --window, a shorter range, or a node", maxSeriesRows)
		}
		return nil
	})
	if err == nil && len(t.cells) == 0 {
		err = badQuery("no link was measured between %s and %s; choose another range", q.Since.Format(time.RFC3339), q.Until.Format(time.RFC3339))
	}
	return t, err
}

// row is what a table can tell apart within one step: not the channel.
type row struct {
	from, to string
	rateMbps float64
}

func (t *linkSeries) rowOf(at place) row {
	link := t.links[at.link]
	return row{link.From, link.To, link.RateMbps}
}

// order returns the places by time, and one for each row: that with the most frames, if the channel changed within a step.
func (t *linkSeries) order() []place {
	places := slices.SortedFunc(maps.Keys(t.cells), func(a, b place) int {
		if a.step != b.step {
			return cmp.Compare(a.step, b.step)
		}
		x, y := &t.links[a.link], &t.links[b.link]
		if order := cmp.Or(cmp.Compare(x.From, y.From), cmp.Compare(x.To, y.To), cmp.Compare(x.RateMbps, y.RateMbps)); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(t.cells[b].sent, t.cells[a].sent), compareLinks(*x, *y))
	})
	return slices.CompactFunc(places, func(a, b place) bool { return a.step == b.step && t.rowOf(a) == t.rowOf(b) })
}

// WriteText writes plain CSV, without the comments that would stop pandas.
func (t *linkSeries) WriteText(w io.Writer) error {
	out, places := bufio.NewWriter(w), t.order()
	start := places[0].step
	write := func(step int64, link Link, c cell, sent int64) {
		signal := ""
		if c.signalFrames > 0 {
			signal = show.Fixed(float64(c.signalSum/c.signalFrames), 0)
		}
		fmt.Fprintf(out, "%d,%s,%s,%s,%s,%g,%d,%d,%s\n", (step-start)*t.stepS, time.Unix(step*t.stepS, 0).UTC().Format(time.RFC3339),
			textfile.QuoteCell(link.From), textfile.QuoteCell(link.To), strconv.FormatFloat(*rounded(float64(c.heard) / float64(c.sent)), 'f', -1, 64),
			link.RateMbps, link.Channel, sent, signal)
	}
	fmt.Fprintln(out, "time_s,utc,from,to,p,rate_mbps,channel,sent,signal_dbm")
	// A link is absent before its first row, but one that was not measured is not dead. So its first value holds from the start.
	begun := map[row]bool{}
	for _, at := range places {
		if c := t.cells[at]; at.step == start {
			write(start, t.links[at.link], c, c.sent)
		} else if !begun[t.rowOf(at)] {
			write(start, t.links[at.link], c, 0)
		}
		begun[t.rowOf(at)] = true
	}
	for _, at := range places {
		if c := t.cells[at]; at.step > start {
			write(at.step, t.links[at.link], c, c.sent)
		}
	}
	return out.Flush()
}
