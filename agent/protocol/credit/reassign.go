package credit

import (
	"math"
	"math/bits"

	"github.com/overhear-testbed/overhear/agent/protocol/internal/anypath"
)

// reassigned is the paper's rule with the extension that ends its section IV-A. Credits move ahead and
// leave transport credits as with infinite generations, and each joins a generation only when a
// frame pays for it. Credits that name theirs at once wait at weak links and hold it up.
type reassigned struct{}

// promises are a flow's credits that have moved to its next hops ahead of any frame.
type promises struct {
	promised [anypath.MostHops]int
	// transport is indexed by anypath.Set.
	transport [sets]transportCredit
}

func (p *promises) promisedInAll() (sum int) {
	for _, count := range p.promised {
		sum += count
	}
	return sum
}

// owedThrough is w_ij for each next hop: the sum over the sets that contain it.
func (f *flow) owedThrough() (sum [anypath.MostHops]amount) {
	addOwed(&sum, f.transport[:f.Slots+1])
	return sum
}

// pressed returns the next hops whose back-pressure is positive: equation (11).
func (reassigned) pressed(f *flow) (hops anypath.Set) {
	queue := f.queue()
	if queue < 1 {
		return 0
	}
	owed := f.owedThrough()
	for slot := range f.Slots.All {
		if queue-owed[slot].credits()-f.backlog(slot) > 0 {
			hops |= anypath.Only(slot)
		}
	}
	return hops
}

func (r reassigned) mayTransfer(f *flow) bool { return r.pressed(f) != 0 }

// transfer is equation (12), but moves only what a link could carry in a frame time.
func (r reassigned) transfer(f *flow) {
	for range int(math.Ceil(f.Fastest)) {
		pressed := r.pressed(f)
		for _, slot := range f.ByDistance {
			if pressed.Has(slot) && f.queue() >= 1 && f.promisedInAll() < mostCredits {
				f.promised[slot]++
				owe(f.transport[:], f.Slots, slot)
			}
		}
	}
}

// offer weighs a frame of the oldest generation. Of those who hear it, the next hop that is owed most gets its credit.
func (reassigned) offer(f *flow, among anypath.Set) offer {
	b := f.oldestWithCredit()
	if b == nil {
		return offer{}
	}
	var owed [sets]amount
	for set := range f.Slots.Subsets {
		if left := f.transport[set].left(); left >= worthSending {
			owed[set] = left
		}
	}
	o, through := f.weigh(among, &owed), f.owedThrough()
	var score [anypath.MostHops]float64
	for _, slot := range f.ByDistance {
		if !among.Has(slot) {
			continue
		}
		if f.promised[slot] > 0 {
			score[slot], o.takers = 1+through[slot].credits(), o.takers+1
		}
		o.ranking.Insert(slot, &score)
	}
	o.generation = b.number
	return o
}

func (f *flow) oldestWithCredit() *batch {
	for _, b := range f.batches {
		// A credit waits while the node has nothing new to send for it.
		sendable := b.credits
		if !b.whole() {
			sendable = min(sendable, b.rank()-b.passed)
		}
		if amount(sendable)*oneCredit-b.leaving >= worthSending {
			return b
		}
	}
	return nil
}

func (reassigned) expect(f *flow, s *sentFrame, sign amount) {
	s.expect(f.transport[:1<<bits.Len8(uint8(s.known))], sign)
	if b := f.find(s.generation); b != nil {
		leaving := oneCredit
		if s.heard == 0 {
			leaving = amountOf(s.chanceOf(s.asked))
		}
		b.leaving += sign * leaving
	}
}

// heard pays one transport credit of each set that this is the first hearer in: equation (21).
func (reassigned) heard(f *flow, s *sentFrame, slot int) {
	for set := range f.Slots.Subsets {
		if t := &f.transport[set]; set.Has(slot) && set&s.heard == 0 {
			t.owed = max(t.owed-1, 0)
		}
	}
}

// settle hands the credit to the best hearer, once all better next hops have missed the frame.
func (reassigned) settle(f *flow, s *sentFrame, overdue bool) bool {
	for place, slot := range s.ranking.Slots() {
		slot := int(slot)
		if !s.heard.Has(slot) {
			if overdue || s.reported.Has(slot) {
				continue
			}
			return false
		}
		switch b := f.find(s.generation); {
		case b == nil || b.credits == 0 || place >= s.takers:
		case b.passed >= s.rank && s.rank < b.packets():
			// It was sent in case an earlier one was lost, and held nothing new.
		case place == 0:
			// The frame named it, and it took the credit without being told.
			b.credits--
			b.passed++
		case f.hand(b, slot):
			b.passed++
		}
		f.promised[slot] = max(f.promised[slot]-1, 0)
		f.lapse()
		break
	}
	return true
}

// lapse takes back the promises that no transport credit stands for. One frame pays
// for several next hops, but its credit goes to one.
func (f *flow) lapse() {
	for slot := range f.Slots.All {
		owed := 0
		for set := range f.Slots.Subsets {
			if set.Has(slot) {
				owed += int(f.transport[set].owed)
			}
		}
		f.promised[slot] = min(f.promised[slot], owed)
	}
}

func (reassigned) retire(f *flow, slot int) {
	for _, b := range f.batches {
		if a := b.unconfirmed(f.Hops[slot].ID); a != nil {
			b.credits += int(a.count - a.confirmed)
		}
	}
	f.promised = [anypath.MostHops]int{}
	for set := range f.transport {
		f.transport[set].owed = 0
	}
}
