package credit_test

import (
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/credit"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const ladder = "s-a:0.6 s-b:0.5 a-b:0.7 a-c:0.7 b-c:0.4 a-t:0.2 c-t:0.8"

func onAir(t *testing.T, algorithm protocol.Algorithm, links string, p params) *prototest.Run {
	trial := prototest.OnPaper(t, algorithm, p, prototest.Table(links), "s", "t").OnAir()
	trial.Warmup, trial.Duration = 5*time.Second, 15*time.Second
	return trial
}

func TestFeedbackOverLossyLinksKeepsMostOfTheRate(t *testing.T) {
	for _, algorithm := range bothRules {
		trial := onAir(t, algorithm, ladder, nil)
		inBand := trial.Emulate()
		trial.Medium.Ideal = true
		prototest.Between(t, algorithm.Name+"'s share of its ideal rate", inBand.PerSlot()/trial.Emulate().PerSlot(), 0.7, 1.2)
		prototest.Between(t, algorithm.Name+"'s longest gap in seconds", inBand.Flows[0].LongestGap.Seconds(), 0, 2)
	}
}

func TestLonePacketWaitsLittleMoreThanTheFlush(t *testing.T) {
	for _, algorithm := range []protocol.Algorithm{credit.Algorithm(), credit.SinglePath()} {
		trial := onAir(t, algorithm, "s-a:0.7 a-b:0.7 b-t:0.7", params{"flush": "20ms"})
		trial.Flows[0].Traffic, trial.Flows[0].RatePPS = run.CBR, 4
		prototest.Between(t, algorithm.Name+"'s mean delay in ms", trial.Emulate().Flows[0].Delay.Mean.Seconds()*1000, 24, 50)
	}
}

func TestFlowResumesWhenItsOnlyRelayComesBack(t *testing.T) {
	for _, algorithm := range bothRules {
		for _, known := range []bool{true, false} {
			trial := onAir(t, algorithm, "s-a:0.8 a-t:0.8", nil)
			trial.KnownLinks, trial.Duration = known, 20*time.Second
			trial.Events = []run.Event{{At: time.Second, Kind: run.NodeDown, Node: trial.Node("a")}, {At: 9 * time.Second, Kind: run.NodeUp, Node: trial.Node("a")}}
			prototest.Between(t, algorithm.Name+"'s longest gap in seconds", trial.Emulate().Flows[0].LongestGap.Seconds(), 8, 14)
		}
	}
}

func TestWiresCarryTheSumOfTwoPaths(t *testing.T) {
	rows := "from,to,p,capacity\n"
	for _, link := range []string{"s,a", "a,t", "s,b", "b,t"} {
		rows += link + ",1,250\n" + link[2:] + "," + link[:1] + ",1,250\n"
	}
	table, _, err := mesh.Read("links", strings.NewReader(rows))
	if err != nil {
		t.Fatal(err)
	}
	for _, algorithm := range bothRules {
		trial := prototest.OnPaper(t, algorithm, nil, table, "s", "t")
		trial.Medium.Interference, trial.Duration = medium.NoInterference, 10*time.Second
		prototest.Between(t, algorithm.Name+"'s packets per slot", perSlot(trial)[0], 0.45, 0.51)
	}
}
