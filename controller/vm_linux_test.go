package controller_test

import (
	"context"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/lab"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/drivers/vm/vmtest"
	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

// virtualLab is the lossy five on the kernel's own 802.11 stack. In the guest,
// node a has phy0 and the files /lab/1.*, and the medium has /lab/0.*.
type virtualLab struct {
	testbed string
	guest   *vm.Guest
}

func startVirtualLab(t *testing.T) *virtualLab {
	vmtest.Require(t)
	return bootLab(t, lab.Lab{Options: lab.Options{Table: tableOf(lossyFive), Agent: filepath.Join(build(t, "overhear-agent"), "overhear-agent")}})
}

// bootLab starts a lab in a guest that stops with the test.
func bootLab(t *testing.T, started lab.Lab) *virtualLab {
	v := &virtualLab{testbed: filepath.Join(t.TempDir(), "vm.yaml")}
	guests := make(chan *vm.Guest, 1)
	started.TestbedPath, started.VM = v.testbed, true
	started.Notify, started.OnGuest = func(message string) { t.Log(message) }, func(guest *vm.Guest) { guests <- guest }
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	ctx, failed := context.WithCancel(t.Context())
	running.Go(func() {
		defer failed()
		if err := started.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	eventually(t, "the testbed file", 10*time.Minute, func() bool { return exists(v.testbed)() || ctx.Err() != nil })
	if ctx.Err() != nil {
		t.FailNow()
	}
	v.guest = <-guests
	return v
}

func (v *virtualLab) shell(t *testing.T, script string) string {
	output, err := v.guest.Exec(t.Context(), script)
	if err != nil {
		t.Errorf("%s: %v: %s", script, err, output)
	}
	return output
}

func TestVirtualMachine(t *testing.T) {
	v := startVirtualLab(t)
	asFound := v.shell(t, "iw dev | grep -v txpower")
	t.Run("check passes", v.checkPasses)
	t.Run("survey finds every link", v.surveyFindsEveryLink)
	t.Run("probed routes cross three hops, with the settings asked for", v.probedRoutesDeliver)
	t.Run("every algorithm delivers", v.everyAlgorithmDelivers)
	t.Run("multicast reaches every receiver", func(t *testing.T) { newCampaign(t, lossyFive, multicastSpec).run(v.testbed).expectIntact(t, "vm") })
	for name, c := range map[string]struct{ pidFile, cause string }{
		"the run fails if the medium dies": {"/lab/0.pid", "medium died during the run"},
		"the run fails if an agent dies":   {"/lab/2.pid", "b: the agent died during the run"},
	} {
		t.Run(name, func(t *testing.T) {
			campaign := newCampaign(t, lossyFive, strings.Replace(lasting("4s"), "rate_pps: 50", "rate_pps: 10", 1))
			campaign.onProgress = midRun(func() { v.shell(t, "kill -9 $(cat "+c.pidFile+")") })
			s := campaign.run(v.testbed)
			s.expectIntact(t, "vm")
			expectText(t, "the failed attempts", s.Runs[0].FailedAttempts, c.cause)
		})
	}
	if now := v.shell(t, "iw dev | grep -v txpower"); now != asFound {
		t.Errorf("the radios were\n%s\nand are now\n%s", asFound, now)
	}
}

func (v *virtualLab) checkPasses(t *testing.T) {
	checkup, err := controller.Check(t.Context(), v.testbed, controller.CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for _, node := range checkup.Nodes {
		if !checkup.Passed || checkup.Tier != "vm" || node.Driver != "mac80211_hwsim" || len(node.HeardBy) == 0 || node.Acks == nil || !*node.Acks || node.Retries == nil || !*node.Retries {
			t.Errorf("on tier %s: %+v", checkup.Tier, node)
		}
	}
}

func (v *virtualLab) surveyFindsEveryLink(t *testing.T) {
	// With 2,000 frames, 0.05 is at least 4.4 standard deviations.
	out := filepath.Join(t.TempDir(), "survey.csv")
	if _, err := controller.Survey(t.Context(), v.testbed, controller.SurveyOptions{Out: out, Frames: 2000}); err != nil {
		t.Fatal(err)
	}
	surveyed, _, err := mesh.ReadFile(out)
	found, truth := need(surveyed, err).Sensing(0), tableOf(lossyFive).Sensing(0)
	var worst float64
	for from := range mesh.NodeID(truth.Len()) {
		for to := range mesh.NodeID(truth.Len()) {
			got, want := found.P(from, to), truth.P(from, to)
			if worst = max(worst, math.Abs(got-want)); math.Abs(got-want) > 0.05 || (got == 0) != (want == 0) {
				t.Errorf("the link from %d to %d has p = %g, and was measured as %g", from, to, want, got)
			}
		}
	}
	t.Logf("the largest error is %.3f", worst)
}

func (v *virtualLab) everyAlgorithmDelivers(t *testing.T) {
	s := newCampaign(t, lossyFive, everyAlgorithm(drivers.VM)+`
flows: [{from: a, to: d}]
medium: {rate_mbps: 2, link_state: known}
warmup: 0s
duration: 4s
repetitions: 1
`).run(v.testbed)
	s.expectIntact(t, "vm")
	for _, run := range s.Runs {
		t.Logf("%s: %.1f packets/s", run.Algorithm, run.ThroughputPPS)
	}
}

func (v *virtualLab) probedRoutesDeliver(t *testing.T) {
	c := newCampaign(t, lossyFive, `
algorithms: [etx, {name: more, generation: 16}]
flows: [{from: a, to: d}]
medium: {rate_mbps: 2}
radio: {channel: 11, tx_power_dbm: 7}
warmup: 8s
duration: 8s
repetitions: 1
`)
	var during string
	c.capture, c.onProgress = true, midRun(func() { during = v.shell(t, "iw dev overhear1 info") })
	s := c.run(v.testbed)
	s.expectIntact(t, "vm")
	for _, want := range []string{"type monitor", "channel 11 (2462 MHz)", "txpower 7.00 dBm"} {
		expectText(t, "iw", during, want)
	}
	for _, run := range s.Runs {
		t.Logf("%s: %.1f packets/s", run.Algorithm, run.ThroughputPPS)
		if run.Flows[0].Hops != 3 || run.Nodes[1].Transmissions.Data == 0 {
			t.Errorf("%s did not cross three hops: %+v", run.ID, run)
		}
	}
	expectReadableCaptures(t, c, len(s.Runs), "2")
}

// expectReadableCaptures has TShark read every node's frames in every run.
func expectReadableCaptures(t *testing.T, c *campaign, runs int, rateMbps string) {
	paths := need(filepath.Glob(c.path("out", "captures", "*", "*.pcap")))
	if len(paths) != runs*5 {
		t.Errorf("the captures are %v", paths)
	}
	for _, path := range paths {
		read := exec.Command(testenv.Program(t, "tshark"), "-n", "-r", path, "-T", "fields", "-e", "radiotap.datarate", "-e", "llc.type", "-e", "_ws.malformed")
		frames := slices.Collect(strings.Lines(string(need(read.Output()))))
		if count := len(frames); count < 20 || !slices.Equal(slices.Compact(frames), []string{rateMbps + "\t0x88b5\t\n"}) {
			t.Errorf("%s has %d frames, of which the first kinds are %.200q", path, count, slices.Compact(frames)[:min(count, 5)])
		}
	}
}

func TestEmulatorWritesCapturesToo(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, lossyFive, "algorithms: [etx, more]\nflows: [{from: a, to: d}]\nmedium: {phy: 11n, rate_mbps: 19.5}\nwarmup: 2s\nduration: 1s\nrepetitions: 1")
	c.capture = true
	c.run("").expectIntact(t, "emulated")
	expectReadableCaptures(t, c, 2, "19.5")
}
