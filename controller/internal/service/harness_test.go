package service_test

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/monitor"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/mesh"
)

// optionsVariable makes the test program a server, which a test can then kill.
const optionsVariable = "OVERHEAR_TEST_SERVE"

func TestMain(m *testing.M) {
	// No test should depend on how full this machine's disk is.
	monitor.LowDisk, monitor.BacklogTimeout = 0, time.Second
	if os.Getenv(optionsVariable) == "" {
		m.Run()
		return
	}
	options := controller.ServeOptions{OnReady: func(url, _ string) { fmt.Println(url) }}
	check(json.Unmarshal([]byte(os.Getenv(optionsVariable)), &options.MonitorOptions))
	options.Listen, options.Log = "127.0.0.1:0", slog.New(slog.NewTextHandler(os.Stderr, nil))
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // it ends with the test
		os.Exit(1)
	}()
	check(controller.Serve(context.Background(), options))
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func need[T any](value T, err error) T {
	check(err)
	return value
}

func eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	const timeout = 90 * time.Second
	for deadline := time.Now().Add(timeout); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("waited %v for %s", timeout, what)
		}
	}
}

func expectRefusal(tb testing.TB, err error, status int, text string) {
	tb.Helper()
	if refusal, ok := errors.AsType[*remote.Error](err); !ok || refusal.Status != status || !strings.Contains(refusal.Message, text) {
		tb.Errorf("got %#v, want the status %d with %q", err, status, text)
	}
}

// line links each node with the next, both ways.
func line(p float64, nodes ...string) *mesh.Table {
	var links []mesh.Link
	for i := range mesh.NodeID(len(nodes) - 1) {
		links = append(links, mesh.Link{From: i, To: i + 1, P: p}, mesh.Link{From: i + 1, To: i, P: p})
	}
	return need(mesh.NewTable(nodes, links))
}

// campaign sends 50 packets a second along a line of nodes. Each of changes replaces a key of the spec.
func campaign(nodes []string, changes map[string]any) remote.Submission {
	spec := map[string]any{
		"topology": map[string]any{"file": "links"}, "medium": map[string]any{"link_state": "known"}, "algorithms": []string{"etx"}, "survey_frames": 0,
		"flows":  []any{map[string]any{"from": nodes[0], "to": nodes[len(nodes)-1], "traffic": "cbr", "rate_pps": 50}},
		"warmup": "0s", "duration": "500ms", "repetitions": 1,
	}
	for key, value := range changes {
		spec[key] = value
	}
	return remote.Submission{Spec: string(need(json.Marshal(spec))), Tables: map[string]string{"links": string(need(line(1, nodes...).MarshalJSON()))}}
}

type logBuffer struct {
	mu sync.Mutex
	bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.Buffer.Write(p)
}

func (b *logBuffer) text() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.String()
}

// server is a running service, and its administrator's client.
type server struct {
	*remote.Client
	tb         testing.TB
	options    controller.MonitorOptions
	url, token string
	log        *logBuffer
	stop       func()
}

func newServer(tb testing.TB, options controller.MonitorOptions) *server {
	options.StateDir, options.Every = cmp.Or(options.StateDir, tb.TempDir()), cmp.Or(options.Every, 2*time.Second)
	s := &server{tb: tb, options: options, log: &logBuffer{}, stop: func() {}}
	tb.Cleanup(func() {
		if s.stop(); tb.Failed() {
			tb.Log(s.log.text())
		}
	})
	return s
}

func (s *server) connect(url string) *server {
	if s.url = url; url == "" {
		s.tb.Fatal("the server did not start")
	}
	s.token = strings.TrimSpace(string(need(os.ReadFile(filepath.Join(s.options.StateDir, "admin.token")))))
	s.Client = need(remote.NewClient(url, s.token))
	return s
}

// start serves in this process.
func (s *server) start() *server {
	ctx, cancel := context.WithCancel(context.Background())
	urls, options := make(chan string, 1), s.options
	options.Log = slog.New(slog.NewTextHandler(s.log, nil))
	var serving sync.WaitGroup
	serving.Go(func() {
		defer close(urls)
		err := controller.Serve(ctx, controller.ServeOptions{MonitorOptions: options, Listen: "127.0.0.1:0", OnReady: func(url, _ string) { urls <- url }})
		if !errors.Is(err, context.Canceled) {
			s.tb.Error(err)
		}
	})
	s.stop = func() { cancel(); serving.Wait() }
	return s.connect(<-urls)
}

// spawn serves in a process of its own, which stop kills with SIGKILL.
func (s *server) spawn() *server {
	process := exec.Command(need(os.Executable()))
	process.Env, process.Stderr = append(os.Environ(), optionsVariable+"="+string(need(json.Marshal(s.options)))), s.log
	need(process.StdinPipe())
	urls := bufio.NewScanner(need(process.StdoutPipe()))
	check(process.Start())
	s.stop = func() { _, _ = process.Process.Kill(), process.Wait() }
	urls.Scan()
	return s.connect(urls.Text())
}

func (s *server) submit(sent remote.Submission) int64 {
	s.tb.Helper()
	e, err := s.Submit(s.tb.Context(), sent)
	if err != nil {
		s.tb.Fatal(err)
	}
	return e.ID
}

func (s *server) entry(id int64) remote.Entry { return need(s.Entry(s.tb.Context(), id)) }
func (s *server) status() remote.Status       { return need(s.Status(s.tb.Context())) }

func (s *server) await(id int64, state remote.State) remote.Entry {
	s.tb.Helper()
	var e remote.Entry
	eventually(s.tb, fmt.Sprintf("number %d to be %s", id, state), func() bool {
		e = s.entry(id)
		return e.State == state || e.State.Ended()
	})
	if e.State != state {
		s.tb.Fatalf("got %+v, want it %s", e, state)
	}
	return e
}

func (s *server) awaitReason(id int64, text string) {
	s.tb.Helper()
	eventually(s.tb, fmt.Sprintf("number %d to wait with %q", id, text), func() bool {
		e := s.entry(id)
		return e.State == remote.Waiting && strings.Contains(e.Message, text)
	})
}

func (s *server) awaitTraffic(id int64) {
	s.tb.Helper()
	eventually(s.tb, "traffic", func() bool { return s.entry(id).ThroughputPPS != nil })
}

// problems are the kinds, each with its node if it has one.
func (s *server) problems() string {
	var kinds []string
	for _, p := range s.status().Problems {
		kinds = append(kinds, strings.TrimSpace(p.Kind+" "+p.Node))
	}
	return strings.Join(kinds, ", ")
}

func (s *server) get(path string) string {
	reply := need(s.Open(s.tb.Context(), path, nil))
	defer func() { check(reply.Close()) }()
	return string(need(io.ReadAll(reply)))
}

func (s *server) results(id int64, parts ...string) string {
	return filepath.Join(s.options.StateDir, "results", fmt.Sprint(id), filepath.Join(parts...))
}
