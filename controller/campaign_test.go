package controller_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/mesh"
)

// lossyFive needs three hops from a to d, and has a detour and a weak shortcut.
const lossyFive = `from,to,p
a,b,0.9
b,a,0.8
b,c,0.7
c,b,0.9
c,d,0.85
d,c,0.75
a,c,0.2
c,a,0.15
b,e,0.5
e,b,0.6
e,d,0.6
d,e,0.5
`

const pair = "from,to,p\na,b,1\nb,a,1\n"

// shortRun is one second of etx over the pair.
const shortRun = `
algorithms: [etx]
flows: [{from: a, to: b, traffic: cbr, rate_pps: 50}]
medium: {link_state: known}
warmup: 0s
duration: 1s
repetitions: 1
`

func need[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func tableOf(links string) *mesh.Table {
	table, _, err := mesh.Read("links", strings.NewReader(links))
	return need(table, err)
}

// campaign is a spec, with its link table and results, in a folder of its own.
type campaign struct {
	tb     testing.TB
	folder string
	// onProgress may end the campaign.
	onProgress func(experiments.Progress)
	capture    bool

	mu    sync.Mutex
	notes []string
}

func newCampaign(tb testing.TB, links, spec string) *campaign {
	c := &campaign{tb: tb, folder: tb.TempDir()}
	// A survey takes seconds, and few tests are about it.
	if !strings.Contains(spec, "survey_frames") {
		spec = "survey_frames: 0\n" + spec
	}
	for name, text := range map[string]string{"links.csv": links, "spec.yaml": "topology: {file: links.csv}\n" + spec} {
		if err := os.WriteFile(c.path(name), []byte(text), 0o600); err != nil {
			tb.Fatal(err)
		}
	}
	return c
}

func (c *campaign) path(parts ...string) string {
	return filepath.Join(c.folder, filepath.Join(parts...))
}

// summary is summary.json as an outside script would read it.
type summary struct {
	Tier       string
	Warnings   []string
	Comparison []struct {
		Algorithm, Metric string
		Mean              *float64
		N, Sittings       int
		Versus            struct {
			N         int
			BySitting []struct{ Sitting, N int } `json:"by_sitting"`
		} `json:"versus_baseline"`
	}
	Runs []struct {
		ID, Algorithm, Status, Cause, Ended string
		Repetition, Sitting                 int
		Survey                              string
		Excluded                            []string
		Drops                               map[string]int
		ThroughputPPS                       float64  `json:"throughput_pps"`
		XORShare                            float64  `json:"xor_share"`
		FailedAttempts                      []string `json:"failed_attempts"`
		Warnings                            []string
		Flows                               []struct {
			Offered, Delivered, Corrupt, Duplicates, Hops int
			Fates                                         struct{ Unaccounted int }
			Starved                                       bool
			GoodputKbps                                   float64 `json:"goodput_kbps"`
			MOS                                           *float64
			StallShare                                    *float64 `json:"stall_share"`
			OnTime                                        *float64 `json:"on_time"`
		}
		Energy struct {
			Meter       string
			UsedJ       float64  `json:"used_j"`
			MJPerPacket *float64 `json:"mj_per_packet"`
			LifetimeS   float64  `json:"lifetime_s"`
			FirstEmpty  string   `json:"first_empty"`
			Projected   bool
			Nodes       []struct {
				Name, Meter string
				UsedJ       float64 `json:"used_j"`
			}
		}
		Nodes []struct {
			Name          string
			Transmissions struct{ Data, Control int }
		}
		Cost   *float64
		Kernel *struct {
			ConvergedS *float64 `json:"converged_s"`
			Nodes      []struct {
				Version                 string
				Settings                map[string]string
				Frames, Retries, Failed int
			}
		}
		Programs []struct {
			Node, Role, Version, Log string
			Metrics                  map[string]float64
		}
		Agents []struct {
			Channel      int
			ClockErrorMS float64 `json:"clock_error_ms"`
			Echo         string
			AccessUS     float64 `json:"access_us"`
		}
	}
}

// try runs in the emulator if testbed is "".
func (c *campaign) try(ctx context.Context, testbed string) (*summary, error) {
	options := experiments.Options{Folder: c.path("out"), OnProgress: c.onProgress, Capture: c.capture, Notify: func(note string) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.notes = append(c.notes, note)
	}}
	if testbed != "" {
		agents := need(controller.Open(testbed))
		defer agents.Close()
		options.Runner = agents
	}
	results, err := need(experiments.Load(ctx, c.path("spec.yaml"))).Run(ctx, options)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	if err := results.WriteJSON(&text); err != nil {
		return nil, err
	}
	s := &summary{}
	return s, json.Unmarshal(text.Bytes(), s)
}

func (c *campaign) run(testbed string) *summary {
	c.tb.Helper()
	s, err := c.try(c.tb.Context(), testbed)
	if err != nil {
		c.tb.Fatal(err)
	}
	return s
}

func (s *summary) expectIntact(tb testing.TB, tier string) {
	tb.Helper()
	if s.Tier != tier || len(s.Runs) == 0 {
		tb.Errorf("%d runs of tier %q", len(s.Runs), s.Tier)
	}
	for _, run := range s.Runs {
		if run.Status != "ok" {
			tb.Fatalf("%s failed: %s", run.ID, run.Cause)
		}
		for _, f := range run.Flows {
			if f.Delivered == 0 || f.Corrupt != 0 || f.Duplicates != 0 || f.Fates.Unaccounted != 0 {
				tb.Errorf("%s: %+v", run.ID, f)
			}
		}
	}
}

func expectText(tb testing.TB, what string, got any, want string) {
	tb.Helper()
	if !strings.Contains(fmt.Sprint(got), want) {
		tb.Errorf("%s: got %q, want %q in it", what, fmt.Sprint(got), want)
	}
}
