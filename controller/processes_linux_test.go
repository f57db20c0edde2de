package controller_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/internal/testenv"
)

// build compiles commands as "make" does, and returns their folder.
func build(tb testing.TB, commands ...string) string {
	tb.Helper()
	folder := tb.TempDir()
	compile := exec.CommandContext(tb.Context(), testenv.Program(tb, "go"), "build", "-trimpath", "-ldflags=-s -w", "-o", folder)
	for _, command := range commands {
		compile.Args = append(compile.Args, "../cmd/"+command)
	}
	compile.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := compile.CombinedOutput(); err != nil {
		tb.Fatalf("%v: %s", err, output)
	}
	return folder
}

func eventually(tb testing.TB, what string, timeout time.Duration, holds func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(timeout); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("waited %v for %s", timeout, what)
		}
	}
}

func exists(path string) func() bool {
	return func() bool { _, err := os.Stat(path); return err == nil }
}

// runningLab is "overhear lab up" in a process of its own.
type runningLab struct {
	*exec.Cmd
	programs, testbed string
	mu                sync.Mutex
	agents            map[string]int // process ids by node
}

func startLab(tb testing.TB, links string, flags ...string) *runningLab {
	c := newCampaign(tb, links, "")
	l := &runningLab{programs: build(tb, "overhear", "overhear-agent"), testbed: c.path("lab.yaml"), agents: map[string]int{}}
	l.Cmd = exec.Command(filepath.Join(l.programs, "overhear"), "lab", "up", "--topology", c.path("links.csv"), "--out", l.testbed)
	l.Args = append(l.Args, flags...)
	// What a killed lab leaves then goes with the test. A socket's path must be short.
	scratch := need(os.MkdirTemp("", "lab")) //nolint:usetesting // as above
	l.Env = append(os.Environ(), "TMPDIR="+scratch)
	lines := bufio.NewScanner(need(l.StderrPipe()))
	if err := l.Start(); err != nil {
		tb.Fatal(err)
	}
	go func() {
		for announcement := regexp.MustCompile(`^(\S+) is process (\d+)`); lines.Scan(); {
			if found := announcement.FindStringSubmatch(lines.Text()); found != nil {
				l.mu.Lock()
				l.agents[found[1]] = need(strconv.Atoi(found[2]))
				l.mu.Unlock()
			}
		}
	}()
	tb.Cleanup(func() {
		_, _, _ = l.Process.Signal(os.Interrupt), l.Wait(), os.RemoveAll(scratch)
	})
	eventually(tb, "the testbed file", time.Minute, exists(l.testbed))
	return l
}

func (l *runningLab) agent(node string) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.agents[node]
}

func gone(pid int) func() bool {
	return func() bool {
		// With no init to reap it, an orphan stays a zombie.
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		return err != nil || strings.Contains(string(stat), ") Z ")
	}
}

func TestLabOfProcesses(t *testing.T) {
	l := startLab(t, pair)

	t.Run("a killed agent marks the run, and the campaign finishes", func(t *testing.T) {
		c := newCampaign(t, pair, lasting("3s"))
		c.onProgress = midRun(func() { _ = syscall.Kill(l.agent("b"), syscall.SIGKILL) })
		s := c.run(l.testbed)
		s.expectIntact(t, "lab")
		expectText(t, "the failed attempts", s.Runs[0].FailedAttempts, "[b: the agent died during the run")
	})

	t.Run("a killed controller resumes at once", func(t *testing.T) {
		c := newCampaign(t, pair, strings.Replace(lasting("2s"), "repetitions: 1", "repetitions: 2", 1))
		run := func(ctx context.Context) *exec.Cmd {
			return exec.CommandContext(ctx, filepath.Join(l.programs, "overhear"), "run", c.path("spec.yaml"), "--testbed", l.testbed, "--out", c.path("out"))
		}
		doomed, kill := context.WithCancel(t.Context())
		defer kill()
		first := run(doomed)
		_ = first.Start()
		eventually(t, "the first run", time.Minute, exists(c.path("out", "runs", "etx_r000.json")))
		time.Sleep(time.Second)
		kill()
		_ = first.Wait()

		output, err := run(t.Context()).CombinedOutput()
		if err != nil || strings.Contains(string(output), "waiting") {
			t.Errorf("%v: %s", err, output)
		}
		expectText(t, "the output", string(output), "1 of 2 runs are already finished")
		expectText(t, "the output", string(output), "(lab): 2 repetitions, 2 of 2 runs ok")
	})

	t.Run("a survey is a topology for a run", func(t *testing.T) {
		c := newCampaign(t, pair, shortRun)
		for _, step := range []struct{ args, want string }{
			{"check", "lab"},
			{"survey --frames 100 --out links.csv", "links.svg"},
			{"run spec.yaml --out out --pcap", "1 of 1 run ok"},
		} {
			command := exec.Command(filepath.Join(l.programs, "overhear"), append(strings.Fields(step.args), "--testbed", l.testbed)...)
			command.Dir = c.folder
			if output, err := command.CombinedOutput(); err != nil || !strings.Contains(string(output), step.want) {
				t.Fatalf("%s: %v: %s", step.args, err, output)
			}
		}
		output := need(exec.Command(filepath.Join(l.programs, "overhear"), "inspect", "--json", c.path("out", "captures", "etx_r000", "b.pcap")).Output())
		expectText(t, "inspect", string(output), `"malformed": 0`)
		expectText(t, "inspect", string(output), `"02:00:00:00:00:01"`)
	})

	t.Run("Ctrl-C leaves nothing", func(t *testing.T) {
		_, _ = l.Process.Signal(os.Interrupt), l.Wait()
		if _, err := os.Stat(l.testbed); l.ProcessState.ExitCode() != 130 || !errors.Is(err, fs.ErrNotExist) || !gone(l.agent("a"))() || !gone(l.agent("b"))() {
			t.Errorf("the lab ended with %v, and left its file (%v) or an agent", l.ProcessState, err)
		}
	})
}

func TestAgentsDoNotOutliveAKilledLab(t *testing.T) {
	l := startLab(t, pair)
	_ = l.Process.Kill()
	eventually(t, "the agents to exit", 10*time.Second, func() bool { return gone(l.agent("a"))() && gone(l.agent("b"))() })
}
