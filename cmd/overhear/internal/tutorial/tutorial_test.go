//go:build unix

package tutorial

import (
	"bytes"
	"encoding/json"
	"go/format"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/internal/testenv"
)

const modulePath = "github.com/overhear-testbed/overhear"

// A listing is a block of code under a line that holds only its file's name.
var listing = regexp.MustCompile("(?ms)^`([\\w/.-]+)`\n\n```\\w+\n(.*?)^```$")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// module is the reader's folder, outside the checkout.
type module string

func listings(t *testing.T, page string) map[string]string {
	files := map[string]string{}
	for _, found := range listing.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
		name, text := found[1], found[2]
		if files[name] = text; strings.HasSuffix(name, ".go") && string(must(format.Source([]byte(text)))) != text {
			t.Errorf("%s is not as gofmt leaves it", name)
		}
	}
	return files
}

// writeModule writes the released module unchanged, and the present page's files beside it. Linking
// is slow, so both share the released commands. The page's must differ from those only in their import.
func writeModule(t *testing.T) module {
	checkout, folder := must(filepath.Abs("../../../..")), t.TempDir()
	read := func(name string) string { return string(must(os.ReadFile(filepath.Join(checkout, name)))) }
	files := listings(t, "testdata/released.txt")
	for name, text := range listings(t, filepath.Join(checkout, "docs/tutorial.md")) {
		switch released, shared := files[name]; {
		case !shared:
			files[name] = text
		case strings.HasSuffix(strings.ReplaceAll(released, "lab/minhop", "lab/ett"), "\n"+text):
			files[filepath.Join(filepath.Dir(name), "ett.go")] = "package main\n\nimport _ \"example.org/lab/ett\"\n"
		default:
			t.Fatalf("%s differs from the released one in more than its import", name)
		}
	}
	// The checkout's requirements stand in for "go mod tidy", which would need the network.
	files["go.sum"] = read("go.sum")
	files["go.mod"] = strings.Replace(read("go.mod"), modulePath, "example.org/lab", 1) +
		"\nrequire " + modulePath + " v0.0.0\nreplace " + modulePath + " => \"" + checkout + "\"\n"
	for name, text := range files {
		path := filepath.Join(folder, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return module(folder)
}

func (m module) command(line string) *exec.Cmd {
	words := strings.Fields(line)
	command := exec.Command(words[0], words[1:]...)
	command.Dir, command.Env = string(m), append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	return command
}

func (m module) run(t *testing.T, line string) []byte {
	t.Helper()
	command := m.command(line)
	var complaints bytes.Buffer
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", line, err, output, &complaints)
	}
	return output
}

// example is one page's algorithm, whose spec compares it with another.
type example struct {
	algorithm, parameter string
	// costs are the sums of 1/p along each one's path.
	costs map[string]float64
	// gain is its throughput over the other's, from the airtime that each needs for a packet.
	gain float64
}

func (e example) check(t *testing.T, tier string, output []byte) {
	t.Helper()
	var summary struct {
		Tier string
		Runs []struct {
			Algorithm  string
			Cost       float64
			Throughput float64 `json:"throughput_pps"`
		}
	}
	if err := json.Unmarshal(output, &summary); err != nil || summary.Tier != tier || len(summary.Runs) != 2 {
		t.Fatalf("%v: %s", err, output)
	}
	gain := 1.0
	for _, run := range summary.Runs {
		want := e.costs[run.Algorithm]
		if t.Logf("%s: cost %.2f, %.0f packets/s", run.Algorithm, run.Cost, run.Throughput); math.Abs(run.Cost/want-1) > 0.35 {
			t.Errorf("%s sends %.2f frames for a packet, want about %.2f", run.Algorithm, run.Cost, want)
		}
		if run.Algorithm == e.algorithm {
			gain *= run.Throughput
		} else {
			gain /= run.Throughput
		}
	}
	// In real time, throughput depends on the host.
	if tier == "emulated" && !(math.Abs(gain/e.gain-1) < 0.25) {
		t.Errorf("%s delivers %.2f times as much, want about %.2f", e.algorithm, gain, e.gain)
	}
}

func (e example) run(t *testing.T, m module) {
	if listed := m.run(t, "bin/overhear algorithms"); !regexp.MustCompile(`(?s)\b` + e.algorithm + `\b.*` + e.parameter).Match(listed) {
		t.Errorf("%s is not listed: %s", e.algorithm, listed)
	}
	spec := e.algorithm + ".yaml"
	e.check(t, "emulated", m.run(t, "bin/overhear run "+spec+" --json"))
	if story := m.run(t, "bin/overhear trace "+spec+" --packet 0 --run "+e.algorithm); !regexp.MustCompile(`(?s) b +sends a frame.* c +delivers it`).Match(story) {
		t.Errorf("the trace does not lead through b: %s", story)
	}
}

func (e example) runInLab(t *testing.T, m module, table string) {
	lab := m.command("bin/overhear lab up --out lab.yaml --topology " + table)
	if err := lab.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = lab.Process.Signal(os.Interrupt), lab.Wait() }()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if _, err := os.Stat(filepath.Join(string(m), "lab.yaml")); err == nil {
			break
		}
	}
	e.check(t, "lab", m.run(t, "bin/overhear run "+e.algorithm+".yaml --testbed lab.yaml --out results/lab --json"))
}

func TestTutorial(t *testing.T) {
	testenv.Program(t, "go")
	m := writeModule(t)

	t.Run("both are listed and run", func(t *testing.T) {
		t.Parallel()
		m.run(t, "go build -ldflags=-s -o bin/ ./cmd/...")
		ett := example{"ett", "rate_choice", map[string]float64{"etx": 1 / 0.9, "ett": 2 / 0.9}, 4.7 / (2 * 1.3)}
		minhop := example{"minhop", "threshold", map[string]float64{"any-link": 1 / 0.25, "minhop": 2 / 0.95}, 4 / 2.1}
		ett.run(t, m)
		minhop.run(t, m)
		// One lab shows that a user's algorithm reaches the agents. This table has one rate, so its survey is the shorter.
		minhop.runInLab(t, m, "links.csv")
	})
	t.Run("both pass conformance", func(t *testing.T) {
		t.Parallel()
		if output := m.run(t, "go test -vet=off -ldflags=-s -v ./ett ./minhop"); bytes.Count(output, []byte("--- PASS: TestConformance ")) != 2 {
			t.Errorf("the suite did not run for both: %s", output)
		}
	})
}
