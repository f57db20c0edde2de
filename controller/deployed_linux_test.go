package controller_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/controller/internal/lab"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/drivers/vm/vmtest"
	"github.com/overhear-testbed/overhear/internal/testenv"
)

// spareRelay leads from a to d over b and c. The relay e has no link to d until an event gives it one.
const spareRelay = "from,to,p\na,b,0.9\nb,a,0.9\nb,c,0.8\nc,b,0.8\nc,d,0.8\nd,c,0.8\nb,e,0.8\ne,b,0.8\n"

func bootWithPrograms(t *testing.T, kernel, links string) *virtualLab {
	vmtest.Require(t)
	for _, program := range []string{"/usr/sbin/babeld", "/usr/bin/iperf3", "/usr/bin/python3", "/usr/bin/setpriv"} {
		testenv.Program(t, program)
	}
	programs := t.TempDir()
	if err := errors.Join(os.CopyFS(programs, os.DirFS("../examples/programs")),
		os.WriteFile(filepath.Join(programs, "idle.yaml"), []byte("daemon: [sleep, 987654]"), 0o600),
		os.WriteFile(filepath.Join(programs, "crash.yaml"), []byte("daemon: [sh, -c, 'echo out of luck; exit 3']"), 0o600)); err != nil {
		t.Fatal(err)
	}
	// The agents get only the rights that their service has.
	unprivileged := func(c *vm.Config) {
		const caps = "+net_admin,+net_raw"
		c.Script = "chmod 777 /lab\n" + strings.Replace(c.Script, "GOMAXPROCS=1", "GOMAXPROCS=1 /usr/bin/setpriv --reuid=1000 --regid=1000 --clear-groups --no-new-privs --inh-caps="+caps+" --ambient-caps="+caps, 1)
	}
	return bootLab(t, lab.Lab{Kernel: kernel, BeforeBoot: unprivileged, Options: lab.Options{Table: tableOf(links), Programs: programs, Agent: filepath.Join(build(t, "overhear-agent"), "overhear-agent")}})
}

type sample struct {
	Delivered []int
	Backlog   *int
	NextHops  []struct{ Node, Next string } `json:"next_hops"`
}

func (c *campaign) series(id string) (samples []sample) {
	for line := range strings.Lines(string(need(os.ReadFile(c.path("out", "series", id+".jsonl"))))) {
		var s sample
		if err := json.Unmarshal([]byte(line), &s); err != nil {
			c.tb.Fatal(err)
		}
		samples = append(samples, s)
	}
	return samples
}

func TestDeployedProtocols(t *testing.T) {
	v := bootWithPrograms(t, "6.1", spareRelay)
	t.Run("each delivers over three hops, and recovers from the loss of a relay", v.eachRecovers)
	t.Run("the manual's daemon carries iperf3", v.ownDaemonCarriesIperf)
}

// The protocols' timers are shortened, since their defaults take most of a minute to meet a new neighbour.
func (v *virtualLab) eachRecovers(t *testing.T) {
	c := newCampaign(t, spareRelay, `
algorithms: [etx, handoff, srcr, 80211s, {name: batman-adv, interval: 250}, {name: babel, hello: 0.5}]
flows: [{from: a, to: d, traffic: cbr, rate_pps: 10}]
medium: {rate_mbps: 2}
events: [{at: 3s, down: c}, {at: 3s, link: {from: e, to: d, p: 0.8}}, {at: 3s, link: {from: d, to: e, p: 0.8}}]
warmup: 5s
duration: 18s
repetitions: 1
`)
	s := c.run(v.testbed)
	s.expectIntact(t, "vm")
	for _, run := range s.Runs {
		var delivered []int
		var hopsOfB string
		for _, sample := range c.series(run.ID) {
			delivered = append(delivered, sample.Delivered[0])
			for _, hop := range sample.NextHops {
				if hop.Node == "b" {
					hopsOfB += hop.Next
				}
			}
			if (sample.Backlog == nil) != (run.Kernel != nil) {
				t.Errorf("%s has a backlog of %v", run.ID, sample.Backlog)
			}
		}
		t.Logf("%s delivered %v, and b sent by %q", run.ID, delivered, hopsOfB)
		// 30 packets are offered in the first three seconds, and in the last.
		if end := len(delivered); delivered[0]+delivered[1]+delivered[2] < 15 || delivered[end-1]+delivered[end-2]+delivered[end-3] < 15 {
			t.Errorf("%s delivered %v", run.ID, delivered)
		}
		if k := run.Kernel; k != nil && (k.ConvergedS == nil || k.Nodes[1].Version == "" || k.Nodes[1].Retries == 0 || !strings.HasPrefix(hopsOfB, "c") || !strings.HasSuffix(hopsOfB, "e")) {
			t.Errorf("%s: b sent by %q, and the kernels say %+v", run.ID, hopsOfB, k)
		}
	}
}

func (v *virtualLab) ownDaemonCarriesIperf(t *testing.T) {
	page := string(need(os.ReadFile("../docs/programs.md")))
	for _, name := range []string{"flood.py", "flood.yaml"} {
		expectText(t, "the manual", page, string(need(os.ReadFile("../examples/programs/"+name))))
	}
	_, spec, _ := strings.Cut(page, "topology: {file: links.csv}\n")
	spec, _, _ = strings.Cut(spec, "warmup:")
	c := newCampaign(t, spareRelay, spec+"warmup: 5s\nduration: 6s\nrepetitions: 1\n")
	s := c.run(v.testbed)
	s.expectIntact(t, "vm")
	printed := map[string]bool{}
	for _, row := range s.Comparison {
		printed[row.Algorithm+" "+row.Metric] = row.Mean != nil && *row.Mean > 0
	}
	if !printed["etx iperf3.throughput_kbps"] || !printed["flood iperf3.throughput_kbps"] || !printed["flood flood.route_changes"] || printed["etx flood.route_changes"] {
		t.Errorf("the comparison has %v", printed)
	}
	expectText(t, "the report", string(need(os.ReadFile(c.path("out", "report.html")))), "iperf3 throughput_kbps")
}

// clearlyBestRate is a line on which 5.5 Mb/s carries at least twice as much as any other rate.
var clearlyBestRate = func() (links string) {
	for _, link := range []string{"a,b", "b,a", "b,c", "c,b"} {
		links += fmt.Sprintf("%[1]s,1,0.95\n%[1]s,2,0.8\n%[1]s,5.5,0.8\n%[1]s,11,0.05\n", link)
	}
	return "from,to,rate_mbps,p\n" + links + "a,c,1,0.1\nc,a,1,0.1\n"
}()

func TestKernelUnicast(t *testing.T) {
	v := bootWithPrograms(t, "6.12", clearlyBestRate)
	const look = "iw dev | grep -v txpower; iw phy phy1 info | grep RTS; ip address show wlan1 | grep 'inet '; ip route; lsmod | cut -d' ' -f1"
	asFound := v.shell(t, "iw phy phy1 set rts 1234; ip address add 192.0.2.1/24 brd + dev wlan1; "+look)
	t.Run("etx-unicast agrees with the emulator", v.unicastAgrees)
	t.Run("Linux's Minstrel and ours settle on the same rate", v.minstrelsAgree)
	t.Run("the kernel's counts agree with the medium's", v.countsAgree)
	t.Run("routes that never come are a result", v.neverConverges)
	t.Run("a relay that comes back is used again", v.relayReturns)
	t.Run("a daemon's crash fails the run", func(t *testing.T) {
		run := newCampaign(t, clearlyBestRate, shortKernelRun("{name: program, program: crash}")).run(v.testbed).Runs[0]
		expectText(t, "the cause", run.Cause, `the program crash failed; its last output was "out of luck`)
	})
	t.Run("a killed agent leaves nothing", func(t *testing.T) {
		c := newCampaign(t, clearlyBestRate, shortKernelRun("{name: babel, hello: 0.5, link: ibss}"))
		c.onProgress = midRun(func() { v.shell(t, "kill -9 $(cat /lab/2.pid)") })
		s := c.run(v.testbed)
		s.expectIntact(t, "vm")
		expectText(t, "the failed attempts", s.Runs[0].FailedAttempts, "b: the agent died during the run")
	})
	if now := v.shell(t, look+"; ps | grep -E 'babel[d]|sandbo[x]|98765[4]' || true"); now != asFound {
		t.Errorf("the guest had\n%s\nand now has\n%s", asFound, now)
	}
	t.Run("a missing module is refused", func(t *testing.T) {
		v.shell(t, "rmmod batman_adv")
		_, err := newCampaign(t, clearlyBestRate, shortKernelRun("batman-adv")).try(t.Context(), v.testbed)
		expectText(t, "the error", err, "a, b, c: the kernel module batman-adv is not loaded; set overhear_baselines")
	})
}

func shortKernelRun(algorithm string) string {
	return "algorithms: [" + algorithm + "]\nflows: [{from: a, to: c, traffic: cbr, rate_pps: 20}]\nmedium: {rate_mbps: 2}\nwarmup: 1s\nduration: 3s\nrepetitions: 1\n"
}

func (v *virtualLab) unicastAgrees(t *testing.T) {
	const spec = "algorithms: [etx-unicast]\nflows: [{from: a, to: c}]\nmedium: {rate_mbps: 2, link_state: known}\nwarmup: 2s\nduration: 8s\n"
	var emulatedPPS, emulatedCost float64
	for _, run := range newCampaign(t, clearlyBestRate, spec+"repetitions: 10").run("").Runs {
		emulatedPPS, emulatedCost = emulatedPPS+run.ThroughputPPS/10, emulatedCost+*run.Cost/10
	}
	inRealTime(t, func() string {
		s := newCampaign(t, clearlyBestRate, spec+"repetitions: 1").run(v.testbed)
		s.expectIntact(t, "vm")
		run := s.Runs[0]
		report := fmt.Sprintf("%.1f packets/s at a cost of %.2f on the kernel, and %.1f at %.2f emulated; %q", run.ThroughputPPS, *run.Cost, emulatedPPS, emulatedCost, run.Warnings)
		if t.Log(report); math.Abs(run.ThroughputPPS/emulatedPPS-1) > 0.15 || math.Abs(*run.Cost/emulatedCost-1) > 0.15 {
			return report
		}
		return ""
	})
}

// minstrelsAgree has TShark read the rates of the frames that the receiver heard.
func (v *virtualLab) minstrelsAgree(t *testing.T) {
	for _, testbed := range []string{"", v.testbed} {
		c := newCampaign(t, clearlyBestRate, "algorithms: [srcr]\nflows: [{from: a, to: b, traffic: cbr, rate_pps: 80}]\nmedium: {rate_mbps: 1, link_state: known}\nwarmup: 4s\nduration: 3s\nrepetitions: 1")
		c.capture = true
		id := c.run(testbed).Runs[0].ID
		read := exec.Command(testenv.Program(t, "tshark"), "-n", "-r", c.path("out", "captures", id, "b.pcap"), "-Y", "wlan.fc.retry == 0", "-T", "fields", "-e", "radiotap.datarate")
		rates := strings.Fields(string(need(read.Output())))
		settled := rates[len(rates)*4/7:]
		share := float64(strings.Count(strings.Join(settled, " "), "5.5")) / float64(len(settled))
		if t.Logf("%.0f%% of %d first tries came at 5.5 Mb/s (testbed %q)", 100*share, len(settled), testbed); !(share > 0.6) {
			t.Errorf("the rates were %v", settled)
		}
	}
}

func (v *virtualLab) countsAgree(t *testing.T) {
	s := newCampaign(t, clearlyBestRate, shortKernelRun("{name: 80211s, fixed_rate: true}, {name: batman-adv, version: V, fixed_rate: true}")).run(v.testbed)
	s.expectIntact(t, "vm")
	// The two are read a tenth of a second apart, and the kernel also counts the few frames of 802.11s itself.
	kernel, medium := s.Runs[0].Kernel.Nodes[0], s.Runs[0].Nodes[0].Transmissions.Data
	if tries := kernel.Frames + kernel.Retries; kernel.Retries == 0 || math.Abs(float64(tries)/float64(medium)-1) > 0.25 || kernel.Settings["rates_mbps"] != "2" {
		t.Errorf("the medium counted %d tries, and the kernel has %+v", medium, kernel)
	}
	expectText(t, "the settings", s.Runs[1].Kernel.Nodes[0].Settings, "algorithm:BATMAN_V")
}

func (v *virtualLab) relayReturns(t *testing.T) {
	// Without the weak link from a to c, only the relay can deliver.
	const events = "events: [{at: 0s, down: b}, {at: 0s, link: {from: a, to: c, p: 0}}, {at: 0s, link: {from: c, to: a, p: 0}}, {at: 2s, up: b}]"
	spec := strings.Replace(shortKernelRun("etx-unicast, {name: batman-adv, interval: 100, link: ibss}"), "3s", "8s\n"+events, 1)
	c := newCampaign(t, clearlyBestRate, strings.Replace(spec, "rate_mbps: 2", "rate_mbps: 2, link_state: known", 1))
	for _, run := range c.run(v.testbed).Runs {
		if series := c.series(run.ID); series[1].Delivered[0] > 5 || series[7].Delivered[0] < 10 {
			t.Errorf("%s delivered %+v", run.ID, series)
		}
	}
}

func (v *virtualLab) neverConverges(t *testing.T) {
	s := newCampaign(t, clearlyBestRate, shortKernelRun("{name: program, program: idle, converge: 1s}")).run(v.testbed)
	if run := s.Runs[0]; run.Status != "ok" || run.Kernel.ConvergedS != nil || !run.Flows[0].Starved || run.Drops["no_route"] < 50 || run.Flows[0].Fates.Unaccounted != 0 {
		t.Errorf("%+v", run)
	}
	expectText(t, "the warnings", s.Warnings, "before the kernel's routes had converged")
}
