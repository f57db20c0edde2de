package controller_test

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/lab"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/air/mt7612u"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/drivers/vm/vmtest"
)

// lossyThree needs two hops from a to c, and has a weak shortcut.
const lossyThree = "from,to,p\na,b,0.9\nb,a,0.8\nb,c,0.7\nc,b,0.9\na,c,0.2\nc,a,0.15\n"

// mockTrial is the lossy three on one channel, on Linux's own mt76x2u driver.
type mockTrial struct {
	*virtualLab
	channel  int
	phy      drivers.PHY
	rateMbps float64
	powerDBm int
}

// mayFind lists what is true of a guest whatever its adapters do. An emulated processor
// is often late, and carries about 150 frames a second: 1 Mb/s, but not 5 GHz's slowest rate.
func (m mockTrial) mayFind() []string {
	if m.rateMbps > 1 {
		return []string{"host", "pace"}
	}
	return []string{"host"}
}

func TestMockAdapters(t *testing.T) {
	vmtest.Require(t)
	agent := filepath.Join(build(t, "overhear-agent"), "overhear-agent")
	// Linux 6.12 is the one that leaves a fresh adapter untuned on channel 1.
	trials := map[string][]mockTrial{
		"6.1":  {{channel: 6, phy: drivers.PHY11b, rateMbps: 1, powerDBm: 15}},
		"6.12": {{channel: 1, phy: drivers.PHY11b, rateMbps: 1, powerDBm: 10}, {channel: 36, phy: drivers.PHY11a, rateMbps: 6, powerDBm: 7}},
	}
	vmtest.EachKernel(t, func(t *testing.T, kernel string) {
		t.Parallel()
		vmtest.RequireFor(t, vm.Config{Kernel: kernel})
		v := bootLab(t, lab.Lab{Options: lab.Options{Table: tableOf(lossyThree), Agent: agent, Adapter: "mt76x2u"}, Kernel: kernel})
		for _, trial := range trials[kernel] {
			trial.virtualLab = v
			t.Run(fmt.Sprint("channel ", trial.channel), func(t *testing.T) {
				t.Run("check blames no adapter", trial.checkBlamesNoAdapter)
				t.Run("survey recovers the table", trial.surveyRecoversTheTable)
				t.Run("algorithms deliver over two hops", trial.algorithmsDeliver)
			})
		}
		if kernel == "6.1" {
			t.Run("the lab outlives its medium", v.outlivesItsMocks)
		}
	})
}

func (v *virtualLab) chips(t *testing.T) (states []mt7612u.State) {
	t.Helper()
	report := v.shell(t, "nc "+strings.Replace(lab.MockReport, ":", " ", 1))
	if err := json.Unmarshal([]byte(report), &states); err != nil || len(states) == 0 {
		t.Fatalf("the mocks say %q: %v", report, err)
	}
	return states
}

// expectEmissions has the chips confirm that, since before, each sent with the trial's settings and at just these powers.
func (m mockTrial) expectEmissions(t *testing.T, before []mt7612u.State, powersDBm ...int) (after []mt7612u.State) {
	t.Helper()
	after = m.chips(t)
	want := mt7612u.Emission{Channel: m.channel, RateMbps: m.rateMbps, Access: mt7612u.Access{Slot: 20 * time.Microsecond, AIFSN: 2, CWMin: 15}}
	for node, chip := range after {
		sent := slices.DeleteFunc(slices.Clone(chip.Sent), func(c mt7612u.Count) bool { return slices.Contains(before[node].Sent, c) })
		right := len(sent) == len(powersDBm)
		for _, dBm := range powersDBm {
			want.PowerDBm = float64(dBm)
			right = right && slices.ContainsFunc(sent, func(c mt7612u.Count) bool { return c.Emission == want })
		}
		if !right {
			t.Errorf("chip %d sent %+v, not %+v at %v dBm", node, sent, want, powersDBm)
		}
	}
	return after
}

// check tries again if the pace was low. A busy computer slows a guest now and then, but wrong pacing always would.
func (m mockTrial) check(t *testing.T) *controller.Checkup {
	for attempt := 1; ; attempt++ {
		checkup, err := controller.Check(t.Context(), m.testbed, controller.CheckOptions{PHY: m.phy, RateMbps: m.rateMbps, Channel: m.channel})
		if err != nil {
			t.Fatal(err)
		}
		onlyPace := false
		for _, node := range checkup.Nodes {
			t.Logf("%s", need(json.Marshal(node)))
			for _, finding := range node.Findings {
				if !slices.Contains(m.mayFind(), finding.Check) {
					if onlyPace = finding.Check == "pace" && attempt < 3; !onlyPace {
						t.Fatalf("%s has the false finding %+v", node.Name, finding)
					}
				}
			}
		}
		if !onlyPace {
			return checkup
		}
	}
}

func (m mockTrial) checkBlamesNoAdapter(t *testing.T) {
	const fullPowerDBm = 20
	before := m.chips(t)
	checkup := m.check(t)
	for _, node := range checkup.Nodes {
		if !checkup.Passed || checkup.Tier != "vm" || node.Driver != "mt76x2u" || len(node.HeardBy) != 2 || node.Echo == nil || *node.Echo != "none" {
			t.Errorf("on tier %s, %s is not a healthy mt76x2u that both others hear", checkup.Tier, node.Name)
		}
		// SIFS, two slots of 20 us and 7.5 of backoff. A late guest may leave it unmeasured.
		if node.AccessUS != nil && math.Abs(*node.AccessUS-200) > 150 {
			t.Errorf("the access time of %s was measured as %g us", node.Name, *node.AccessUS)
		}
		if node.PowerStepDB == nil || node.SignalStepDB == nil || *node.SignalStepDB != float64(*node.PowerStepDB) {
			t.Fatalf("the signal of %s does not follow its power", node.Name)
		}
	}
	m.expectEmissions(t, before, fullPowerDBm, fullPowerDBm-*checkup.Nodes[0].PowerStepDB)
}

func (m mockTrial) surveyRecoversTheTable(t *testing.T) {
	const frames, deviations = 225, 4.5
	before, table := m.chips(t), tableOf(lossyThree)
	surveyed, err := controller.Survey(t.Context(), m.testbed, controller.SurveyOptions{
		PHY: m.phy, RatesMbps: []float64{m.rateMbps}, Channel: m.channel, PowersDBm: []int{m.powerDBm}, Frames: frames,
	})
	if err != nil {
		t.Fatal(err)
	}
	if surveyed.Tier != "vm" || len(surveyed.Links) != 6 {
		t.Errorf("got %+v", surveyed)
	}
	for _, link := range surveyed.Links {
		from, _ := table.Lookup(link.From)
		to, _ := table.Lookup(link.To)
		p := table.Sensing(0).P(from, to)
		if math.Abs(link.P-p) > deviations*math.Sqrt(p*(1-p)/frames) {
			t.Errorf("the link from %s to %s has p = %g, and was measured as %g", link.From, link.To, p, link.P)
		}
	}
	m.expectEmissions(t, before, m.powerDBm)
}

func (m mockTrial) algorithmsDeliver(t *testing.T) {
	const seconds = 3
	before := m.chips(t)
	s := newCampaign(t, lossyThree, fmt.Sprintf(`
algorithms: [etx, {name: more, generation: 16}, handoff]
flows: [{from: a, to: c}]
medium: {phy: %s, rate_mbps: %g, link_state: known}
radio: {channel: %d, tx_power_dbm: %d}
warmup: 0s
duration: %ds
repetitions: 1
`, m.phy, m.rateMbps, m.channel, m.powerDBm, seconds)).run(m.testbed)
	s.expectIntact(t, "vm")
	for _, run := range s.Runs {
		t.Logf("%s: %.1f packets/s, with the warnings %q", run.Algorithm, run.ThroughputPPS, run.Warnings)
		if run.Flows[0].Hops != 2 || run.Nodes[1].Transmissions.Data == 0 || len(run.FailedAttempts) > 0 {
			t.Errorf("%s did not cross two hops at the first attempt: %+v", run.ID, run)
		}
	}
	// The driver calibrates once a second, from a second after it was tuned.
	for node, chip := range m.expectEmissions(t, before, m.powerDBm) {
		if rounds := chip.Calibrations - before[node].Calibrations; rounds < len(s.Runs)*(seconds-1) {
			t.Errorf("chip %d was calibrated %d times in %d runs", node, rounds, len(s.Runs))
		}
	}
}

// outlivesItsMocks kills the medium, and so unplugs every adapter.
func (v *virtualLab) outlivesItsMocks(t *testing.T) {
	c := newCampaign(t, lossyThree, strings.NewReplacer("rate_pps: 50", "rate_pps: 10", "link_state", "rate_mbps: 1, link_state").Replace(lasting("2s")))
	c.onProgress = midRun(func() { v.shell(t, "kill -9 $(cat /lab/0.pid)") })
	s := c.run(v.testbed)
	s.expectIntact(t, "vm")
	t.Log(s.Runs[0].FailedAttempts)
	expectText(t, "the failed attempts", s.Runs[0].FailedAttempts, "unplugged")
}
