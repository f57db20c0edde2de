package survey

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// MaxPairedNodes bounds a survey of pairs, whose time grows as the square of the nodes.
const MaxPairedNodes = 64

const (
	// Each node and each pair sends in so many bursts, which last as long as a lone sender needs for burstFrames.
	pairRounds, burstFrames = 3, 150
	shortBytes              = 64
	// Nothing is said of a link that delivers less than leastP alone, nor of a sender that got fewer frames out than fewestSent.
	leastP, fewestSent = 0.05, 30
)

// Overlap is a link while a second node sends.
type Overlap struct {
	From   string `json:"from"`
	To     string `json:"to"`
	Beside string `json:"beside"`
	// Survival is the link's p then, over its p alone.
	Survival float64 `json:"survival"`
}

// trial is a sender, and the node that sends at the same time, which is the sender itself if it is alone.
type trial struct{ sender, beside int }

// counts are a sender's frames, and those that each node heard of them.
type counts struct {
	sent  float64
	heard []float64
}

func (c *counts) p(receiver int) float64 { return c.heard[receiver] / max(c.sent, 1) }

// MeasurePairs adds to a survey who defers to whom, whose frames destroy whose, and how loss depends on length. It is
// the method of Padhye et al., "Estimation of Link Interference in Static Multi-hop Wireless Networks", IMC 2005:
// nodes broadcast without pause, alone and then two at a time. The nodes must be reserved.
func (s *Survey) MeasurePairs(ctx context.Context, f *fleet.Fleet, settings drivers.Settings, notify func(string)) error {
	var alone, all []trial
	for a := range s.Nodes {
		alone = append(alone, trial{a, a})
		for b := a; b < len(s.Nodes); b++ {
			all = append(all, trial{a, b})
		}
	}
	burst := func(bytes int) time.Duration {
		return burstFrames * turns.FrameTime(settings.PHY, settings.RateMbps, bytes)
	}
	airtime := pairRounds * (time.Duration(len(all))*burst(s.FrameBytes) + time.Duration(len(alone))*burst(shortBytes))
	notify(fmt.Sprintf("sending in pairs at %g Mb/s, with %v of airtime", settings.RateMbps, airtime.Round(time.Second)))
	long, err := s.saturate(ctx, f, settings, all, s.FrameBytes, burst(s.FrameBytes))
	if err != nil {
		return err
	}
	short, err := s.saturate(ctx, f, settings, alone, shortBytes, burst(shortBytes))
	if err != nil {
		return err
	}
	s.PairsRateMbps, s.PairsAirtimeS = settings.RateMbps, airtime.Round(time.Second).Seconds()
	s.concludePairs(long)
	s.LengthExponent = lengthExponent(long, short, len(s.Nodes), float64(drivers.FramingBytes+shortBytes)/float64(drivers.FramingBytes+s.FrameBytes))
	return nil
}

// saturate has the senders of each trial broadcast together, in shuffled rounds.
func (s *Survey) saturate(ctx context.Context, f *fleet.Fleet, settings drivers.Settings, trials []trial, bytes int, length time.Duration) (map[trial]*counts, error) {
	var order []trial
	for range pairRounds {
		for _, i := range rand.Perm(len(trials)) {
			order = append(order, trials[i])
		}
	}
	found := map[trial]*counts{}
	for job := range slices.Chunk(order, max(int(LongestJob/(length+turns.Pause)), 1)) {
		sounding, ofBurst := &run.Sounding{FrameBytes: bytes, Length: turns.Pause}, []trial{}
		for _, t := range job {
			for _, side := range slices.Compact([]trial{t, {t.beside, t.sender}}) {
				ofBurst = append(ofBurst, side)
				sounding.Bursts = append(sounding.Bursts, run.Burst{Sender: mesh.NodeID(side.sender), At: sounding.Length, Length: length, Frames: math.MaxInt32})
			}
			// A radio's last two frames leave after the burst.
			sounding.Length += length + length/burstFrames*4 + turns.Pause
		}
		parts, err := f.Sound(ctx, s.Nodes, settings, sounding)
		if err != nil {
			return nil, err
		}
		for burst, t := range ofBurst {
			if found[t] == nil {
				found[t] = &counts{heard: make([]float64, len(parts))}
			}
			found[t].sent += float64(parts[t.sender].End.Sounding.Sent[uint32(burst)].Frames)
			for receiver, part := range parts {
				found[t].heard[receiver] += float64(part.End.Sounding.Heard[uint32(burst)].Frames)
			}
		}
	}
	return found, nil
}

func (s *Survey) concludePairs(found map[trial]*counts) {
	// pace is a node's frames beside another, over its frames alone.
	pace := func(node, beside int) float64 {
		return found[trial{node, beside}].sent / max(found[trial{node, node}].sent, 1)
	}
	defers := map[[2]string]float64{}
	for a, from := range s.Nodes {
		for b, beside := range s.Nodes {
			if a == b || min(found[trial{a, a}].sent, found[trial{b, b}].sent) < fewestSent {
				continue
			}
			defers[[2]string{from, beside}] = deferral(pace(b, a), pace(a, b))
			// Two that take turns overlap only by chance, which shows nothing.
			alone, together := found[trial{a, a}], found[trial{a, b}]
			if together.sent < fewestSent || min(deferral(pace(b, a), pace(a, b)), deferral(pace(a, b), pace(b, a))) == 1 {
				continue
			}
			for r, to := range s.Nodes {
				if r != a && r != b && alone.p(r) >= leastP {
					s.Overlaps = append(s.Overlaps, Overlap{from, to, beside, survival(alone, together, r)})
				}
			}
		}
	}
	for i, link := range s.Links {
		if share, measured := defers[[2]string{link.From, link.To}]; measured {
			s.Links[i].Defers = &share
		}
	}
}

// deferral is the share of another's frames that a node defers to, from the pace of both.
func deferral(own, others float64) float64 {
	const (
		// Two that take turns each send a little over half, since they share their backoffs.
		shared = 0.55
		// Chance and a busy host move a pace by a few percent.
		unmoved = 0.92
		// They need not share evenly: one that cannot decode the other waits for EIFS.
		sharedSum = 1.25
	)
	switch {
	case own >= unmoved:
		return 0
	case own <= shared || own+others <= sharedSum:
		return 1
	}
	return math.Round(100*(1-own)/(1-shared)) / 100
}

// survival is 1 unless the loss is more than chance explains.
func survival(alone, together *counts, receiver int) float64 {
	const deviations = 2.5
	p, beside := min(alone.p(receiver), 1), together.p(receiver)
	if p-beside <= deviations*math.Sqrt(p*(1-p)*(1/alone.sent+1/together.sent)) {
		return 1
	}
	return math.Round(100*beside/p) / 100
}

// lengthExponent fits k in p^(ratio^k) to the lossy links, and is nil without any.
func lengthExponent(long, short map[trial]*counts, nodes int, ratio float64) *float64 {
	var longLoss, shortLoss float64
	for a := range nodes {
		for r := range nodes {
			if p, shorter := long[trial{a, a}].p(r), short[trial{a, a}].p(r); p >= leastP && p <= 1-leastP && shorter > 0 {
				longLoss, shortLoss = longLoss-math.Log(p), shortLoss-math.Log(min(shorter, 1))
			}
		}
	}
	if longLoss == 0 || ratio >= 1 {
		return nil
	}
	return new(math.Round(100*min(max(math.Log(shortLoss/longLoss)/math.Log(ratio), 0), 1)) / 100)
}
