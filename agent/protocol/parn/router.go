package parn

import (
	"fmt"
	"math"
	"slices"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

const (
	// The alarm is raised when capHits of alarmPackets in a row find their bucket full.
	alarmPackets, capHits = 500, 25
	// A packet that has crossed so many links for each node is going round in circles.
	wanderingHops = 8
)

// router sends PARN's real packets the way that the shadow packets went (section V-B).
type router struct {
	env     *protocol.Env
	buckets bool
	beta    float64
	// A bucket is in use if its link had one of the last memory shadow packets.
	memory, bucketCap int
	routed, hits      int
	alarm             string
}

func newRouter(p params, env *protocol.Env) router {
	r := router{env: env, buckets: p.Routing == "buckets", beta: p.Beta, bucketCap: p.BucketCap}
	if r.buckets {
		r.memory = int(math.Ceil(1 / p.Beta))
		r.alarm = fmt.Sprintf("token buckets keep reaching their cap of %d, so shadow packets are not leaving faster than real ones come; "+
			"lower the load, or raise epsilon or bucket_cap", p.BucketCap)
	}
	return r
}

// routes is one row of the routing table: the links that a queue's shadow packets took.
type routes struct {
	shares []share
	// slot is when the rates were last brought up to date.
	slot int64
	// departed counts the shadow packets.
	departed int64
}

type share struct {
	link *neighbour
	// rate is the paper's σ̂, and tokens its r.
	rate   float64
	tokens int
	// lastUsed is a value of departed.
	lastUsed int64
}

func (r *routes) of(l *neighbour) *share {
	for i := range r.shares {
		if r.shares[i].link == l {
			return &r.shares[i]
		}
	}
	r.shares = append(r.shares, share{link: l})
	return &r.shares[len(r.shares)-1]
}

// prune forgets the links that no longer lead to the destination.
func (r *routes) prune(to *destination) {
	r.shares = slices.DeleteFunc(r.shares, func(s share) bool { return s.link.far[to.index].slope == closed })
}

// learn notes that a shadow packet has left a queue.
func (r *router) learn(now protocol.Time, q *queue, over *neighbour) {
	row := &q.routes
	used := row.of(over)
	if r.buckets {
		row.departed++
		used.tokens, used.lastUsed = max(used.tokens-1, 0), row.departed
		return
	}
	// Equation (13). Idle slots scale a whole row alike, so they can wait until now.
	slot := int64(now / r.env.FrameTime)
	decay := math.Pow(1-r.beta, float64(slot-row.slot))
	for i := range row.shares {
		row.shares[i].rate = float64(row.shares[i].rate * decay)
	}
	used.rate += r.beta
	row.slot = slot
}

// route picks the link for a real packet, or nil if there is no way. Where no
// shadow packet has shown one, it is the shortest path's.
func (r *router) route(q *queue, hops int) (next *neighbour) {
	switch {
	case hops >= wanderingHops*r.env.Nodes:
	case r.buckets:
		next = r.emptiestBucket(&q.routes)
	default:
		next = r.split(&q.routes)
	}
	if next == nil {
		next = q.to.shortest
	}
	if next != nil {
		prefer(r.env, q.to, next)
	}
	return next
}

// split is equations (12) and (25).
func (r *router) split(row *routes) *neighbour {
	total := 0.0
	for i := range row.shares {
		total += row.shares[i].rate
	}
	draw := float64(r.env.Rand.Float64() * total)
	for i := range row.shares {
		if draw -= row.shares[i].rate; draw < 0 {
			return row.shares[i].link
		}
	}
	return nil
}

// emptiestBucket is equations (14) and (17). An unused link's bucket would always
// be the emptiest, so those are left out. A tie goes to the link used last.
func (r *router) emptiestBucket(row *routes) *neighbour {
	var best *share
	for i := range row.shares {
		s := &row.shares[i]
		if row.departed-s.lastUsed < int64(r.memory) && (best == nil || s.tokens < best.tokens || s.tokens == best.tokens && s.lastUsed > best.lastUsed) {
			best = s
		}
	}
	if best == nil {
		return nil
	}
	if best.tokens < r.bucketCap {
		best.tokens++
	} else if r.hits++; r.hits == capHits {
		r.env.Alarm(r.alarm)
	}
	if r.routed++; r.routed == alarmPackets {
		r.routed, r.hits = 0, 0
	}
	return best.link
}

// prefer records where a destination's latest packet goes.
func prefer(env *protocol.Env, to *destination, next *neighbour) {
	if to.preferred != next {
		to.preferred = next
		env.NextHop(to.id, next.to)
	}
}
