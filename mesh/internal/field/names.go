// Package field knows what the columns of a table and the attributes of a graph are
// called, and how their values become delivery probabilities, so that all formats agree.
package field

import (
	"regexp"
	"strings"
	"unicode"
)

// A Role is what a column or an attribute holds.
type Role int

// Those from Delivery to SNR give p. Where a link has several, the first counts.
const (
	Unknown Role = iota
	Delivery
	Loss
	SourceTQ // p there, beside a TargetTQ
	NLQ      // p there, beside an LQ
	TQ
	ETX
	LQ      // p back beside an NLQ, and otherwise p
	Quality // likely p, and users are told so
	SNR
	TargetTQ
	Vague // a link's value, but which?
	Sender
	Receiver
	Rate
	Capacity
	Kind // such as Gephi's "Undirected", or a map's "vpn"
	Status
	// These stand beside p.
	Strength
	Defers
	Beside
	Survival
	// These are in a table of positions.
	Node
	Address
	East
	North
	Up
	Longitude
	Latitude
	Roles
)

// A Heading is what a name says.
type Heading struct {
	Role Role
	// Weak names often mean something else: beside src and dst, tx and rx count packets.
	Weak    bool
	Percent bool
}

// Names are matched in lower case, with everything but letters and digits removed.
const (
	identifier = `(node|host|station)?(id|name|mac|addr|address|ip)?`
	averaged   = `(mean|avg|average|measured)?(link)?`
	chanceOf   = `(p|(prob|probability)(of)?)?(packet|pkt|frame)?`
	share      = `(ratio|rate|p|prob|probability|fraction)`
	megabits   = `(mbps|mbs|mbits|mbit)`
	inMetres   = `((in)?(m|metres|meters))?`
	inDegrees  = `((in)?(deg|degrees))?`
)

var names = []struct {
	pattern *regexp.Regexp
	role    Role
	weak    bool
}{
	{Whole(`tx|i|node(1|a|i)`), Sender, true},
	{Whole(`rx|j|node(2|b|j)`), Receiver, true},
	{Whole(`(node)?(from|src|source|sender|transmitter|tx|origin|lasthop)` + identifier), Sender, false},
	{Whole(`(node)?(to|dst|dest|destination|target|receiver|rx|sink)` + identifier), Receiver, false},
	{Whole(`success|delivered|received|reliability`), Quality, true},
	{Whole(averaged + `(p|pij|pdr|prr|psr|fdr|` + chanceOf + `(delivery|reception|success)` + share + `?)`), Delivery, false},
	{Whole(averaged + `(per|plr|fer|` + chanceOf + `(loss` + share + `?|(error|drop|erasure)` + share + `))`), Loss, false},
	{Whole(`sourcetq`), SourceTQ, false},
	{Whole(`targettq`), TargetTQ, false},
	{Whole(`nlq|neighbou?rlinkquality`), NLQ, false},
	{Whole(`lq|linkquality`), LQ, false},
	{Whole(averaged + `(quality|lq)`), Quality, false},
	{Whole(averaged + `tq`), TQ, false},
	{Whole(averaged + `etx|tcedgecost`), ETX, false},
	{Whole(averaged + `si?nr(in)?(db)?`), SNR, false},
	{Whole(averaged + `(prob|probability|ratio|value|weight|metric|cost|error|drop|lost)`), Vague, false},
	{Whole(`(phy|bit|data|tx)?rate` + megabits + `?|` + megabits), Rate, false},
	{Whole(`(link)?(capacity|cap)(pps|(packets|pkts|pkt)(s|sec|persecond))?`), Capacity, false},
	{Whole(averaged + `(signal(strength)?|rssi?)(in)?dbm`), Strength, false},
	{Whole(`defers`), Defers, false},
	{Whole(`beside`), Beside, false},
	{Whole(`survival`), Survival, false},
	{Whole(`type`), Kind, false},
	{Whole(`(link)?status`), Status, false},
	{Whole(`id`), Node, true},
	{Whole(`label|name|(node|host|station)(id|name)?`), Node, false},
	{Whole(`(mac|ip)(addr|address)?|addr|address|eui64`), Address, false},
	{Whole(`(pos|position)?x` + inMetres), East, false},
	{Whole(`(pos|position)?y` + inMetres), North, false},
	{Whole(`((pos|position)?z|height)` + inMetres), Up, false},
	{Whole(`(alt|altitude|elevation)` + inMetres), Up, true},
	{Whole(`(lon|lng|long|longitude)` + inDegrees), Longitude, false},
	{Whole(`(lat|latitude)` + inDegrees), Latitude, false},
}

var (
	percentMark = regexp.MustCompile(`(in[ _]?)?(%|percent(age)?|pct)|\b0 ?(-|–|\.\.|to) ?100\b`)
	// A remark in brackets that adds nothing, as in "p (0-1)".
	idleRemark = Whole(`|01|0to1|fraction|ratio|probability`)
)

// Whole compiles a pattern that must match all of a text.
func Whole(pattern string) *regexp.Regexp { return regexp.MustCompile(`^(` + pattern + `)$`) }

// Named reads a column's or an attribute's name.
func Named(text string) Heading {
	const longestName = 64
	if len(text) > longestName || !strings.ContainsFunc(text, func(r rune) bool { return unicode.IsLetter(r) || r == '%' }) {
		return Heading{}
	}
	lower := strings.ToLower(text)
	name := percentMark.ReplaceAllString(lower, "")
	h := lookUp(name)
	if at := strings.IndexAny(name, "(["); h.Role == Unknown && at > 0 {
		// "loss (dB)" and "capacity (Mb/s)" must stay unknown.
		outer, remark := lookUp(name[:at]), name[at:]
		if idleRemark.MatchString(Squeeze(remark)) || lookUp(remark).Role == outer.Role {
			h = outer
		}
	}
	h.Percent = name != lower
	if h.Percent && Squeeze(name) == "" {
		h.Role = Vague
	}
	return h
}

func lookUp(name string) Heading {
	name = Squeeze(name)
	for _, known := range names {
		if known.pattern.MatchString(name) {
			return Heading{Role: known.role, Weak: known.weak}
		}
	}
	return Heading{}
}

// Squeeze leaves a name's letters, in lower case, and its digits.
func Squeeze(name string) string { return strings.Join(Words(strings.ToLower(name)), "") }

// Words splits text at all but letters and digits.
func Words(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}
