package controller_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/daemon"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/experiments/emulator"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

// threeLossyHops has no shortcut from a to d.
const threeLossyHops = "from,to,p\na,b,0.8\nb,a,0.8\nb,c,0.7\nc,b,0.7\nc,d,0.8\nd,c,0.8\n"

const tunnelSpec = `
algorithms: [%s]
flows: [{from: a, to: d, traffic: tunnel, reorder: 200ms}]
medium: {link_state: known}
packet_bytes: 1500
warmup: 0s
duration: %s
repetitions: 1
`

var tunnelLabs atomic.Int32

// tunnelRun is a run whose two ends are in namespaces of the test's own.
type tunnelRun struct {
	*campaign
	prefix string
	cancel context.CancelFunc
	// wait returns once the run is over.
	wait func() *summary
}

func startTunnel(t *testing.T, algorithm, duration string, wrap func(string, drivers.Device) drivers.Device) *tunnelRun {
	return startTunnelOn(t, threeLossyHops, fmt.Sprintf(tunnelSpec, algorithm, duration), wrap)
}

func startTunnelOn(t testing.TB, links, spec string, wrap func(string, drivers.Device) drivers.Device) *tunnelRun {
	ip := testenv.Program(t, "ip")
	testenv.Program(t, "ping")
	r := &tunnelRun{campaign: newCampaign(t, links, spec)}
	r.prefix = fmt.Sprintf("overhear-test-%d-%d-", os.Getpid(), tunnelLabs.Add(1))
	if _, err := os.Stat("/dev/net/tun"); err != nil {
		t.Skipf("needs TUN devices: %v", err)
	}
	for _, node := range []string{"a", "d"} {
		if output, err := exec.Command(ip, "netns", "add", r.prefix+node).CombinedOutput(); err != nil {
			t.Skipf("needs root, to make network namespaces: %s", output)
		}
		t.Cleanup(func() { _ = exec.Command(ip, "netns", "delete", r.prefix+node).Run() })
	}
	lab := labtest.Start(t, tableOf(links), wrap, func(node string, c *daemon.Config) { c.TunnelNamespace = r.prefix + node })
	var running sync.WaitGroup
	var s *summary
	var err error
	campaign, cancel := context.WithCancel(t.Context())
	r.cancel = cancel
	running.Go(func() { s, err = r.try(campaign, lab.Path) })
	t.Cleanup(running.Wait)
	r.wait = func() *summary {
		if running.Wait(); err != nil {
			t.Fatal(err)
		}
		s.expectIntact(t, "lab")
		return s
	}
	eventually(t, "an answer through the tunnel", 30*time.Second, func() bool { return r.in("a", "ping -c1 -W0.5 198.18.0.2").Run() == nil })
	return r
}

func (r *tunnelRun) in(node, line string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(r.tb.Context(), time.Minute)
	r.tb.Cleanup(cancel)
	return exec.CommandContext(ctx, "ip", append([]string{"netns", "exec", r.prefix + node}, strings.Fields(line)...)...)
}

func (r *tunnelRun) output(node, line string) []byte {
	r.tb.Helper()
	output, err := r.in(node, line).CombinedOutput()
	if err != nil {
		r.tb.Fatalf("%s: %v: %s", line, err, output)
	}
	return output
}

// ping sends packets as large as the device takes, and expects each back once.
func (r *tunnelRun) ping() {
	output := r.output("a", "ping -c10 -i0.1 -w20 -s1460 -Mdo -p5a 198.18.0.2")
	if !regexp.MustCompile(`, 1\d received, [\d.]+% packet loss`).Match(output) || bytes.Contains(output, []byte("wrong data")) {
		r.tb.Errorf("%s", output)
	}
	r.tb.Logf("%s", regexp.MustCompile(`rtt .*`).Find(output))
}

// fetch has d fetch from a, since only a receiving iperf3 waits for its last byte.
func (r *tunnelRun) fetch(options string) (bytes int64, kbps float64) {
	server := r.in("a", "iperf3 --server --one-off --bind 198.18.0.1")
	if err := server.Start(); err != nil {
		r.tb.Fatal(err)
	}
	defer func() { _, _ = server.Process.Kill(), server.Wait() }()
	eventually(r.tb, "iperf3 to listen", 10*time.Second, func() bool { return len(r.output("a", "ss -Hltn")) > 0 })
	var result struct {
		End struct {
			Received struct {
				Bytes int64
				Rate  float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		}
	}
	output := r.output("d", "iperf3 --client 198.18.0.1 --reverse --json "+options)
	if err := json.Unmarshal(output, &result); err != nil {
		r.tb.Errorf("%v: %s", err, output)
	}
	return result.End.Received.Bytes, result.End.Received.Rate / 1000
}

func (r *tunnelRun) transfer() {
	// Whatever is faster did not cross the hops: b and c alone need 1/0.7 + 1/0.8 frames for a packet.
	const ceiling = 11e3 / 2.68
	bytes, kbps := r.fetch("--bytes 128K --window 32K --length 8K --congestion reno")
	if r.tb.Logf("TCP carried %.0f kb/s", kbps); bytes < 128<<10 || kbps > ceiling {
		r.tb.Errorf("TCP carried %d bytes at %.0f kb/s", bytes, kbps)
	}
}

// BenchmarkTCPBesideLinux sends the kernel's TCP through a lab, and our own through the emulator. Each round adds 30 s of the kernel's.
func BenchmarkTCPBesideLinux(b *testing.B) {
	testenv.Program(b, "iperf3")
	const spec = "algorithms: [%s]\nflows: [{from: a, to: d, traffic: tunnel}]\nmedium: {link_state: known}\npacket_bytes: 1500\nwarmup: 0s\nduration: 1h\nrepetitions: 1\n"
	for name, links := range map[string]string{"1-hop": "from,to,p\na,d,0.8\nd,a,0.8\n", "3-hops": threeLossyHops} {
		for _, algorithm := range []string{"etx", "more"} {
			b.Run(algorithm+"-"+name, func(b *testing.B) {
				ours, linux, r := emulatedTCP(b, tableOf(links), algorithm), 0.0, startTunnelOn(b, links, fmt.Sprintf(spec, algorithm), nil)
				for b.Loop() {
					_, kbps := r.fetch("--time 30 --length 8K --congestion cubic")
					linux += kbps
				}
				linux /= float64(b.N)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(linux, "linux-kb/s")
				if b.ReportMetric(ours/linux, "goodput/linux"); math.Abs(ours/linux-1) > 0.2 {
					b.Errorf("our TCP carried %.0f kb/s, and Linux's %.0f", ours, linux)
				}
			})
		}
	}
}

// emulatedTCP returns the mean goodput from the first node to the last. Who senses whom is drawn
// for each site and moves it by a factor of two, so all runs are at the site that a lab has.
func emulatedTCP(tb testing.TB, table *mesh.Table, name string) (kbps float64) {
	const runs, seconds = 20, 30
	config := medium.Default()
	config.Model, config.Site = phy.SINR, 1
	algorithm, _ := protocol.Lookup(name)
	for seed := range uint64(runs) {
		outcome := need(emulator.Run(tb.Context(), run.Scenario{
			Topology: table, Medium: config, KnownLinks: true, Algorithm: need(algorithm.Configure(nil)), PacketBytes: 1500, Duration: seconds * time.Second, Seed: seed,
			Flows: []run.Flow{{To: []mesh.NodeID{mesh.NodeID(table.Len() - 1)}, Traffic: run.TCP}},
		}, run.Observer{}))
		kbps += float64(outcome.Flows[0].ApplicationBytes) / 125 / seconds / runs
	}
	return kbps
}

// stored is what a tunnel adds to a run's file.
func (r *tunnelRun) stored(id string) (run struct {
	Flows []struct {
		CarriedBytes int64 `json:"carried_bytes"`
	}
	Agents []struct{ Forged, Replayed int64 }
},
) {
	if err := json.Unmarshal(need(os.ReadFile(r.path("out", "runs", id+".json"))), &run); err != nil {
		r.tb.Fatal(err)
	}
	return run
}

// kernelCount reads one of the counters of a namespace.
func (r *tunnelRun) kernelCount(node, counter string) int {
	return need(strconv.Atoi(string(regexp.MustCompile(counter + `\s+(\d+)`).FindSubmatch(r.output(node, "nstat -asz "+counter))[1])))
}

// meddler is a radio that hears, around each data frame, three that its sender never sent.
type meddler struct {
	drivers.Device
	drivers.Port
	waiting [][]byte
	frames  atomic.Int64
}

func (m *meddler) Open(s drivers.Settings) (_ drivers.Port, err error) {
	m.Port, err = m.Device.Open(s)
	return m, err
}

func (m *meddler) Read(event *drivers.Event) error {
	if len(m.waiting) == 0 {
		err := m.Port.Read(event)
		sealed, _ := frame.Unmark(bytes.Clone(event.Frame))
		header, _, ok := frame.Open(sealed)
		if err != nil || !ok || event.Echo || header.Type != frame.Data {
			return err
		}
		genuine, changed, otherKey := bytes.Clone(event.Frame), bytes.Clone(sealed), bytes.Clone(sealed)
		changed[len(changed)-frame.TagBytes-1] ^= 1
		frame.Seal(changed, header)
		header.Seq += 1000
		frame.NewGuard(make([]byte, frame.KeyBytes)).Seal(otherKey, header)
		m.waiting = [][]byte{changed, otherKey, genuine, sealed}
		m.frames.Add(1)
	}
	*event, m.waiting = drivers.Event{Frame: m.waiting[0]}, m.waiting[1:]
	return nil
}

// The runs wait for the clock, not for a processor, so they all go at once whatever -parallel says.
func TestTunnel(t *testing.T) {
	t.Parallel()
	var all sync.WaitGroup
	defer all.Wait()
	for _, algorithm := range []string{"etx", "{name: more, flush: 10ms}", "{name: credit, flush: 10ms}"} {
		all.Go(func() {
			t.Run("ping and TCP over "+algorithm, func(t *testing.T) {
				testenv.Program(t, "iperf3")
				r := startTunnel(t, algorithm, "90s", nil)
				r.ping()
				r.transfer()
				r.cancel()
				eventually(t, "the device to go with the run", 10*time.Second, func() bool { return !bytes.Contains(r.output("a", "ip link"), []byte("overhear-t0")) })
			})
		})
	}
	all.Go(func() { t.Run("forged and replayed frames never reach the device", testMeddling) })
}

func testMeddling(t *testing.T) {
	radio := &meddler{}
	r := startTunnel(t, "etx", "6s", func(node string, d drivers.Device) drivers.Device {
		if node != "d" {
			return d
		}
		radio.Device = d
		return radio
	})
	r.ping()
	run, frames := r.stored(r.wait().Runs[0].ID), radio.frames.Load()
	if d := run.Agents[3]; frames < 10 || d.Forged != 2*frames || d.Replayed != frames || run.Agents[0].Forged != 0 {
		t.Errorf("%d frames were each forged twice and replayed once, but the agents counted %+v", frames, run.Agents)
	}
	if carried := run.Flows[0].CarriedBytes; carried < 10*1488 {
		t.Errorf("the results have %d bytes, but ping sent ten packets of 1488", carried)
	}
	if sent, came := r.kernelCount("a", "IcmpOutEchos"), r.kernelCount("d", "IcmpInMsgs"); came > sent || r.kernelCount("d", "IcmpInErrors") > 0 {
		t.Errorf("%d requests were sent and %d came, or a damaged one did", sent, came)
	}
}

func TestTunnelIsRefusedWhereItWouldMeasureNothing(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, threeLossyHops, fmt.Sprintf(tunnelSpec, "etx", "1s"))
	_, err := c.try(t.Context(), "")
	expectText(t, "the emulator", err, ":8: traffic: tunnel carries the packets of real programs")
	s := c.run(labtest.Start(t, tableOf(threeLossyHops), nil).Path)
	expectText(t, "a lab without namespaces", s.Runs[0].Cause, "start the lab with --netns")
}
