package controller_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/experiments"
)

// twoRateLine has ends that sense each other. Its links are good at 2 Mb/s, which a busy machine still sustains.
const twoRateLine = `from,to,rate_mbps,p
a,b,1,0.9
b,a,1,0.9
b,c,1,0.9
c,b,1,0.9
a,c,1,0.1
c,a,1,0.1
a,b,2,0.9
b,a,2,0.9
b,c,2,0.9
c,b,2,0.9
`

func TestUnicastInALabAgreesWithTheEmulator(t *testing.T) {
	t.Parallel()
	const spec = `
algorithms: [%s]
flows: [{from: a, to: c}]
medium: {rate_mbps: %d, link_state: known}
warmup: 2s
duration: 10s
`
	// The lab has one more node, so it numbers them otherwise than a run does. Minstrel has to leave the spec's rate.
	labLinks := strings.Replace(twoRateLine, "\n", "\n0,c,1,0.5\n", 1)
	for name, spec := range map[string]string{"etx-unicast": fmt.Sprintf(spec, "{name: etx-unicast, rts: true}", 2), "srcr": fmt.Sprintf(spec, "srcr", 1)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// means has the packets/s, and the data and control frames for each packet.
			means := func(s *summary) (mean [3]float64) {
				for _, run := range s.Runs {
					mean[0] += run.ThroughputPPS / float64(len(s.Runs))
					for _, node := range run.Nodes {
						mean[1] += float64(node.Transmissions.Data) / float64(run.Flows[0].Delivered*len(s.Runs))
						mean[2] += float64(node.Transmissions.Control) / float64(run.Flows[0].Delivered*len(s.Runs))
					}
				}
				return mean
			}
			testbed, emulated := labtest.Start(t, tableOf(labLinks), nil).Path, means(newCampaign(t, twoRateLine, spec+"repetitions: 10").run(""))
			inRealTime(t, func() string {
				inLab := newCampaign(t, twoRateLine, spec+"repetitions: 1").run(testbed)
				inLab.expectIntact(t, "lab")
				got := means(inLab)
				t.Logf("%.2f in the lab and %.2f emulated", got, emulated)
				for i := range got {
					if math.Abs(got[i]/emulated[i]-1) > 0.1 {
						return fmt.Sprintf("%.2f in the lab and %.2f emulated; %q", got, emulated, inLab.Runs[0].Warnings)
					}
				}
				return ""
			})
		})
	}
}

func TestALabNodeThatIsDownAcknowledgesNothing(t *testing.T) {
	t.Parallel()
	const spec = `
algorithms: [etx-unicast]
flows: [{from: a, to: c}]
medium: {rate_mbps: 2}
events: [{at: 1s, down: b}]
warmup: 3s
duration: 2s
repetitions: 1
`
	s := newCampaign(t, twoRateLine, spec).run(labtest.Start(t, tableOf(twoRateLine), nil).Path)
	// Seven tries take 60 ms. While b is up, they all fail for one frame in 100,000.
	if s.expectIntact(t, "lab"); s.Runs[0].Drops["retry_limit"] < 5 {
		t.Errorf("the drops are %v", s.Runs[0].Drops)
	}
}

func TestUnicastIsRefusedOnRadiosThatOnlyInject(t *testing.T) {
	t.Parallel()
	testbed := labtest.StartWith(t, need(air.FindAdapter("mt76x2u")), tableOf(twoRateLine), nil).Path
	_, err := newCampaign(t, twoRateLine, "algorithms: [etx, srcr]\nflows: [{from: a, to: c}]\nmedium: {rate_mbps: 2}").try(t.Context(), testbed)
	if !errors.As(err, new(*experiments.InputError)) || !strings.Contains(err.Error(), "algorithm srcr: 802.11 unicast needs ACKs") {
		t.Errorf("got %v", err)
	}
}
