package graphfile

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// bitsPerPacket turns a speed into a capacity, for the spec's default packet.
const bitsPerPacket = 8 * 1000

// surveyKeys looks up each attribute's name once.
func (g *graph) surveyKeys() error {
	for _, edge := range g.edges {
		for _, a := range edge.attributes {
			k := g.keys[a.name]
			if k == nil && len(g.keys) == maxKeys {
				return g.Errorf(edge.line, "the edges have more than %d different attributes, which is the limit", maxKeys)
			} else if k == nil {
				name := cmp.Or(g.renamed[a.name], a.name)
				k = &field.Scale{Heading: field.Named(name), Name: strings.Trim(field.Show(name), `"`), PercentAdvice: "add _pct to the name", Inverse: g.inverseTQ}
				g.keys[a.name] = k
			}
			k.Survey(a.text)
		}
	}
	return nil
}

func (g *graph) byRole(edge item) (of field.Values, err error) {
	for _, a := range edge.attributes {
		this := field.Value{Scale: g.keys[a.name], Text: a.text}
		if rival := of[this.Role]; rival.Scale != nil && rival.Text != this.Text && (this.Role == field.Delivery || this.Role == field.Loss) {
			return of, g.Errorf(edge.line, "the link's value is given twice, as %s and as %s; remove or rename one", rival.Name, this.Name)
		}
		of[this.Role] = this
	}
	if back := of[field.TargetTQ]; back.Scale != nil && of[field.SourceTQ].Scale == nil {
		of[field.SourceTQ] = field.Value{Scale: back.Scale, Text: "0"}
	}
	return of, nil
}

// A reading is an edge whose attributes have been understood.
type reading struct {
	field.Reading
	direction direction
}

var wiredTypes = []string{"ethernet", "fiber", "wired", "cable", "vpn", "tunnel", "other", "fastd", "l2tp", "gre", "wireguard"}

// read reports false for an edge that is no radio link.
func (g *graph) read(edge item) (r reading, keep bool, err error) {
	from, fromErr := g.end(edge.line, edge.source)
	to, toErr := g.end(edge.line, edge.target)
	of, err := g.byRole(edge)
	if err = cmp.Or(fromErr, toErr, err); err != nil {
		return r, false, err
	}
	r.Link, r.direction = draft.Link{From: from, To: to, Line: edge.line}, cmp.Or(edge.direction, g.direction)
	role, kind := of.Best(), strings.ToLower(of[field.Kind].Text)
	radio := kind == "" || kind == "wireless" || strings.HasPrefix(kind, "wifi")
	if role == field.SourceTQ && !radio || (g.routed || role == field.TQ) && (slices.Contains(wiredTypes, kind) || edge.get("vpn") == "true") {
		g.wired.Add(edge.line)
		return r, false, nil
	}
	// A daemon's value is of broadcasts, whatever rate it reports for its traffic.
	if g.routed && role != field.Delivery && role != field.Loss {
		of[field.Rate], of[field.Capacity] = field.Value{}, field.Value{}
	} else if of[field.Rate].Text == "0" {
		of[field.Rate] = field.Value{}
	}
	g.measured = g.measured || role != field.Unknown
	if err = cmp.Or(g.readCapacity(&r.Link, edge, of[field.Capacity].Text), r.Read(g.Draft, &of)); err == nil && role == field.Unknown && !r.Down && !r.IsOverlap {
		r.P, err = 1, g.assumeLossless(edge)
	}
	if r.IsOverlap {
		return r, false, err
	}
	if r.Paired && (r.P == 0) != (r.Back == 0) {
		g.oneWay.Add(edge.line)
	}
	if seconds := edge.get("time_s"); err == nil && g.Times.Certain && seconds != "" {
		number, _ := field.Decimal(seconds)
		if r.At, _ = draft.Moment(number); r.At <= 0 {
			err = g.Errorf(edge.line, "time_s is %s, but must be above 0; %w", field.Show(seconds), valid.ErrTooLong)
		}
	}
	return r, true, err
}

func (g *graph) readCapacity(link *draft.Link, edge item, text string) error {
	var ok bool
	if link.Capacity, ok = field.Decimal(cmp.Or(text, "0")); !ok || link.Capacity < 0 || strings.Contains(text, ",") {
		return g.Errorf(edge.line, "capacity is %s, but a capacity is a positive number of packets per second", field.Show(text))
	}
	if speed, _ := field.Decimal(cmp.Or(edge.get("linkspeedraw"), "0")); link.Capacity == 0 && speed >= 1 && !math.IsInf(speed, 1) {
		link.Capacity = speed / bitsPerPacket
		g.fromSpeed.Add(edge.line)
	}
	return nil
}

var (
	numeric = regexp.MustCompile(`^\[?[-+−]?[.,]?\d[\d.,eE+-]*\s*(%|dBm?|\])?$`)
	// These numbers say nothing of loss.
	harmless = field.Whole(`(edge)?id|key|index|capacity|linkspeed(raw)?`)
)

// assumeLossless leaves a doubt if the edge has a number that may say how good it is.
func (g *graph) assumeLossless(edge item) error {
	if cost, ok := field.Decimal(cmp.Or(edge.get("cost"), edge.get("weight"))); g.metric != "" && !ok {
		return g.Errorf(edge.line, `"cost" is missing, or is no number`)
	} else if g.metric != "" && cost != 1 {
		return g.Errorf(edge.line, `the metric is %s, which gives no delivery probability; only "ETX" and "TQ" do`, g.metric)
	} else if g.exact {
		return g.Errorf(edge.line, `"p" is missing; give the link's delivery probability`)
	}
	g.lossless.Add(edge.line)
	for _, a := range edge.attributes {
		// Editors give every edge a weight of 1.
		x, _ := strconv.ParseFloat(a.text, 64)
		if role := g.keys[a.name].Role; g.Doubt == nil && numeric.MatchString(a.text) && !harmless.MatchString(a.name) &&
			role != field.Rate && role != field.Capacity && (role != field.Vague || x != 1) {
			g.Doubt = g.Errorf(edge.line, "this edge has no p, and its %s of %s is not understood; %s", field.Show(a.name), field.Show(a.text), doubtAdvice)
		}
	}
	return nil
}

const doubtAdvice = "radio links need a value named p, loss, etx or snr"
