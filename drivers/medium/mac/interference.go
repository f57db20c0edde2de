package mac

import (
	"slices"

	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/mesh"
)

// Interference says who may share a slot.
type Interference string

// The interference rules.
const (
	Single         Interference = "single" // one sender at a time
	NoInterference Interference = "none"   // everybody sends and receives at once
	OneHop         Interference = "1-hop"  // links share no node
	TwoHop         Interference = "2-hop"  // links share no node, and no ends that are neighbours
	RTSCTS         Interference = "80211"  // senders are not neighbours and share none
	CSMA           Interference = "csma"   // senders are not neighbours, and a node hears none while another neighbour sends
)

// rule tracks a growing set of senders and says who may still join it. No rule
// admits a node twice.
type rule interface {
	admits(c *candidate) bool
	// count adds a candidate to the set with +1, and takes it out with -1.
	count(c *candidate, by int)
}

func newRule(config Schedule, links *phy.Links) rule {
	nodes := links.Table().Len()
	if len(config.Profiles) > 0 {
		return &profileRule{profiles: config.Profiles, outsiders: make([]int, len(config.Profiles)), sending: make([]int, nodes)}
	}
	return &claimRule{kind: config.Interference, links: links, claims: make([]int, nodes)}
}

// claimRule lets each sender claim some nodes, and admits one whose own are unclaimed.
type claimRule struct {
	kind   Interference
	links  *phy.Links
	claims []int
}

// needs returns the nodes that a candidate must have to itself.
func (r *claimRule) needs(c *candidate) (mesh.NodeID, []mesh.NodeID) {
	switch {
	case r.kind == Single:
		return 0, nil // any one node stands for the whole channel
	case r.kind == NoInterference:
		return c.sender, nil
	case r.kind == RTSCTS || r.kind == CSMA || len(c.intent.Receivers) == 0:
		return c.sender, r.links.Sensing().Neighbours(c.sender)
	}
	return c.sender, c.intent.Receivers
}

func (r *claimRule) admits(c *candidate) bool {
	first, others := r.needs(c)
	return r.claims[first] == 0 && (r.kind == CSMA || !slices.ContainsFunc(others, func(node mesh.NodeID) bool { return r.claims[node] > 0 }))
}

func (r *claimRule) count(c *candidate, by int) {
	first, others := r.needs(c)
	r.claim(first, by)
	for _, node := range others {
		r.claim(node, by)
	}
}

func (r *claimRule) claim(node mesh.NodeID, by int) {
	r.claims[node] += by
	if r.kind == TwoHop {
		for _, neighbour := range r.links.Sensing().Neighbours(node) {
			r.claims[neighbour] += by
		}
	}
}

// profileRule admits senders while one listed set holds them all.
type profileRule struct {
	profiles  [][]mesh.NodeID
	outsiders []int // for each profile, the senders that it lacks
	sending   []int
}

func (r *profileRule) admits(c *candidate) bool {
	if r.sending[c.sender] > 0 {
		return false
	}
	for i, profile := range r.profiles {
		if r.outsiders[i] == 0 && slices.Contains(profile, c.sender) {
			return true
		}
	}
	return false
}

func (r *profileRule) count(c *candidate, by int) {
	r.sending[c.sender] += by
	for i, profile := range r.profiles {
		if !slices.Contains(profile, c.sender) {
			r.outsiders[i] += by
		}
	}
}
