package more_test

import (
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/agent/protocol/more"
	"github.com/overhear-testbed/overhear/internal/run"
)

const (
	// Five weak relays. ETX is 6, and EOTX is 1/(1 - 0.8^5) + 1.
	diamond     = "s-a:0.2 s-b:0.2 s-c:0.2 s-d:0.2 s-e:0.2 a-t:1 b-t:1 c-t:1 d-t:1 e-t:1"
	diamondEOTX = 2.48739
)

func onPaper(t *testing.T, links string, params map[string]any) *prototest.Run {
	return prototest.OnPaper(t, more.Algorithm(), params, prototest.Table(links), "s", "t")
}

func TestManyWeakRelaysBeatTheBestOne(t *testing.T) {
	prototest.Between(t, "packets per slot", onPaper(t, diamond, nil).Emulate().PerSlot(), 1.9/6, 1/diamondEOTX)
}

func TestRelayForwardsOnlyWhatTheSinkHasNotOverheard(t *testing.T) {
	// The paper's first example. The relay hears everything, and the sink 49% of it.
	result := onPaper(t, "s-r:1 r-t:1 s-t:0.49", nil).Emulate()
	prototest.Between(t, "relay frames per source frame", float64(result.Sent("r").Data)/float64(result.Sent("s").Data), 0.47, 0.52)
	prototest.Between(t, "packets per slot", result.PerSlot(), 0.9/1.51, 1/1.51)
}

func TestABatchNeedsHardlyMoreCombinationsThanPackets(t *testing.T) {
	prototest.Between(t, "packets per slot", onPaper(t, "s-t:1", nil).Emulate().PerSlot(), 0.999, 1)
}

func TestLargerBatchesWasteLess(t *testing.T) {
	const line = "s-a:0.9 a-b:0.9 b-c:0.9 c-t:0.9"
	last := 0.0
	for _, size := range []int{4, 16, 64} {
		got := onPaper(t, line, map[string]any{"generation": size}).Emulate().PerSlot()
		prototest.Between(t, "packets per slot", got, last*1.05, 0.9/4)
		last = got
	}
}

func TestPublishedPruningThrowsAwayTheDiamondsGain(t *testing.T) {
	// Only the two closest relays would make a tenth of the transmissions, so at
	// best it costs 1/(1 - 0.8^2) + 1.
	prototest.Between(t, "packets per slot", onPaper(t, diamond, map[string]any{"prune": "published"}).Emulate().PerSlot(), 0.15, 1/3.777)
}

func TestOnlyTheEOTXOrderFindsARelayThatIsFartherByETX(t *testing.T) {
	const trap = "s-a:0.25 a-t:1 s-b:1 b-c:0.2 b-d:0.2 b-e:0.2 b-f:0.2 b-g:0.2 c-t:1 d-t:1 e-t:1 f-t:1 g-t:1"
	prototest.Between(t, "packets per slot by ETX", onPaper(t, trap, nil).Emulate().PerSlot(), 0.18, 0.204)
	prototest.Between(t, "packets per slot by EOTX", onPaper(t, trap, map[string]any{"order": "eotx"}).Emulate().PerSlot(), 0.24, 1/3.1155)
}

func TestBatchEndsThoughTheAcknowledgementsCarrierDies(t *testing.T) {
	// The acknowledgement goes through x, which is too far from the sink to forward data.
	const links = "s>a:1 a>s:0.3 a>t:1 t>a:0.3 s-x:0.6 x>t:0.4 t>x:1"
	for offset := range 25 {
		trial := onPaper(t, links, nil).OnAir()
		trial.Warmup, trial.Duration = 0, 3*time.Second
		trial.Events = []run.Event{{At: 90*time.Millisecond + time.Duration(offset)*time.Millisecond, Kind: run.NodeDown, Node: trial.Node("x")}}
		prototest.Between(t, "the longest gap in seconds", trial.Emulate().Flows[0].LongestGap.Seconds(), 0, 1)
	}
}

func TestOverdueSourceRestsHalfTheTime(t *testing.T) {
	// With relay and sink dead, no batch ever ends.
	for overdue, want := range map[float64]float64{0: 745, 2: 745.0 / 2} {
		trial := onPaper(t, "s-a:1 a-t:1 s>t:0.1", map[string]any{"overdue": overdue, "prune": "none"}).OnAir()
		trial.Events = []run.Event{{Kind: run.NodeDown, Node: trial.Node("t")}, {Kind: run.NodeDown, Node: trial.Node("a")}}
		prototest.Between(t, "source frames/s", float64(trial.Emulate().Sent("s").Data)/30, 0.9*want, 1.15*want)
	}
}

func TestShortBatchIsFlushed(t *testing.T) {
	trial := onPaper(t, "s-t:1", map[string]any{"flush": "40ms"})
	trial.Flows[0].Traffic, trial.Flows[0].RatePPS = run.CBR, 2
	// A lone packet waits, then for the slot to begin, and takes that slot.
	prototest.Between(t, "mean delay in ms", trial.Emulate().Flows[0].Delay.Mean.Seconds()*1000, 41, 42)
}
