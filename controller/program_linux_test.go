package controller_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/agent/daemon"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/testenv"
)

const programSpec = `
algorithms: [%s]
flows: [{from: a, to: b, traffic: program, %s}]
medium: {rate_mbps: 2, link_state: known}
warmup: 0s
duration: %s
repetitions: %d
`

// labWithPrograms returns the testbed file of a pair of nodes that have these files installed, and their folder.
func labWithPrograms(t *testing.T, files map[string]string) (testbed, folder string) {
	if err := exec.Command(testenv.Program(t, "unshare"), "-Urnpfm", "sh", "-c", ": <>/dev/net/tun").Run(); err != nil {
		t.Skipf("needs user namespaces, and /dev/net/tun: %v", err)
	}
	folder = t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return labtest.Start(t, tableOf(pair), nil, func(_ string, c *daemon.Config) { c.Programs = folder }).Path, folder
}

func TestIperfsThroughputStandsBesideEachAlgorithm(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "iperf3")
	testbed, _ := labWithPrograms(t, nil)
	c := newCampaign(t, pair, fmt.Sprintf(programSpec, "etx, etx-unicast", "program: iperf3, parameters: {streams: 2}", "4s", 2))
	s := c.run(testbed)
	s.expectIntact(t, "lab")
	for _, run := range s.Runs {
		// TCP's payload is 936 bytes of a full packet. The last ones may still wait for their turn.
		// iperf3 measures from when it has connected, which can take a second.
		sink, measured := run.Programs[1], struct {
			End struct {
				Received struct{ Seconds float64 } `json:"sum_received"`
			}
		}{}
		if err := json.Unmarshal([]byte(sink.Log), &measured); err != nil {
			t.Fatalf("%v: %s", err, sink.Log)
		}
		carriedKbps := float64(run.Flows[0].Delivered) * 936 * 8 / measured.End.Received.Seconds / 1000
		if got := sink.Metrics["throughput_kbps"]; sink.Node != "b" || !strings.HasPrefix(sink.Version, "iperf 3") || got < 0.7*carriedKbps || got > 1.3*carriedKbps {
			t.Errorf("%s carried %.0f kb/s, and has %+v", run.ID, carriedKbps, sink)
		}
	}
	paired := 0
	for _, row := range s.Comparison {
		if row.Metric == "iperf3.throughput_kbps" {
			paired += row.Versus.N
		}
	}
	if paired != 4 {
		t.Errorf("two algorithms have %d pairs", paired)
	}
	expectText(t, "the report", string(need(os.ReadFile(c.path("out", "report.html")))), "iperf3 throughput_kbps")
}

func TestAProgramGetsTextAndNoRightsAndDiesWithTheRun(t *testing.T) {
	t.Parallel()
	testbed, folder := labWithPrograms(t, map[string]string{
		"look.yaml": "source: [sh, '{folder}/look.sh', '{count}', '{peer}']\nparameters: {a: , b: , key: , count: {type: integer, default: 7}}",
		"look.sh": `echo "<$OVERHEAR_PARAM_A> <$OVERHEAR_PARAM_B> $OVERHEAR_NODE to $2"
			grep -E 'CapEff|NoNewPrivs' /proc/self/status
			test -s "$OVERHEAR_PARAM_KEY" || echo no key
			touch /tmp/programs/mark || echo read-only
			touch /tmp/mark && echo scratch
			setsid sh -c 'trap "" TERM; sleep 987654' &
			echo "{\"count\": $1}"`,
	})
	if err := os.Chmod(folder, 0o777); err != nil {
		t.Fatal(err)
	}
	key := need(filepath.Glob(filepath.Join(filepath.Dir(testbed), "certificates", "*", "a.pem")))[0]
	s := newCampaign(t, pair, fmt.Sprintf(programSpec, "etx", "program: look, parameters: {a: '; echo injected $(id)', b: ../x, key: '"+key+"'}", "1s", 1)).run(testbed)
	if run := s.Runs[0]; run.Status != "ok" || len(run.Programs) != 1 || run.Programs[0].Metrics["count"] != 7 {
		t.Fatalf("%+v", run)
	}
	for _, want := range []string{"<; echo injected $(id)> <../x> a to 198.18.0.2\n", "CapEff:\t0000000000000000\n", "NoNewPrivs:\t1\n", "no key\n", "read-only\n", "scratch\n"} {
		expectText(t, "the log", s.Runs[0].Programs[0].Log, want)
	}
	for _, path := range need(filepath.Glob("/proc/*/cmdline")) {
		if words, _ := os.ReadFile(path); string(words) == "sleep\x00987654\x00" {
			t.Errorf("%s outlived the run", path)
		}
	}
}

func TestAProgramsCrashFailsTheRunWithItsLastOutput(t *testing.T) {
	t.Parallel()
	testbed, _ := labWithPrograms(t, map[string]string{"crash.yaml": "source: [sh, -c, 'echo starting; echo out of luck >&2; exit 3']"})
	run := newCampaign(t, pair, fmt.Sprintf(programSpec, "etx", "program: crash", "30s", 1)).run(testbed).Runs[0]
	for _, want := range []string{"a: the source of the program crash failed", "out of luck", "exit status 3"} {
		expectText(t, "the cause", run.Cause, want)
	}
}

func TestWhatANodeCannotRunIsRefusedBeforeTheCampaign(t *testing.T) {
	t.Parallel()
	testbed, _ := labWithPrograms(t, map[string]string{
		"absent.yaml": "source: [no-such-program]",
		"broken.yaml": "source: [true]\nparams: {}",
		"count.yaml":  "source: [echo, '{count}']\nparameters: {count: {type: integer, default: 1, max: 9}}",
	})
	for _, c := range []struct{ algorithm, program, want string }{
		{"etx", "program: ../x", `a, b: no program "../x" is installed`},
		{"etx", "program: absent", `a: the program absent: "no-such-program" cannot be run`},
		{"etx", "program: broken", `broken.yaml:2:1: unknown key "params"`},
		{"etx", "program: babel", "babel is no application"},
		{"etx", "program: count, parameters: {count: '; reboot'}", `its parameter count is "; reboot", but must be a number`},
		{"etx", "program: count, parameters: {cont: 1}", `no parameter "cont"; its manifest declares count`},
		{"babel", "program: count", "a: algorithm babel: Linux forwards for it"},
	} {
		campaign := newCampaign(t, pair, fmt.Sprintf(programSpec, c.algorithm, c.program, "1s", 1))
		_, err := campaign.try(t.Context(), testbed)
		if expectText(t, c.program, err, c.want); !errors.As(err, new(*experiments.InputError)) || exists(campaign.path("out", "runs"))() {
			t.Errorf("%s was not refused as bad input, before any run: %v", c.program, err)
		}
	}
}
