package credit

import (
	"math/bits"

	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
)

// sets is the number of sets of next hops, the paper's J.
const sets = 1 << anypath.MostHops

type hop = anypath.Hop[hopBooks]

// hopBooks is what a node keeps on a next hop.
type hopBooks struct {
	// queueOf is its credits by generation, modulo span.
	queueOf [span]uint8
	// handed counts the credits handed to it, and confirmed those that it has acknowledged.
	handed, confirmed uint16
}

// backlog is the best guess at a next hop's q now.
func (f *flow) backlog(slot int) float64 {
	h := f.Hops[slot]
	return h.Queue + float64(h.State.handed-h.State.confirmed)
}

// chances gives, for each set of the given next hops, the chance that some member hears a frame: p_iJ.
func (f *flow) chances(chance *[sets]float64, among anypath.Set, rate int) {
	for set := anypath.Set(1); set <= f.Slots; set++ {
		slot, rest := bits.TrailingZeros8(uint8(set)), chance[set&(set-1)]
		if chance[set] = rest; among.Has(slot) {
			chance[set] += (1 - rest) * f.Hops[slot].P[rate]
		}
	}
}
