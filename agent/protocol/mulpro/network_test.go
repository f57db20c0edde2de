package mulpro_test

import (
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/agent/protocol/mulpro"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
)

func onPaper(t *testing.T, algorithm protocol.Algorithm, links string, params map[string]any) *prototest.Run {
	trial := prototest.OnPaper(t, algorithm, params, prototest.Table(links), "s", "t")
	trial.Duration = 30 * time.Second
	return trial
}

func TestSingleProCostsTheETXOfItsPath(t *testing.T) {
	got := onPaper(t, mulpro.SinglePath(), "s-a:0.8 a-b:0.8 b-t:0.8", nil).Emulate().PerSlot()
	prototest.Between(t, "packets per slot", got, 0.9/3.75, 1.01/3.75)
}

func TestManyPathsBeatTheBestOne(t *testing.T) {
	// ETX is 6, and EOTX is 1/(1 - 0.8^5) + 1.
	const diamond = "s-a:0.2 s-b:0.2 s-c:0.2 s-d:0.2 s-e:0.2 a-t:1 b-t:1 c-t:1 d-t:1 e-t:1"
	eager := map[string]any{"threshold": 1}
	prototest.Between(t, "singlepro's packets per slot", onPaper(t, mulpro.SinglePath(), diamond, eager).Emulate().PerSlot(), 0.9/6, 1.03/6)
	prototest.Between(t, "mulpro's packets per slot", onPaper(t, mulpro.Algorithm(), diamond, eager).Emulate().PerSlot(), 1.8/6, 1/2.48739)
}

func TestFlowControlHoldsTheSourceToItsMaximum(t *testing.T) {
	got := onPaper(t, mulpro.Algorithm(), "s-t:1", map[string]any{"max_rate": 0.3}).Emulate().PerSlot()
	prototest.Between(t, "packets per slot", got, 0.299, 0.301)
}

func TestCentralSchedulerStarvesNeitherTheLongFlowNorTheShort(t *testing.T) {
	// The largest sum of logarithms gives each flow half of the slots: 1/4 and 1/2.
	trial := onPaper(t, mulpro.Algorithm(), "s-a:1 a-t:1", nil)
	trial.AddFlow("a", "t")
	trial.Medium.Scheduler = medium.MaxWeight
	flows := trial.Emulate().Flows
	prototest.Between(t, "the long flow's packets per slot", float64(flows[0].Delivered)/30_000, 0.5/4, 1.5/4)
	prototest.Between(t, "the short flow's packets per slot", float64(flows[1].Delivered)/30_000, 0.5/2, 1.5/2)
}

func TestDeliveryRatioIsOver90PercentAndTheRestTimedOut(t *testing.T) {
	fates := onPaper(t, mulpro.Algorithm(), "s-a:0.8 a-b:0.8 b-t:0.8", nil).OnAir().Emulate().Flows[0].Fates
	prototest.Between(t, "delivery ratio", float64(fates.Delivered)/float64(fates.Accepted), 0.9, 1)
	if lost := fates.Dropped["generation_timeout"]; lost == 0 || fates.Delivered+fates.Held+lost != fates.Accepted {
		t.Errorf("the fates are %+v", fates)
	}
}

func TestRestLetsHiddenSendersThrough(t *testing.T) {
	delivered := func(rest float64) float64 {
		trial := onPaper(t, mulpro.Algorithm(), "s-t:0.8 h-t:0.8", map[string]any{"rest": rest}).OnAir()
		trial.AddFlow("h", "t")
		flows := trial.Emulate().Flows
		return float64(min(flows[0].Delivered, flows[1].Delivered))
	}
	if with, without := delivered(4), delivered(0); with < 2*without || with == 0 {
		t.Errorf("the slower flow delivers %v packets with rests, and %v without", with, without)
	}
}

func TestShortGenerationIsFlushed(t *testing.T) {
	trial := onPaper(t, mulpro.Algorithm(), "s-t:1", map[string]any{"flush": "40ms"})
	trial.Flows[0].Traffic, trial.Flows[0].RatePPS = run.CBR, 2
	// A lone packet waits, then for the slot to begin, and takes that slot.
	prototest.Between(t, "mean delay in ms", trial.Emulate().Flows[0].Delay.Mean.Seconds()*1000, 41, 42)
}

func TestShortGenerationsDoNotShortenTheTimeout(t *testing.T) {
	// Most generations have one packet, and a few take several times as long.
	trial := onPaper(t, mulpro.Algorithm(), "s-a:1 a-b:1 b-c:1 c-d:1 d-t:1", nil)
	trial.Flows[0].Traffic, trial.Flows[0].RatePPS = run.Poisson, 4
	if fates := trial.Emulate().Flows[0].Fates; fates.Delivered == 0 || len(fates.Dropped) > 0 {
		t.Errorf("on perfect links, the fates are %+v", fates)
	}
}
