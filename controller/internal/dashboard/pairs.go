package dashboard

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/remote"
)

const mostPairs = 1500

// pair is both directions between two nodes, as they were last swept.
type pair struct {
	// a and b are indices of the nodes A and B.
	a, b        int
	A, B        string
	There, Back direction
	// Measured is when the older direction was.
	Measured time.Time
	// Doubt says why the figures may no longer hold.
	Doubt string
}

// direction has nil for what was not measured.
type direction struct{ P, SignalDBm *float64 }

// worse and mean are over the directions that were measured.
func (p pair) worse() float64 {
	return min(*cmp.Or(p.There.P, p.Back.P), *cmp.Or(p.Back.P, p.There.P))
}

func (p pair) mean() float64 {
	return (*cmp.Or(p.There.P, p.Back.P) + *cmp.Or(p.Back.P, p.There.P)) / 2
}

// Class is how the pair is drawn.
func (p pair) Class() string {
	switch worse := p.worse(); {
	case p.Doubt != "":
		return "unknown"
	case worse >= 0.8:
		return "good"
	case worse >= 0.5:
		return "fair"
	case worse >= 0.2:
		return "poor"
	}
	return "faint"
}

// pairUp returns the pairs between which anything was heard, in the order of the nodes. Of too many, it omits the weakest.
func pairUp(o Overview) (pairs []pair, omitted int) {
	index, found := map[string]int{}, map[[2]int]pair{}
	for i, node := range o.Nodes {
		index[node.Name] = i
	}
	for _, link := range o.Links {
		from, knownFrom := index[link.From]
		to, knownTo := index[link.To]
		if !knownFrom || !knownTo {
			continue
		}
		a, b := min(from, to), max(from, to)
		p, known := found[[2]int{a, b}]
		if p.a, p.b, p.A, p.B = a, b, o.Nodes[a].Name, o.Nodes[b].Name; !known || link.Time.Before(p.Measured) {
			p.Measured = link.Time
		}
		if from == a {
			p.There = direction{new(link.P()), link.SignalDBm}
		} else {
			p.Back = direction{new(link.P()), link.SignalDBm}
		}
		if p.Doubt = cmp.Or(doubtAbout(o.Nodes[a]), doubtAbout(o.Nodes[b])); p.Doubt == "" && p.Measured.Before(o.LastSweep) {
			p.Doubt = "the last sweep left it out"
		}
		found[[2]int{a, b}] = p
	}
	inOrder := func(p, q pair) int { return cmp.Or(p.a-q.a, p.b-q.b) }
	pairs = slices.DeleteFunc(slices.Collect(maps.Values(found)), func(p pair) bool { return p.mean() == 0 })
	slices.SortFunc(pairs, func(p, q pair) int { return cmp.Or(cmp.Compare(q.mean(), p.mean()), inOrder(p, q)) })
	omitted = max(len(pairs)-mostPairs, 0)
	return slices.SortedFunc(slices.Values(pairs[:len(pairs)-omitted]), inOrder), omitted
}

func doubtAbout(node remote.Node) string {
	switch {
	case !node.Up:
		return node.Name + " is silent"
	case node.Trouble != "":
		return node.Name + " is unfit"
	case node.Drained != "":
		return node.Name + " is drained"
	}
	return ""
}
