package minstrel

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

// bench sends a frame every 2 ms over a link that carries everything up to one rate, and nothing above it.
type bench struct {
	*Link
	now drivers.Time
}

func newBench() *bench {
	return &bench{Link: New(0, drivers.PHY11b, drivers.PHY11b.RatesMbps(), rand.New(rand.NewPCG(1, 1)))}
}

// send returns how often each chain was used.
func (b *bench) send(d time.Duration, fastestMbps float64) map[Chain]int {
	chains := map[Chain]int{}
	for end := b.now + d; b.now < end; b.now += 2 * time.Millisecond {
		chain := b.Chain(b.now)
		chains[chain]++
		for try, acked := 0, false; !acked; try++ {
			mbps, more := chain.RateMbps(try)
			if !more {
				break
			}
			acked = mbps <= fastestMbps
			b.Report(mbps, acked)
		}
	}
	return chains
}

func TestTheChainIsBestSecondLikeliestAndLowestAndATenthOfFramesSample(t *testing.T) {
	b := newBench()
	b.send(5*time.Second, 5.5)
	chains := b.send(10*time.Second, 5.5)
	// Two tries at 5.5 Mb/s fit in 6 ms, and a reliable rate gets half of its tries.
	usual := Chain{{5.5, 1}, {2, 2}, {5.5, 1}, {1, 7}}
	// The quarter of samples that are of 2 Mb/s change nothing in it.
	if share := float64(chains[usual]) / 5000; share < 0.92 || share > 0.93 {
		t.Errorf("the usual chain has a share of %v among %v", share, chains)
	}
	faster, slower := Chain{{11, 1}, usual[0], usual[2], usual[3]}, Chain{usual[0], {1, 2}, usual[2], usual[3]}
	if chains[faster] != 125 || chains[slower] < 100 {
		t.Errorf("a faster sample goes first and a slower one second, but the chains are %v", chains)
	}
}

func TestItFollowsALinkDownAndUpWithinASecond(t *testing.T) {
	b := newBench()
	for _, fastest := range []float64{11, 2, 5.5, 1, 11} {
		if b.send(time.Second, fastest); b.rates[b.best].mbps != fastest && fastest > 1 {
			t.Errorf("it prefers %g Mb/s where %g works", b.rates[b.best].mbps, fastest)
		} else if fastest == 1 && b.rates[b.likeliest].mbps != 1 {
			t.Errorf("it falls back to %g Mb/s where only 1 works", b.rates[b.likeliest].mbps)
		}
	}
}

func TestAnUpdateKeepsThreeQuartersOfTheEstimate(t *testing.T) {
	l := New(0, drivers.PHY11a, []float64{6}, rand.New(rand.NewPCG(1, 1)))
	for i, want := range []float64{1, 0.75, 0.5625} {
		l.Report(6, i == 0)
		if l.Chain(time.Duration(i+1) * updateInterval); l.rates[0].success != want {
			t.Errorf("estimate %d is %v, want %v", i, l.rates[0].success, want)
		}
	}
}
