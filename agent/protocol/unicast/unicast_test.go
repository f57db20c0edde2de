package unicast_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
	"github.com/overhear-testbed/overhear/agent/protocol/unicast"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// onAir returns a saturated flow from a.
func onAir(t *testing.T, algorithm protocol.Algorithm, params map[string]any, table *mesh.Table, to string) *prototest.Run {
	r := prototest.OnPaper(t, algorithm, params, table, "a", to).OnAir()
	r.Warmup = 0
	return r
}

func near(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	prototest.Between(t, what, got, want*(1-share), want*(1+share))
}

func TestEveryTryAndControlFrameCountsAtItsSender(t *testing.T) {
	r := onAir(t, unicast.ETX(), map[string]any{"rts": true}, prototest.Table("a>b:0.8 b>a:1"), "b")
	r.Energy = &run.Energy{BatteriesJ: []float64{1e6, 1e6}, ElectronicsJPerBit: 1e-6}
	got := r.Emulate()
	a, b, delivered := got.Nodes[r.Node("a")], got.Nodes[r.Node("b")], float64(got.Flows[0].Delivered)
	tries, rts := float64(a.Frames.Data), float64(a.Frames.Control)
	near(t, "tries for each packet", tries/delivered, 1/0.8, 0.02)
	near(t, "RTS for each try", rts/tries, 1/0.8, 0.02)
	near(t, "CTS and ACKs", float64(b.Frames.Control), tries+delivered, 0.001)

	const frameBytes = 1000 + 9 + 16 + drivers.FramingBytes
	near(t, "µs for each try", float64(a.Airtime.Data.Microseconds())/tries, 192+math.Ceil(8*frameBytes/11.0), 0)
	near(t, "µs for each RTS", float64(a.Airtime.Control.Microseconds())/rts, 192+8*20/2, 0)
	near(t, "µs for each CTS and ACK", float64(b.Airtime.Control.Microseconds())/float64(b.Frames.Control), 192+8*14/2, 0)
	near(t, "the sender's J", a.UsedJ, 8e-6*(frameBytes*tries+20*rts+14*(tries+delivered)), 0.001)
	near(t, "the receiver's J", b.UsedJ, 8e-6*(frameBytes*delivered+20*tries+14*(tries+delivered)), 0.001)
}

func TestAPacketWhoseACKsWereAllLostHasOneFate(t *testing.T) {
	got := onAir(t, unicast.ETX(), map[string]any{"retries": 1}, prototest.Table("a>b:0.5 b>a:0.2"), "b").Emulate()
	fates := got.Flows[0].Fates
	near(t, "the share that the sender gave up", float64(got.Drops["retry_limit"])/float64(fates.Accepted), 0.9*0.9, 0.02)
	near(t, "the share that was lost", float64(fates.Dropped["retry_limit"])/float64(fates.Accepted), 0.5*0.5, 0.05)
}

func TestIdealACKsAreCountedButTakeNoTimeAndNeedNoLinkBack(t *testing.T) {
	r := onAir(t, unicast.ETX(), nil, prototest.Table("a>b:1"), "b")
	r.Medium.Ideal = true
	got := r.Emulate()
	near(t, "packets/ms", got.PerSlot(), 1000/(50+310+192+8*1036/11.0), 0.01)
	if b := got.Nodes[r.Node("b")]; b.Frames.Control != got.Flows[0].Delivered || b.Airtime.Control != 0 {
		t.Errorf("%d packets had %d ACKs, which took %v", got.Flows[0].Delivered, b.Frames.Control, b.Airtime.Control)
	}
}

func TestARelayHasNoFlowControlAndOverflows(t *testing.T) {
	r := onAir(t, unicast.ETX(), map[string]any{"queue": 10}, prototest.Table("a-b:1 b-c:0.5"), "c")
	if fates := r.Emulate().Flows[0].Fates; fates.Dropped[protocol.QueueFull] < fates.Delivered || fates.Held > 10+1+2*drivers.QueueDepth {
		t.Errorf("the fates are %+v", fates)
	}
}

func TestANodeWithAnEmptyBatteryAcknowledgesNothing(t *testing.T) {
	r := onAir(t, unicast.ETX(), nil, prototest.Table("a-b:1"), "b")
	r.Energy, r.Duration = &run.Energy{BatteriesJ: []float64{1e6, 1}, ElectronicsJPerBit: 1e-6}, 5*time.Second
	got := r.Emulate()
	if fates := got.Flows[0].Fates; fates.Delivered != got.Sent("b").Control || fates.Dropped["retry_limit"] < 50 {
		t.Errorf("the fates are %+v, after %d ACKs", fates, got.Sent("b").Control)
	}
}

// At 11 Mb/s the way through b is the only good one. The direct link works at 5.5 Mb/s, where one try is shorter than two at 11.
func TestSrcrTakesTheRouteOfLeastTimeOverAllRates(t *testing.T) {
	for directMbps, viaRelay := range map[float64]bool{5.5: false, 2: true} {
		var links []mesh.Link
		for _, mbps := range drivers.PHY11b.RatesMbps() {
			for _, ends := range [][2]mesh.NodeID{{0, 1}, {1, 2}, {0, 2}} {
				if ends[1]-ends[0] == 1 || mbps <= directMbps {
					links = append(links, mesh.Link{From: ends[0], To: ends[1], P: 1, RateMbps: mbps}, mesh.Link{From: ends[1], To: ends[0], P: 1, RateMbps: mbps})
				}
			}
		}
		table, err := mesh.NewTable([]string{"a", "b", "c"}, links)
		if err != nil {
			t.Fatal(err)
		}
		for _, known := range []bool{true, false} {
			r := onAir(t, unicast.Srcr(), nil, table, "c")
			r.KnownLinks, r.Warmup, r.Duration = known, 10*time.Second, 5*time.Second
			got := r.Emulate()
			if relayed := got.Sent("b").Data; (relayed > 0) != viaRelay {
				t.Errorf("with a direct link at %g Mb/s and known links %v, %d packets were relayed", directMbps, known, relayed)
			}
			if !viaRelay {
				prototest.Between(t, "the share of 5.5 Mb/s's throughput", got.PerSlot()*(50+310+192+8*1061/5.5+10+248)/1000, 0.9, 1)
			}
		}
	}
}

func TestRadiosWithoutACKsAreRefused(t *testing.T) {
	for _, algorithm := range []protocol.Algorithm{unicast.ETX(), unicast.Srcr()} {
		r := prototest.OnPaper(t, algorithm, nil, prototest.Table("a-b:1"), "a", "b")
		if err := agent.CheckEmulated(&r.Scenario); err == nil || !strings.Contains(err.Error(), "use mac: dcf") {
			t.Errorf("%s in slots: %v", algorithm.Name, err)
		}
		r.OnAir()
		for _, device := range []drivers.Description{{Tier: drivers.Lab, Unicast: true}, {Tier: drivers.Lab}, {Tier: drivers.VM}, {Tier: drivers.Hardware}} {
			if err := agent.CheckDevice(&r.Scenario, device); (err == nil) != device.Unicast || err != nil && !strings.Contains(err.Error(), "only injects broadcasts") {
				t.Errorf("%s on %+v: %v", algorithm.Name, device, err)
			}
		}
	}
}

// The ACK goes at 2 Mb/s, where this table has no link back.
func TestSrcrUsesALinkWhoseACKsNeverArriveIfThereIsNoOther(t *testing.T) {
	table, _, err := mesh.Read("links", strings.NewReader("from,to,p,rate_mbps\na,b,1,2\na,b,1,11\nb,a,0.5,11\n"))
	if err != nil {
		t.Fatal(err)
	}
	r := onAir(t, unicast.Srcr(), nil, table, "b")
	r.Flows[0].Traffic, r.Flows[0].RatePPS, r.Duration = run.CBR, 5, 10*time.Second
	near(t, "packets delivered", float64(r.Emulate().Flows[0].Delivered), 50, 0.05)
}
