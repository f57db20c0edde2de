package sheet

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// k7Opening is a line of JSON, which a spreadsheet may have quoted, and then the columns.
var k7Opening = regexp.MustCompile(`^(?i)(.*\n){0,20}?\W*\{.*(node_count|start_date).*\n\s*\W*datetime\W+.*\bpdr\b`)

// IsK7 recognises the connectivity traces of the 6TiSCH simulator: github.com/keomabrun/k7.
func IsK7(opening string) bool { return k7Opening.MatchString(opening) }

const (
	maxChannels = 64
	// anyChannel is an empty cell, and stands for all.
	anyChannel = -1
	// someChannel stands for whichever a link was first measured on.
	someChannel = -2
)

// measurement is a row: one link on one channel.
type measurement struct {
	draft.Link
	channel int
	// A filler is a row of 0 for which nothing was sent, which tools add so that every link has one.
	filler bool
}

type k7 struct {
	d       *draft.Draft
	header  header
	columns *columns
	clock   clock
	p       *field.Scale
	// The columns of the channel and of tx_count.
	channel, sent int
	channels      []float64
	rows          []measurement
	endless       draft.Tally
}

// ReadK7 gives each link the mean of its latest values on the file's channels, as a radio that hops would find it.
func ReadK7(d *draft.Draft, text string) error {
	candidates := headerCandidates(text)
	at := slices.IndexFunc(candidates, func(h header) bool { return readColumns(h).complete() && findClock(h).column >= 0 })
	if at < 0 {
		return d.Errorf(0, "this K7 trace lacks one of the columns datetime, src, dst and pdr")
	}
	h := candidates[at]
	k := &k7{d: d, header: h, columns: readColumns(h), clock: findClock(h), channel: slices.IndexFunc(h.cells, field.Whole(`(?i)channel`).MatchString)}
	k.p = k.columns.scale(h, k.columns.value())
	k.sent = slices.IndexFunc(h.cells, field.Whole(`(?i)tx_count`).MatchString)
	if err := cmp.Or(h.eachRow(d, k.readRow), d.Times.Err); err != nil {
		return err
	}
	d.Times.Certain = true
	d.NoteTally(k.endless, "skipped a row that does not name both ends")
	if len(k.channels) > 1 {
		d.Notef(h.line, "took each link's p as its mean over the %d channels; for one channel, keep only its rows", len(k.channels))
	}
	return cmp.Or(k.p.Finish(d, h.line), k.addLinks())
}

func (k *k7) readRow(r row) (err error) {
	from, to := r.cell(k.columns.at(field.Sender)), r.cell(k.columns.at(field.Receiver))
	switch {
	case r.comment:
		return nil
	case from == "" || to == "":
		k.endless.Add(r.line)
		return nil
	case len(k.rows) == valid.MaxLinks:
		return k.d.Errorf(r.line, "%w", valid.ErrTooManyLinks)
	}
	m := measurement{channel: anyChannel}
	if m.Link, err = k.d.Ends(r.line, from, to); err != nil {
		return err
	}
	if cell := r.cell(k.channel); cell != "" {
		number, ok := field.Decimal(cell)
		if m.channel = slices.Index(k.channels, number); m.channel < 0 {
			m.channel, k.channels = len(k.channels), append(k.channels, number)
		}
		if !ok || len(k.channels) > maxChannels {
			return k.d.Errorf(r.line, "the channel is %s, but must be a number, and one of at most %d", field.Show(cell), maxChannels)
		}
	}
	m.At = k.clock.read(k.d, r)
	m.P, err = k.p.Read(k.d, r.line, r.cell(k.columns.value()))
	m.filler = m.P == 0 && k.sent >= 0 && strings.Trim(r.cell(k.sent), "0.") == ""
	k.rows = append(k.rows, m)
	return cmp.Or(k.header.checkWidth(k.d, r, k.header.width()), err)
}

// gatherFirstRound takes rows in order of time. Nodes take turns to send, and nothing is known of
// one before its turn, so each sender's first turn on each channel is moved to the start. A turn
// ends when one of its links is measured again, and the trace starts just before the first that does.
func (k *k7) gatherFirstRound() (start time.Duration) {
	firstAt, turnEnd := map[[3]int32]time.Duration{}, map[[2]int32]time.Duration{}
	for _, m := range k.rows {
		// A row for all channels repeats one for any, and the other way round.
		overlapping := int32(anyChannel)
		if m.channel == anyChannel {
			overlapping = someChannel
		}
		earlier := func(channel int32) bool {
			at, seen := firstAt[[3]int32{m.From, m.To, channel}]
			return seen && at < m.At
		}
		turn := [2]int32{m.From, int32(m.channel)}
		switch _, ended := turnEnd[turn]; {
		case m.filler || ended:
		case earlier(int32(m.channel)) || earlier(overlapping):
			turnEnd[turn] = m.At
		default:
			firstAt[[3]int32{m.From, m.To, int32(m.channel)}] = m.At
			if m.channel != anyChannel && !earlier(someChannel) {
				firstAt[[3]int32{m.From, m.To, someChannel}] = m.At
			}
			if len(turnEnd) == 0 {
				start = m.At
			}
		}
	}
	for i, m := range k.rows {
		if end, ended := turnEnd[[2]int32{m.From, int32(m.channel)}]; !m.filler && (!ended || m.At < end) {
			k.rows[i].At = start
		}
	}
	return start
}

func (k *k7) addLinks() error {
	slices.SortStableFunc(k.rows, func(a, b measurement) int { return cmp.Compare(a.At, b.At) })
	start := k.gatherFirstRound()
	// A filler never replaces a measurement of the same time.
	rank := map[bool]int{false: 1}
	slices.SortStableFunc(k.rows, func(a, b measurement) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To), cmp.Compare(a.At, b.At), rank[a.filler]-rank[b.filler])
	})
	latest := make([]float64, max(len(k.channels), 1))
	for i, m := range k.rows {
		sum := 0.0
		for channel := range latest {
			if m.channel == anyChannel || m.channel == channel {
				latest[channel] = m.P
			}
			sum += latest[channel]
		}
		m.At, m.P = max(m.At, start), math.Round(sum/float64(len(latest))*1e9)/1e9
		if next := k.rows[min(i+1, len(k.rows)-1)]; i+1 == len(k.rows) || next.From != m.From || next.To != m.To {
			clear(latest)
		} else if next.At <= m.At {
			continue
		}
		if err := k.d.Add(m.Link); err != nil {
			return err
		}
	}
	return nil
}
