package field

import (
	"math"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

// olsrd's costs with a meaning of their own.
const (
	olsrUnit   = 1024
	brokenCost = 4096 // LINK_COST_BROKEN, 2^22, over the unit
	cableCost  = 0.1
)

// A Scale turns the values of one column, matrix or attribute into delivery probabilities.
type Scale struct {
	Heading
	// Name is for messages, and PercentAdvice says how to declare percentages.
	Name, PercentAdvice string
	// Inverse says that the format gives TQ as 255/TQ.
	Inverse      bool
	DecimalComma bool
	// FirstUse is the line at which a Reading first took p from these values, or 0.
	FirstUse int

	// What Survey found.
	surveyed, fractions bool
	least, most         float64

	rule          string // how values became p, if they are not p
	signed        bool
	broken, cable draft.Tally
	// The values above 0 that have no % sign.
	bare        draft.Tally
	largestBare float64
}

// NeedsSurvey tells the roles whose unit shows only in all their values together.
func (s *Scale) NeedsSurvey() bool { return s.Role == ETX || s.Role == TQ }

// Survey must see every value before any is read.
func (s *Scale) Survey(text string) {
	if x, ok := Decimal(text); ok && s.NeedsSurvey() && x != 0 && x != brokenCost {
		if !s.surveyed {
			s.surveyed, s.least = true, x
		}
		s.least, s.most, s.fractions = min(s.least, x), max(s.most, x), s.fractions || x != math.Trunc(x)
	}
}

// Read returns p, which is 0 for a link that its cost marks as broken or as a cable.
func (s *Scale) Read(d *draft.Draft, line int, text string) (float64, error) {
	if s.NeedsSurvey() && strings.HasPrefix(strings.ToLower(text), "inf") {
		s.broken.Add(line)
		return 0, nil
	}
	digits, signed := strings.CutSuffix(text, "%")
	x, ok := Decimal(strings.TrimSpace(digits))
	s.DecimalComma = s.DecimalComma || strings.Contains(digits, ",")
	switch {
	case !ok:
		return 0, d.Errorf(line, "%s is %s, but must be a number; correct it, or leave the link out", s.Name, Show(text))
	case s.Role == ETX:
		return s.fromETX(d, line, x)
	case s.Role == TQ && !signed && !s.Percent:
		return s.fromTQ(d, line, x)
	}
	if s.signed = s.signed || signed; !signed && x > 0 {
		s.bare.Add(line)
		s.largestBare = max(s.largestBare, x)
	}
	if signed || s.Percent {
		if x < 0 || x > 100 {
			return 0, d.Errorf(line, "%s is %v%%, but a percentage lies between 0 and 100", s.Name, x)
		}
		x = hundredth(x)
	}
	switch {
	case x < 0 || x > 1:
		return 0, s.outOfRange(d, line, x)
	case s.Role == Loss:
		s.rule = "the values are losses, so p is taken as 1 - loss"
		// Rounded, so that a loss of 0.9 is exactly the number that 0.1 is.
		return math.Round((1-x)*1e15) / 1e15, nil
	}
	return x, nil
}

func (s *Scale) fromETX(d *draft.Draft, line int, cost float64) (float64, error) {
	etx := cost
	s.rule = "took each ETX as 1/(p * p_reverse) with both equal, so p = 1/sqrt(cost)"
	// No mesh's best link takes a hundred tries.
	if s.least >= 100 {
		etx, s.rule = cost/olsrUnit, "no ETX is below 100, so they are taken in olsrd's unit of 1/1024: p = 1/sqrt(cost/1024) both ways"
	}
	switch {
	case etx >= brokenCost:
		s.broken.Add(line)
	case etx >= 1:
		return 1 / math.Sqrt(etx), nil
	case math.Abs(etx-cableCost) < 0.005:
		s.cable.Add(line)
	default:
		return 0, d.Errorf(line, "the cost is %v, but an ETX is at least 1, or 1024 in olsrd's unit; scale the costs so that a perfect link has 1", cost)
	}
	return 0, nil
}

// fromTQ tells apart the three scales in which batman-adv's transmit quality is exported.
func (s *Scale) fromTQ(d *draft.Draft, line int, cost float64) (float64, error) {
	switch {
	case cost == 0:
		return 0, nil
	case s.least >= 0 && s.most <= 1 && cost <= 1:
		s.rule = "every TQ is between 0 and 1, so p = cost"
		return cost, nil
	case s.least >= 1 && (s.Inverse || s.fractions || s.most > 255):
		s.rule = "every TQ is 1 or more, as in batadv-vis, so p = 1/cost"
		return 1 / cost, nil
	case s.least < 0 || s.fractions || cost > 255:
		return 0, d.Errorf(line, "the TQ values fit no one scale; give them all between 0 and 1")
	case s.most <= 100:
		return 0, d.Errorf(line, "the TQ values are whole numbers up to 100, so it is ambiguous whether they are TQ out of 255, percentages or 255/TQ; scale them to between 0 and 1")
	}
	s.rule = "every TQ is a whole number up to 255, so p = cost/255"
	return cost / 255, nil
}

func (s *Scale) outOfRange(d *draft.Draft, line int, x float64) error {
	kind, advice := "delivery", ""
	if s.Role == Loss {
		kind = "loss"
	}
	if x >= 2 && x <= 100 {
		advice = "; if these are percentages, " + s.PercentAdvice
	}
	return d.Errorf(line, "%s is %v, but a %s probability lies between 0 and 1%s", s.Name, x, kind, advice)
}

// Finish judges what only all the values together can show, and says how they were read.
func (s *Scale) Finish(d *draft.Draft, line int) error {
	switch {
	case line == 0: // never used
		return nil
	case s.Percent && s.bare.Count > 0 && s.largestBare <= 1:
		return d.Errorf(line, "the values are called percentages, but none is above 1, so it is ambiguous whether %v means %[1]v%% or %v%%; "+
			"write %% after each value, or take it out of the heading", s.largestBare, math.Round(s.largestBare*1e8)/1e6)
	case !s.Percent && s.signed:
		d.NoteTally(s.bare, "took a value without a % sign as a fraction of 1, though others are percentages")
	}
	switch s.Role {
	case Quality, LQ:
		s.rule = "took " + s.Name + " as the delivery probability"
	case NLQ:
		s.rule = "took a link's NLQ as p from source to target, and its LQ as p back"
	case SourceTQ:
		s.rule = "took source_tq as p from source to target, and target_tq as p back; TQ is batman-adv's estimate from short broadcasts, so long frames may fare worse"
	}
	if s.rule != "" {
		d.Notef(line, "%s", s.rule)
	}
	d.NoteTally(s.broken, "left out a link whose cost is 4096 or more, which is how OLSR marks it as broken")
	d.NoteTally(s.cable, "left out a link that is a cable, by its ETX of 0.1")
	return nil
}
