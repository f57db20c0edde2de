package parn

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/mesh"
)

// junction is one queue of a node with several links, the last of which is the shortest path.
type junction struct {
	router
	q      *queue
	links  []*neighbour
	alarms int
}

func newJunction(routing string, links int) *junction {
	j := &junction{}
	for i := range links {
		j.links = append(j.links, &neighbour{index: i})
	}
	j.q = &queue{to: &destination{shortest: j.links[links-1]}}
	j.router = newRouter(params{Routing: routing, Beta: 0.02, BucketCap: 10}, &protocol.Env{
		Nodes: 10, FrameTime: time.Millisecond, Rand: rand.New(rand.NewPCG(1, 1)),
		NextHop: func(_, _ mesh.NodeID) {}, Alarm: func(string) { j.alarms++ },
	})
	return j
}

func (j *junction) shadow(slot, link int) {
	j.learn(time.Duration(slot)*time.Millisecond, j.q, j.links[link])
}

func (j *junction) real() int { return j.route(j.q, 0).index }

func TestPacketsTakeTheShortestPathUntilAShadowHasShownAnother(t *testing.T) {
	for _, routing := range []string{"splitting", "buckets"} {
		j := newJunction(routing, 3)
		before := j.real()
		j.shadow(0, 1)
		if after, wanderer := j.real(), j.route(j.q, 80).index; before != 2 || after != 1 || wanderer != 2 {
			t.Errorf("%s takes link %d, then %d, and for a packet that goes in circles %d", routing, before, after, wanderer)
		}
	}
}

func TestSplittingFollowsEquations12And13(t *testing.T) {
	j, rng := newJunction("splitting", 3), rand.New(rand.NewPCG(2, 2))
	var rates [3]float64 // averaged in every slot, as printed
	for slot := range 400 {
		served := rng.IntN(12)
		for link := range rates {
			if rates[link] *= 0.98; link == served {
				rates[link] += 0.02
				j.shadow(slot, link)
			}
		}
	}
	const packets = 20_000
	var shares [3]float64
	for range packets {
		shares[j.real()] += 1.0 / packets
	}
	for link, rate := range rates {
		if want := rate / (rates[0] + rates[1] + rates[2]); math.Abs(shares[link]-want) > 0.012 {
			t.Errorf("link %d gets %.3f of the packets, want %.3f", link, shares[link], want)
		}
	}
}

func TestBucketsKeepEachLinkBelowItsShadowRate(t *testing.T) { // inequality (16)
	j := newJunction("buckets", 4)
	j.shadow(0, 2) // and never again
	var packets [4]int
	for slot := range 4000 {
		j.shadow(slot, min(slot%4, 1))
		if slot%10 != 0 {
			packets[j.real()]++
		}
	}
	if packets[0] > 1000 || packets[1] > 3000 || packets[2] > 2 || packets[3] > 0 || j.alarms > 0 {
		t.Errorf("shadow packets went 1000 : 3000 : 1 : 0, and real ones %v, with %d alarms", packets, j.alarms)
	}
}

func TestABucketThatKeepsHittingItsCapRaisesTheAlarm(t *testing.T) {
	// A burst fills the bucket's 10 tokens, and the rest of it hits the cap.
	for burst, wantAlarm := range map[int]bool{15: false, 100: true} {
		j := newJunction("buckets", 1)
		for range 20 {
			for range 500 - burst {
				j.shadow(0, 0)
				j.shadow(0, 0)
				j.real()
			}
			for range burst {
				j.real()
			}
		}
		if tokens := j.q.routes.shares[0].tokens; tokens != 10 || j.alarms > 0 != wantAlarm {
			t.Errorf("bursts of %d leave %d tokens and raise %d alarms", burst, tokens, j.alarms)
		}
	}
}

// BenchmarkRouting is the cost of one shadow packet and one real one, when so many links share a destination.
func BenchmarkRouting(b *testing.B) {
	for _, links := range []int{2, 8} {
		for _, routing := range []string{"splitting", "buckets"} {
			b.Run(fmt.Sprintf("links=%d/%s", links, routing), func(b *testing.B) {
				j := newJunction(routing, links)
				for packet := 0; b.Loop(); packet++ {
					j.shadow(20*packet, packet%links)
					j.real()
				}
			})
		}
	}
}
