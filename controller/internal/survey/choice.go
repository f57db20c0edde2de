package survey

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/overhear-testbed/overhear/mesh"
)

// usableETX is the most that a hop of a working route may cost, both ways: a link of 0.3 in each direction.
const usableETX = 11

// Setting says what kind of network one channel, power and rate make. Pairs have a direction.
type Setting struct {
	Channel int `json:"channel"`
	// TxPowerDBm is nil if each radio chose its own.
	TxPowerDBm *int    `json:"tx_power_dbm"`
	RateMbps   float64 `json:"rate_mbps"`
	Pairs      int     `json:"pairs"`
	// Connected pairs have a best route whose every hop is usable, and MultiHop ones have two or more hops in it.
	Connected   int  `json:"connected_pairs"`
	MultiHop    int  `json:"multi_hop_pairs"`
	LongestHops int  `json:"longest_hops"`
	Recommended bool `json:"recommended"`

	links int
}

// Mesh returns the table that a reader of the survey gets, so that a run and its twin have the same.
func (s *Survey) Mesh() (*mesh.Table, error) {
	table, _, err := mesh.Read("the survey", bytes.NewReader(s.Table()))
	if err != nil {
		return nil, err
	}
	all, err := table.Among(s.Nodes)
	if err != nil {
		return nil, err
	}
	return all.WithFading(table.Fading())
}

// delivery returns the links alone, of which there may be none.
func (s *Survey) delivery() (*mesh.Table, error) {
	ids := map[string]mesh.NodeID{}
	for id, name := range s.Nodes {
		ids[name] = mesh.NodeID(id)
	}
	links := make([]mesh.Link, len(s.Links))
	for i, link := range s.Links {
		links[i] = mesh.Link{From: ids[link.From], To: ids[link.To], P: link.P, RateMbps: link.RateMbps}
	}
	return mesh.NewTable(s.Nodes, links)
}

func (s *Survey) countPairs(rates []float64) error {
	table, err := s.delivery()
	if err != nil {
		return err
	}
	for _, rate := range rates {
		setting := Setting{Channel: s.Channel, TxPowerDBm: s.TxPowerDBm, RateMbps: rate, Pairs: table.Len() * (table.Len() - 1)}
		if graph, unmeasured := table.At(rate); unmeasured == nil {
			setting.count(graph)
		}
		s.Settings = append(s.Settings, setting)
	}
	return nil
}

func (s *Setting) count(graph *mesh.Graph) {
	for to := range mesh.NodeID(graph.Len()) {
		routes := graph.RoutesTo(to, mesh.TwoWay)
		s.links += len(graph.In(to))
		for from := range mesh.NodeID(graph.Len()) {
			path := routes.Path(from)
			usable := len(path) > 1
			for i := 1; i < len(path) && usable; i++ {
				usable = graph.LinkCost(path[i-1], path[i], mesh.TwoWay) <= usableETX
			}
			if usable {
				s.Connected, s.LongestHops = s.Connected+1, max(s.LongestHops, len(path)-1)
				s.MultiHop += min(len(path)-2, 1)
			}
		}
	}
}

// Choose returns the survey with the best setting, and gives it the settings of all. The best leaves no more
// pairs unconnected than any other, and of those has the most multi-hop pairs; then the fastest rate, and the first.
func Choose(surveys []*Survey) *Survey {
	var all []Setting
	var owners []*Survey
	for _, s := range surveys {
		all, owners = append(all, s.Settings...), append(owners, slices.Repeat([]*Survey{s}, len(s.Settings))...)
	}
	best := 0
	for i, s := range all {
		if b := all[best]; cmp.Or(s.Connected-b.Connected, s.MultiHop-b.MultiHop, min(s.links, 1)-min(b.links, 1), cmp.Compare(s.RateMbps, b.RateMbps)) > 0 {
			best = i
		}
	}
	chosen := owners[best]
	all[best].Recommended, chosen.Settings = true, all
	if all[best].MultiHop == 0 && len(chosen.Nodes) > 2 {
		chosen.Notes = append(chosen.Notes, "no pair needs a relay, so all algorithms will look alike; try lower --powers and higher --rates, or move the nodes apart")
	}
	return chosen
}

// Spec is the setting as the keys of a spec.
func (s Setting) Spec(phy string) string {
	power := ""
	if s.TxPowerDBm != nil {
		power = fmt.Sprintf(", tx_power_dbm: %d", *s.TxPowerDBm)
	}
	return fmt.Sprintf("radio: {channel: %d%s} and medium: {phy: %s, rate_mbps: %g}", s.Channel, power, phy, s.RateMbps)
}
