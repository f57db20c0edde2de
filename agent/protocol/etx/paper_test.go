package etx_test

import (
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/etx"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func onPaper(t *testing.T, links string) *prototest.Run {
	return prototest.OnPaper(t, etx.Algorithm(), nil, prototest.Table(links), "s", "t")
}

func TestThroughputIsTheInverseOfThePathsETX(t *testing.T) {
	got := onPaper(t, "s-a:0.8 a-b:1 b-t:0.4").Emulate().PerSlot()
	prototest.Between(t, "throughput times ETX", got*(1.25+1+2.5), 0.98, 1.02)
}

func TestFewestHopsIsNotTheBestRoute(t *testing.T) {
	result := onPaper(t, "s-t:0.3 s-a:0.9 a-t:0.9").Emulate()
	prototest.Between(t, "throughput times ETX", result.PerSlot()*2/0.9, 0.98, 1.02)
}

func TestALinkIsOnlyAsGoodAsItsAcknowledgements(t *testing.T) {
	const links = "s>a:0.9 a>s:0.1 a-t:0.9 s-b:0.7 b-t:0.7"
	if result := onPaper(t, links).OnAir().Emulate(); result.Sent("a").Data != 0 || result.Sent("b").Data == 0 {
		t.Errorf("in band, a sent %+v and b %+v", result.Sent("a"), result.Sent("b"))
	}
	if result := onPaper(t, links).Emulate(); result.Sent("a").Data == 0 || result.Sent("b").Data != 0 {
		t.Errorf("with ideal signalling, a sent %+v and b %+v", result.Sent("a"), result.Sent("b"))
	}
}

// The rest is what makes it a strong baseline.

func TestAcknowledgementsCostLittleEvenOnAPoorLink(t *testing.T) {
	// A lone sender of 1,000 bytes of payload and no header would manage one
	// frame in 192 + 754 + 50 + 310 µs.
	const framesPerSlot = 1000.0 / 1306
	for links, c := range map[string]struct{ p, least float64 }{
		"s-t:1":           {1, 0.95},
		"s>t:1 t>s:0.2":   {1, 0.85},
		"s-t:0.2":         {0.2, 0.85},
		"s>t:0.2 t>s:0.9": {0.2, 0.9},
	} {
		prototest.Between(t, links+": share of the link's capacity", onPaper(t, links).OnAir().Emulate().PerSlot()/(c.p*framesPerSlot), c.least, 1.02)
	}
}

func TestSourceIsPacedToTheBottleneck(t *testing.T) {
	result := onPaper(t, "s-a:1 a-t:0.2 s-t:0.1").OnAir().Emulate()
	prototest.Between(t, "source frames per delivered packet", float64(result.Sent("s").Data)/float64(result.Flows[0].Delivered), 0.95, 1.15)
	prototest.Between(t, "drops", float64(result.Drops[protocol.QueueFull]), 0, 0)
}

func TestRouteChangesOnlyForAClearGain(t *testing.T) {
	// The route through a costs 1 + 1/0.7 = 2.43. That through b goes from 3 to 2.25 or 2.
	for p, wantSwitch := range map[float64]bool{0.8: false, 1: true} {
		trial := onPaper(t, "s-a:1 a-t:0.7 s-b:1 b-t:0.5")
		trial.Duration = 2 * time.Second
		trial.Events = []run.Event{{At: time.Second, Kind: run.LinkChange, Node: trial.Node("b"), To: trial.Node("t"), P: p}}
		if switched := trial.Emulate().Sent("b").Data > 0; switched != wantSwitch {
			t.Errorf("with p = %g, switched is %v", p, switched)
		}
	}
}

func TestLightLoadIsRepairedPromptly(t *testing.T) {
	trial := onPaper(t, "s-a:0.8 a-t:0.8").OnAir()
	trial.Flows[0].Traffic, trial.Flows[0].RatePPS = run.Poisson, 20
	// Two hops take 2.7 ms, and have half a loss per packet. Each loss costs a frame
	// and 1/0.64 rounds of timeout, poll and answer, of 5.5 ms each: 7.7 ms in all,
	// before any queueing. Waiting for a lazy acknowledgement would take 35 ms.
	prototest.Between(t, "mean delay in ms", trial.Emulate().Flows[0].Delay.Mean.Seconds()*1000, 2.7, 10)
}

func TestManyLightFlowsDoNotDrownInTheirOwnPolls(t *testing.T) {
	grid, err := mesh.Grid(4, 4, 0.8, 0.3)
	if err != nil {
		t.Fatal(err)
	}
	trial := prototest.OnPaper(t, etx.Algorithm(), nil, grid, "n2", "n1").OnAir()
	trial.Flows, trial.PacketBytes, trial.Warmup, trial.Duration = nil, 512, 2*time.Second, 5*time.Second
	for from := range mesh.NodeID(15) {
		trial.Flows = append(trial.Flows, run.Flow{From: from + 1, To: []mesh.NodeID{0}, Traffic: run.CBR, RatePPS: 9})
	}
	result := trial.Emulate()
	var delivered, control float64
	for _, flow := range result.Flows {
		delivered += float64(flow.Delivered)
	}
	for _, node := range result.Nodes {
		control += float64(node.Frames.Control)
	}
	prototest.Between(t, "the share delivered", delivered/(15*9*5), 0.95, 1.05)
	// The mean path has 3.2 hops. On an idle channel each takes 1.25 data frames, and each
	// of those 0.36/0.64 polls and 1/0.8 answers: 7 in all. Collisions may double that.
	prototest.Between(t, "control frames per packet", control/delivered, 1, 2*7)
}

func TestFlowsShareARelayEvenly(t *testing.T) {
	trial := onPaper(t, "s-a:1 u-a:0.7 s-u:1 a-t:0.4")
	trial.AddFlow("u", "t")
	flows := trial.Emulate().Flows
	prototest.Between(t, "the ratio of the flows", float64(flows[0].Delivered)/float64(flows[1].Delivered), 0.95, 1.05)
}
