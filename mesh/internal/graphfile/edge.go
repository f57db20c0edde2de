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

// A key is an attribute that edges have.
type key struct {
	field.Scale
	firstUse int // the line at which it first gave p, or 0
}

// A value is an edge's text for a key.
type value struct {
	*key
	text string
}

type values [field.Roles]value

// surveyKeys looks up each attribute's name once.
func (g *graph) surveyKeys() error {
	for _, edge := range g.edges {
		for _, a := range edge.attributes {
			k := g.keys[a.name]
			if k == nil && len(g.keys) == maxKeys {
				return g.Errorf(edge.line, "the edges have more than %d different attributes, which is the limit", maxKeys)
			} else if k == nil {
				name := strings.Trim(field.Show(a.name), `"`)
				k = &key{Scale: field.Scale{Heading: field.Named(a.name), Name: name, PercentAdvice: "add _pct to the name", Inverse: g.inverseTQ}}
				g.keys[a.name], g.seen = k, append(g.seen, k)
			}
			if k.NeedsSurvey() {
				k.Survey(a.text)
			}
		}
	}
	return nil
}

// byRole also returns the role that gives p, or Unknown.
func (g *graph) byRole(edge item) (of values, role field.Role, err error) {
	for _, a := range edge.attributes {
		this := value{g.keys[a.name], a.text}
		if rival := of[this.Role]; rival.key != nil && rival.key != this.key && rival.text != this.text && (this.Role == field.Delivery || this.Role == field.Loss) {
			return of, 0, g.Errorf(edge.line, "%s and %s mean the same, so it is ambiguous which counts; remove or rename one", rival.Name, this.Name)
		}
		of[this.Role] = this
	}
	if of[field.TargetTQ].key != nil && of[field.SourceTQ].key == nil {
		of[field.SourceTQ] = value{of[field.TargetTQ].key, "0"}
	}
	for role := field.Delivery; role <= field.SNR; role++ {
		if of[role].key != nil {
			return of, role, nil
		}
	}
	return of, field.Unknown, nil
}

// A reading is an edge whose attributes have been understood.
type reading struct {
	draft.Link // with the SNR in place of P, if bySNR
	bySNR      bool
	direction  direction
	// back is the reverse direction's p, if paired.
	back   float64
	paired bool
}

var wiredTypes = []string{"ethernet", "fiber", "wired", "cable", "vpn", "tunnel", "other", "fastd", "l2tp", "gre", "wireguard"}

// read reports false for an edge that is no radio link.
func (g *graph) read(edge item) (r reading, keep bool, err error) {
	from, fromErr := g.end(edge.line, edge.source)
	to, toErr := g.end(edge.line, edge.target)
	of, role, err := g.byRole(edge)
	if err = cmp.Or(fromErr, toErr, err); err != nil {
		return r, false, err
	}
	r = reading{Link: draft.Link{From: from, To: to, Line: edge.line}, direction: cmp.Or(edge.direction, g.direction), bySNR: role == field.SNR}
	kind := strings.ToLower(of[field.Kind].text)
	switch radio := kind == "" || kind == "wireless" || strings.HasPrefix(kind, "wifi"); {
	case field.IsDown(of[field.Status].text):
		g.down.Add(edge.line)
		// Its p of 0 keeps the other direction from being mirrored onto it.
		return r, g.routed && !r.bySNR && of[field.Rate].key == nil, nil
	case role == field.SourceTQ && !radio, (g.routed || role == field.TQ) && (slices.Contains(wiredTypes, kind) || edge.get("vpn") == "true"):
		g.wired.Add(edge.line)
		return r, false, nil
	}
	// A daemon's value is of broadcasts, whatever rate it reports for its traffic.
	if !g.routed || role == field.Delivery || role == field.Loss {
		err = g.readSpeeds(&r.Link, edge, &of)
	}
	if err == nil {
		err = g.readValue(&r, edge, &of, role)
	}
	if seconds := edge.get("time_s"); err == nil && g.Times.Certain && seconds != "" {
		number, _ := field.Decimal(seconds)
		if r.At, _ = draft.Moment(number); r.At <= 0 {
			err = g.Errorf(edge.line, "time_s is %s, but must be above 0; %w", field.Show(seconds), valid.ErrTooLong)
		}
	}
	return r, true, err
}

func (g *graph) readSpeeds(link *draft.Link, edge item, of *values) (err error) {
	if link.RateMbps, err = field.ReadRate(g.Draft, edge.line, of[field.Rate].text); err != nil {
		return err
	}
	var ok bool
	text := cmp.Or(of[field.Capacity].text, "0")
	if link.Capacity, ok = field.Decimal(text); !ok || link.Capacity < 0 || strings.Contains(text, ",") {
		return g.Errorf(edge.line, "capacity is %s, but a capacity is a positive number of packets per second", field.Show(text))
	}
	if speed, _ := field.Decimal(cmp.Or(edge.get("linkspeedraw"), "0")); link.Capacity == 0 && speed >= 1 && !math.IsInf(speed, 1) {
		link.Capacity = speed / bitsPerPacket
		g.fromSpeed.Add(edge.line)
	}
	return nil
}

func (g *graph) readValue(r *reading, edge item, of *values, role field.Role) (err error) {
	v := of[role]
	g.measured = g.measured || role != field.Unknown
	switch role {
	case field.Unknown:
		r.P = 1
		return g.assumeLossless(edge)
	case field.SNR:
		r.P, err = field.ReadSNR(g.Draft, r.Link, v.text)
		return err
	}
	v.firstUse = cmp.Or(v.firstUse, edge.line)
	if r.P, err = v.Read(g.Draft, edge.line, v.text); err != nil {
		return err
	}
	if loss := of[field.Loss]; role == field.Delivery && loss.key != nil {
		return loss.CheckLoss(g.Draft, edge.line, loss.text, r.P)
	}
	back, paired := role.Back()
	if r.paired = paired && (of[back].key != nil || role == field.SourceTQ); r.paired && of[back].key != nil {
		r.back, err = of[back].Read(g.Draft, edge.line, of[back].text)
	}
	if r.paired && (r.P == 0 || r.back == 0) {
		g.oneWay.Add(edge.line)
	}
	// olsrd goes on reporting the qualities of a link that it has given up.
	if cost := of[field.ETX]; role == field.NLQ && cost.key != nil {
		if p, err := cost.Read(g.Draft, edge.line, cost.text); err == nil && p == 0 {
			r.P, r.back = 0, 0
			g.byCost.Add(edge.line)
		}
	}
	return err
}

var (
	numeric = regexp.MustCompile(`^[-+−]?[.,]?\d[\d.,eE+-]*\s*(%|dBm?)?$`)
	// These numbers say nothing of loss.
	harmless = field.Whole(`(edge)?id|key|index|capacity|linkspeed(raw)?`)
)

// assumeLossless leaves a doubt if the edge has a number that may say how good it is.
func (g *graph) assumeLossless(edge item) error {
	if cost, ok := field.Decimal(edge.get("cost")); g.metric != "" && !ok {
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
