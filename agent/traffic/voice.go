package traffic

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

const (
	// A G.711 packet has 20 ms of speech behind the headers of IPv4, UDP and RTP.
	speechMS, speechBytes, rtpBytes = 20, 160, 40
	// callDeadline is the one-way delay that ITU-T G.114 advises.
	callDeadline = run.Duration(150 * time.Millisecond)
	// A playout delay of mostPlayoutMS gives the lowest score, whatever the loss.
	mostPlayoutMS = 1000
)

func init() {
	register(Model{
		Name: run.Voice, Arrivals: cbr, Check: checkVoice, overheadBytes: rtpBytes, headerBytes: 4, listen: newCall,
		Settle: func(f *run.Flow, _ int, _ time.Duration) {
			f.RatePPS, f.PacketBytes, f.Deadline = 1000/speechMS, rtpBytes+speechBytes, cmp.Or(f.Deadline, callDeadline)
		},
	})
}

func checkVoice(f run.Flow) error {
	if f.PacketBytes != 0 && f.PacketBytes != rtpBytes+speechBytes {
		return fmt.Errorf("a G.711 call has packets of %d bytes; leave out packet_bytes, or use traffic: cbr", rtpBytes+speechBytes)
	}
	return nil
}

// call is one direction of a call, as its listener hears it.
type call struct {
	// delaysMS are those of the packets from first on. One that has not come is past any playout delay.
	first    uint32
	delaysMS []uint16
	// longestMS is the longest playout delay for which the run leaves time.
	longestMS int
}

const unheard, unspoken = mostPlayoutMS + 1, math.MaxUint16

func newCall(config *Config) listener {
	wait := min(mostPlayoutMS*time.Millisecond, (config.End-config.MeasureFrom)/2)
	c, plan := &call{longestMS: int(wait.Milliseconds())}, config.schedule()
	for ; plan.due+wait < config.End; plan.advance() {
		if on, _ := config.running(plan.due); plan.due < config.MeasureFrom {
			c.first++
		} else if on {
			c.delaysMS = append(c.delaysMS, unheard)
		} else {
			c.delaysMS = append(c.delaysMS, unspoken)
		}
	}
	return c
}

func (c *call) hear(_ protocol.Time, delay time.Duration, header []byte, bytes int) int {
	if i := binary.BigEndian.Uint32(header) - c.first; i < uint32(len(c.delaysMS)) {
		c.delaysMS[i] = uint16(min((delay + time.Millisecond - 1).Milliseconds(), unheard))
	}
	return bytes
}

// report scores the call with the fixed playout delay that suits it best. Packets that take longer count as lost.
func (c *call) report(to *run.SinkReport) {
	// By playout delay, how many more packets are in time, and how many more bursts of loss there are, than at a millisecond less.
	var arrive, bursts [unheard + 1]int
	packets, previous := 0, uint16(0)
	for _, delay := range c.delaysMS {
		if delay == unspoken {
			continue
		}
		if arrive[delay]++; delay > previous {
			bursts[previous]++
			bursts[delay]--
		}
		packets, previous = packets+1, delay
	}
	if packets == 0 {
		return
	}
	best, missed, gaps := 1.0, packets, 0
	for playout := range c.longestMS + 1 {
		if missed, gaps = missed-arrive[playout], gaps+bursts[playout]; missed < packets {
			// The burst ratio is the mean length of a gap over that of random loss, within G.107's range.
			loss := float64(missed) / float64(packets)
			best = max(best, opinionScore(float64(speechMS+playout), 100*loss, min(max(float64(missed)/float64(max(gaps, 1))*(1-loss), 1), 8)))
		}
	}
	to.MOS = &best
}

// opinionScore is the E-model of ITU-T G.107 as Cole and Rosenbluth simplify it ("Voice over IP Performance Monitoring", 2001),
// for G.711 with loss concealment. The conversions forbid fused multiply-add, so all processors agree.
func opinionScore(mouthToEarMS, lossPercent, burstRatio float64) float64 {
	const robustness = 25.1
	r := 93.2 - float64(0.024*mouthToEarMS) - float64(0.11*max(mouthToEarMS-177.3, 0)) - 95*lossPercent/(lossPercent/burstRatio+robustness)
	r = max(r, 0)
	return max(1+float64(0.035*r)+float64(7e-6*r*(r-60)*(100-r)), 1)
}
