package credit

import (
	"math"
	"math/bits"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
)

// usefulEnough is the share of the best use at which an older generation goes first.
// The strict maximum would leave every generation's last frames for later.
const usefulEnough = 0.5

// ahead is the paper's rule. A node credit belongs to a generation, moves by back-pressure alone, and
// leaves transport credits behind: the duty to get a frame to where it went.
type ahead struct {
	oldestFirst, perGeneration bool
}

// transportCredit is w_iJ of one generation and one set of next hops.
type transportCredit struct {
	owed int16
	// delivered counts the frames that brought the set something new.
	delivered int16
	// arriving is what frames in flight will probably pay.
	arriving amount
}

func (t transportCredit) left() amount { return max(amount(t.owed)*oneCredit-t.arriving, 0) }

// payable is what is left, unless the set already has all that this node could send.
func (b *batch) payable(set anypath.Set) amount {
	t := b.transport[set]
	if t.left() < worthSending || b.rank() == 0 || !b.whole() && amount(b.rank()-int(t.delivered))*oneCredit-t.arriving < worthSending {
		return 0
	}
	return t.left()
}

// addOwed adds to each next hop's sum the transport credits of the sets that contain it.
func addOwed(sum *[anypath.MostHops]amount, transport []transportCredit) {
	for set, t := range transport {
		if left := t.left(); left > 0 {
			for slot := range anypath.Set(set).All {
				sum[slot] += left
			}
		}
	}
}

// owe adds a transport credit to each set of next hops that contains the one in a slot.
func owe(transport []transportCredit, hops anypath.Set, slot int) {
	for set := range hops.Subsets {
		if t := &transport[set]; set.Has(slot) && t.owed < mostCredits {
			t.owed++
		}
	}
}

// weigh returns a frame's weight at its best rate: equations (13) and (36).
func (f *flow) weigh(among anypath.Set, owed *[sets]amount) (best offer) {
	var chance [sets]float64
	for i, rate := range f.node.Rates {
		f.chances(&chance, among, i)
		weight := 0.0
		for set := range f.Slots.Subsets {
			weight += owed[set].credits() * chance[set] / rate.Time
		}
		if weight > best.weight {
			best = offer{weight: weight, rate: i, asked: among}
		}
	}
	return best
}

// movable is the rule of section V: a relay passes on a credit only for an innovative packet.
func (b *batch) movable() bool { return b.credits > 0 && (b.whole() || b.passed < b.rank()) }

// pressed returns, for each next hop, the generation whose credit would move there, or nil.
func (r *ahead) pressed(f *flow) (next [anypath.MostHops]*batch) {
	var owed [anypath.MostHops]amount
	oldest := slices.IndexFunc(f.batches, (*batch).movable)
	if oldest < 0 {
		return next
	}
	if !r.perGeneration {
		for _, b := range f.batches {
			addOwed(&owed, b.transport)
		}
		queue := f.queue()
		for slot := range f.Slots.All {
			// Back-pressure, equation (11).
			if queue-owed[slot].credits()-f.backlog(slot) > 0 {
				next[slot] = f.batches[oldest]
			}
		}
		return next
	}
	for _, b := range f.batches[oldest:] {
		owed = [anypath.MostHops]amount{}
		addOwed(&owed, b.transport)
		for slot := range f.Slots.All {
			h := f.Hops[slot]
			theirs := int(h.State.queueOf[b.number%span])
			if a := b.unconfirmed(h.ID); a != nil {
				theirs += int(a.count - a.confirmed)
			}
			// Back-pressure within a generation, equation (32).
			if next[slot] == nil && b.movable() && float64(b.credits-theirs)-owed[slot].credits() > 0 {
				next[slot] = b
			}
		}
	}
	return next
}

func (r *ahead) mayTransfer(f *flow) bool { return r.pressed(f) != [anypath.MostHops]*batch{} }

// transfer is equations (12) and (33), but moves only what a link could carry in a
// frame time. The whole queue at once, as printed, would swing from node to node.
func (r *ahead) transfer(f *flow) {
	for range int(math.Ceil(f.Fastest)) {
		next := r.pressed(f)
		for _, slot := range f.ByDistance {
			if b := next[slot]; b != nil && b.movable() && f.hand(b, slot) {
				b.passed++
				if count := 1 << bits.Len8(uint8(f.Slots)); len(b.transport) < count {
					b.transport = append(b.transport, make([]transportCredit, count-len(b.transport))...)
				}
				owe(b.transport, f.Slots, slot)
			}
		}
	}
}

// offer weighs a frame by equations (13) and (36), at the best rate, and picks its generation.
func (r *ahead) offer(f *flow, among anypath.Set) (best offer) {
	var owed [sets]amount
	var wanting anypath.Set
	for _, b := range f.batches {
		for set := range b.transport {
			if payable := b.payable(anypath.Set(set)); payable > 0 {
				owed[set], wanting = owed[set]+payable, wanting|anypath.Set(set)
			}
		}
	}
	if wanting&among == 0 {
		return offer{}
	}
	if best = f.weigh(among, &owed); best.weight > 0 {
		best.generation = r.chooseGeneration(f, among, best.rate, &owed)
	}
	return best
}

// chooseGeneration is the oldest by equation (31), or the most useful by (34). Its
// w is the whole flow's, as in (57), from which the paper derives it.
func (r *ahead) chooseGeneration(f *flow, among anypath.Set, rate int, owed *[sets]amount) uint32 {
	var use [span]float64
	var chance [sets]float64
	f.chances(&chance, among, rate)
	for i, b := range f.batches {
		for set := range b.transport {
			if b.payable(anypath.Set(set)) > 0 {
				use[i] += owed[set].credits() * chance[set]
			}
		}
	}
	enough := usefulEnough * slices.Max(use[:len(f.batches)])
	return f.batches[slices.IndexFunc(use[:], func(u float64) bool { return u > 0 && (r.oldestFirst || u >= enough) })].number
}

func (*ahead) expect(f *flow, s *sentFrame, sign amount) {
	if b := f.find(s.generation); b != nil {
		s.expect(b.transport, sign)
	}
}

// expect books what a frame will probably pay. It visits every set, used or not, so
// that the same comes out when the next hops have changed.
func (s *sentFrame) expect(transport []transportCredit, sign amount) {
	var missed [sets]float32
	missed[0] = 1
	for set := 1; set < len(transport); set++ {
		slot := bits.TrailingZeros8(uint8(set))
		if missed[set] = missed[set&(set-1)]; (s.asked &^ s.reported).Has(slot) {
			missed[set] *= 1 - s.chance[slot]
		}
		if anypath.Set(set)&s.heard == 0 {
			transport[set].arriving += sign * amountOf(float64(1-missed[set]))
		}
	}
}

// heard pays one transport credit of each set that this is the first hearer in, down to zero: equation (21).
func (*ahead) heard(f *flow, s *sentFrame, slot int) {
	b := f.find(s.generation)
	if b == nil {
		return
	}
	for set := range b.transport {
		t, set := &b.transport[set], anypath.Set(set)
		if set.Has(slot) && set&s.heard == 0 && (int(t.delivered) < s.rank || s.rank == b.packets()) {
			t.owed, t.delivered = max(t.owed-1, 0), min(t.delivered+1, mostCredits)
		}
	}
}

func (*ahead) settle(_ *flow, s *sentFrame, _ bool) bool { return s.asked&^s.reported == 0 }

// retire takes back the credits that no frame has followed to the next hop.
func (*ahead) retire(f *flow, slot int) {
	for _, b := range f.batches {
		for set := range b.transport {
			if t := &b.transport[set]; anypath.Set(set).Has(slot) {
				if anypath.Set(set) == anypath.Only(slot) {
					b.credits += max(int(t.owed), 0)
				}
				t.owed, t.delivered = 0, 0
			}
		}
	}
}
