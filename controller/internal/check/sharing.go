package check

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// Two radios that defer keep a little over half their pace each, since their backoffs run at the same time.
	heedlessShare = 0.85
	// unfairRatio is the least that the slower of them should get of the faster's frames.
	unfairRatio = 1.0 / 3
)

// Pair is two neighbours that both sent as fast as they could.
type Pair struct {
	Nodes [2]string `json:"nodes"`
	// Shares are the parts of their own pace that they kept, in the median round.
	Shares [2]float64 `json:"shares"`
	Defers [2]bool    `json:"defers"`
	Fair   bool       `json:"fair"`
}

// choosePairs puts each node that keeps the air full by itself in a pair, with the neighbour that it has the best link with.
func choosePairs(subjects []*subject, alone []*turns.Node) (pairs [][2]int) {
	const leastP = 0.5
	able := func(i int) bool { return subjects[i].Status != Failed && subjects[i].fillsAir }
	p := func(from, to int) float64 {
		if heard := alone[from].HeardBy[to]; heard != nil {
			return float64(heard.Frames) / float64(alone[from].Sent)
		}
		return 0
	}
	paired := map[int]bool{}
	for i, s := range subjects {
		partner, best := -1, 0.0
		for j := range subjects {
			worth := min(p(i, j), p(j, i))
			if paired[i] || worth < leastP || !able(i) || !able(j) {
				continue
			} else if !paired[j] {
				worth++ // it saves a turn
			}
			if worth > best {
				partner, best = j, worth
			}
		}
		if partner >= 0 {
			pairs, paired[i], paired[partner] = append(pairs, [2]int{i, partner}), true, true
		} else if !paired[i] && s.Status != Failed {
			s.NotChecked["sharing"] = "it takes two good neighbours that can each fill the air"
		}
	}
	return pairs
}

func (c *checker) checkSharing(ctx context.Context, subjects []*subject, alone []*turns.Node) []Pair {
	pairs, found := choosePairs(subjects, alone), []Pair{}
	if len(pairs) == 0 {
		return found
	}
	length := max(2*shortestTurn/3, fewestFrames*frameTime(c.settings))
	sounding := &run.Sounding{FrameBytes: turns.DataBytes, Length: turns.Pause}
	for _, pair := range slices.Repeat(pairs, rounds) {
		for _, sender := range pair {
			sounding.Bursts = append(sounding.Bursts, run.Burst{Sender: mesh.NodeID(sender), At: sounding.Length, Length: length, Frames: math.MaxInt32})
		}
		sounding.Length += length + turns.Pause
	}
	c.notify(fmt.Sprintf("sending in pairs, for about %v", (time.Second + sounding.Length).Round(time.Second)))
	parts, err := c.fleet.Sound(ctx, names(subjects), c.settings, sounding)
	for i, pair := range pairs {
		both := [2]*subject{subjects[pair[0]], subjects[pair[1]]}
		if err != nil {
			both[0].NotChecked["sharing"], both[1].NotChecked["sharing"] = err.Error(), err.Error()
			continue
		}
		var shares [2][]float64
		for round := range rounds {
			for side, node := range pair {
				shares[side] = append(shares[side], shareOf(parts[node], 2*(round*len(pairs)+i)+side, length, *both[side].FramesPerSecond))
			}
		}
		found = append(found, judgeSharing(both, shares))
	}
	return found
}

func shareOf(part fleet.Part, burst int, length time.Duration, aloneFramesPerSecond float64) float64 {
	return float64(part.End.Sounding.Sent[uint32(burst)].Frames) / length.Seconds() / aloneFramesPerSecond
}

// judgeSharing wants a fault in every round, since a host that stalls in one leaves the air to the other.
func judgeSharing(both [2]*subject, shares [2][]float64) Pair {
	pair := Pair{Nodes: [2]string{both[0].Name, both[1].Name}, Fair: true}
	for side := range both {
		pair.Shares[side] = math.Round(100*slices.Sorted(slices.Values(shares[side]))[len(shares[side])/2]) / 100
		pair.Defers[side] = slices.Min(shares[side]) < heedlessShare
	}
	for side, s := range both {
		other, starved := 1-side, true
		for round, share := range shares[side] {
			starved = starved && share < unfairRatio*shares[other][round]
		}
		pair.Fair = pair.Fair && !starved
		switch {
		case s.found("sharing"):
		case !pair.Defers[side]:
			s.find(Warning, "sharing", "it will collide with others and starve them; "+otherAdapter,
				"it does not defer: while %s was sending too, it kept %.0f%% of its pace", both[other].Name, 100*pair.Shares[side])
		case starved && pair.Defers[other]:
			s.find(Warning, "sharing", "chipsets back off differently; use one kind on all nodes",
				"it gets too little of the air: %.0f%% of its pace, while %s kept %.0f%%", 100*pair.Shares[side], both[other].Name, 100*pair.Shares[other])
		}
	}
	return pair
}
