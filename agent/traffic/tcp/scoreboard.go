package tcp

type segmentState uint8

const (
	inFlight segmentState = iota
	lost
	sacked
)

type record struct {
	sentAt Time
	state  segmentState
	resent bool
}

// scoreboard follows the segments that are sent and not yet acknowledged in order, and finds the lost ones by RACK.
type scoreboard struct {
	// records begin at first, and counts are theirs by state.
	first   uint32
	records []record
	counts  [3]int

	// latest is the most recently sent segment that has arrived, and highest one past the highest.
	latest struct {
		sentAt, rtt Time
		number      uint32
	}
	highest    uint32
	reordering bool
}

func (b *scoreboard) next() uint32 { return b.first + uint32(len(b.records)) }

func (b *scoreboard) set(r *record, state segmentState) {
	b.counts[r.state]--
	b.counts[state]++
	r.state = state
}

// send takes the next segment, or an earlier one again.
func (b *scoreboard) send(now Time, number uint32) {
	if number == b.next() {
		b.records = append(b.records, record{sentAt: now})
		b.counts[inFlight]++
		return
	}
	r := &b.records[number-b.first]
	r.sentAt, r.resent = now, true
	b.set(r, inFlight)
}

// acknowledge returns how many segments are newly known to have arrived, and the round trip of the first that was sent only once, or -1.
func (b *scoreboard) acknowledge(now Time, ack *Segment, minRTT Time) (arrived int, rtt Time) {
	highest, rtt := b.highest, Time(-1)
	cover := func(block Block) {
		for number := max(block.From, b.first); number < min(block.To, b.next()); number++ {
			r := &b.records[number-b.first]
			if r.state == sacked {
				continue
			}
			b.set(r, sacked)
			arrived, b.highest = arrived+1, max(b.highest, number+1)
			if !r.resent && rtt < 0 {
				rtt = now - r.sentAt
			}
			b.reordering = b.reordering || !r.resent && number < highest
			// An answer that comes too soon is to an earlier copy.
			if (!r.resent || now-r.sentAt >= minRTT) && !b.beforeLatest(r, number) {
				b.latest.sentAt, b.latest.rtt, b.latest.number = r.sentAt, now-r.sentAt, number
			}
		}
	}
	cover(Block{b.first, ack.Number})
	for _, block := range ack.Blocks {
		cover(block)
	}
	if ack.Number > b.first {
		done := int(ack.Number - b.first)
		b.first, b.records, b.counts[sacked] = ack.Number, b.records[done:], b.counts[sacked]-done
	}
	return arrived, rtt
}

func (b *scoreboard) beforeLatest(r *record, number uint32) bool {
	return r.sentAt < b.latest.sentAt || r.sentAt == b.latest.sentAt && number < b.latest.number
}

// findLosses marks what a later segment has overtaken by more than the tolerance, and says when to look again.
func (b *scoreboard) findLosses(now, tolerance Time) (found int, againAt Time) {
	for i := range b.records {
		r := &b.records[i]
		if r.state != inFlight || !b.beforeLatest(r, b.first+uint32(i)) {
			continue
		}
		if due := r.sentAt + b.latest.rtt + tolerance; due > now {
			againAt = max(againAt, due)
		} else {
			b.set(r, lost)
			found++
		}
	}
	if againAt == 0 {
		return found, Never
	}
	return found, againAt
}

func (b *scoreboard) changeAll(from, to segmentState) {
	for i := range b.records {
		if r := &b.records[i]; r.state == from {
			b.set(r, to)
		}
	}
}
