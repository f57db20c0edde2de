package controller_test

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/labtest"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/pki"
)

// midRun calls f once, when the first sample of a run has come.
func midRun(f func()) func(experiments.Progress) {
	var once sync.Once
	return func(progress experiments.Progress) {
		if progress.Share > 0 {
			once.Do(f)
		}
	}
}

func lasting(duration string) string { return strings.Replace(shortRun, "1s", duration, 1) }

func TestCutManagementLinkLosesNoSample(t *testing.T) {
	t.Parallel()
	tb := labtest.Start(t, tableOf(pair), nil)
	link, c := labtest.LayCable(t, tb, tb.Names()...), newCampaign(t, pair, lasting("6s"))
	// The cut outlasts both the lease and the run.
	c.onProgress = midRun(func() {
		link.Cut(true)
		time.AfterFunc(api.LeaseLife+2*time.Second, func() { link.Cut(false) })
	})
	s := c.run(tb.Path)
	s.expectIntact(t, "lab")

	second, delivered := 0, 0
	for lines := bufio.NewScanner(strings.NewReader(string(need(os.ReadFile(c.path("out", "series", s.Runs[0].ID+".jsonl")))))); lines.Scan(); {
		var sample struct {
			TimeS     int `json:"time_s"`
			Delivered []int
		}
		if second++; json.Unmarshal(lines.Bytes(), &sample) != nil || sample.TimeS != second {
			t.Fatalf("sample %d is %s", second, lines.Text())
		}
		delivered += sample.Delivered[0]
	}
	if run := s.Runs[0]; second != 6 || delivered != run.Flows[0].Delivered || delivered < 280 || len(run.FailedAttempts) != 0 {
		t.Errorf("%d samples with %d packets, for %+v", second, delivered, run)
	}
}

// It is not parallel, since it changes the fleet's timeout.
func TestCampaignFinishesThoughAnAgentStaysDead(t *testing.T) {
	defer func(usual time.Duration) { fleet.SilenceTimeout = usual }(fleet.SilenceTimeout)
	fleet.SilenceTimeout = 2 * time.Second
	tb := labtest.Start(t, tableOf(pair), nil)
	link, c := labtest.LayCable(t, tb, tb.Names()...), newCampaign(t, pair, strings.Replace(lasting("2s"), "repetitions: 1", "repetitions: 20", 1))
	c.onProgress = midRun(func() { link.Cut(true) })
	// Waiting for the agent in each of the 60 tries would take two minutes.
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	s := need(c.try(ctx, tb.Path))
	for _, run := range s.Runs {
		if expectText(t, "the cause", run.Cause, "no answer from 127.0.0.1"); run.Status != "failed" {
			t.Errorf("%s is %s", run.ID, run.Status)
		}
	}
	expectText(t, "the summary", s.Warnings, "Failed runs, which enter no average: 20 of 20")
}

func TestRadioStopsAtTheDeadlineWithNoController(t *testing.T) {
	t.Parallel()
	device := &faultyDevice{}
	tb := labtest.Start(t, tableOf(pair), device.at("a"))
	link, c := labtest.LayCable(t, tb, tb.Names()...), newCampaign(t, pair, lasting("3s"))
	ctx, die := context.WithCancel(t.Context())
	defer die()
	var diedAt time.Time
	c.onProgress = midRun(func() {
		link.Cut(true)
		diedAt = time.Now()
		die()
	})
	_, _ = c.try(ctx, tb.Path)
	time.Sleep(3500 * time.Millisecond)
	// The controller died a second or more into the run.
	if sentFor := time.Unix(0, device.lastSend.Load()).Sub(diedAt); sentFor <= 0 || sentFor > 2100*time.Millisecond || device.open.Load() != 0 {
		t.Errorf("it sent for another %v, and has %d ports open", sentFor, device.open.Load())
	}

	// Another campaign waits for the lease to lapse, with nothing to clear.
	link.Cut(false)
	other := newCampaign(t, pair, shortRun)
	other.run(tb.Path).expectIntact(t, "lab")
	expectText(t, "the notes", other.notes, "has gone silent")
}

func TestTwoControllersCannotShareANode(t *testing.T) {
	t.Parallel()
	tb := labtest.Start(t, tableOf(pair), nil)
	first, second := newCampaign(t, pair, lasting("4s")), newCampaign(t, pair, shortRun)
	refusal := make(chan error, 1)
	first.onProgress = midRun(func() {
		go func() {
			_, err := second.try(t.Context(), tb.Path)
			refusal <- err
		}()
	})
	s := first.run(tb.Path)
	s.expectIntact(t, "lab")
	if expectText(t, "the second controller", <-refusal, "in use by"); len(s.Runs[0].FailedAttempts) != 0 {
		t.Errorf("the first was disturbed: %v", s.Runs[0].FailedAttempts)
	}
	second.run(tb.Path).expectIntact(t, "lab")
}

func TestOnlyItsOwnControllerIsServed(t *testing.T) {
	t.Parallel()
	tb, otherTestbed := labtest.Start(t, tableOf(pair), nil), t.TempDir()
	if err := pki.Init(otherTestbed, []string{"a"}, time.Now()); err != nil {
		t.Fatal(err)
	}
	ofController := func(folder string) *tls.Certificate {
		config := need(pki.ControllerConfig(folder, "a"))
		if config.GetClientCertificate != nil {
			return need(config.GetClientCertificate(&tls.CertificateRequestInfo{}))
		}
		return &config.Certificates[0]
	}
	neighbour := pki.AgentFile(tb.Certificates, "b")
	for name, certificate := range map[string]*tls.Certificate{
		"own controller": ofController(tb.Certificates), "no certificate": {}, "another testbed": ofController(otherTestbed),
		"another agent": new(need(tls.LoadX509KeyPair(neighbour, neighbour))),
	} {
		// The client checks nothing, so that only the server can refuse.
		transport := &http.Transport{TLSClientConfig: &tls.Config{
			InsecureSkipVerify: true, GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return certificate, nil },
		}}
		defer transport.CloseIdleConnections()
		for address, methods := range map[string][]any{
			tb.Nodes[0].Address: {api.Describe, api.Vitals, api.Clock, api.Lease, api.Pull, api.Relay, api.Renew, api.Prepare, api.Start, api.Stop, api.Release},
			tb.Medium:           {air.ConfigureCall, air.BeginCall, air.StatusCall},
		} {
			for _, method := range methods {
				url := fmt.Sprintf("https://%s%s", address, method)
				reply, err := (&http.Client{Transport: transport}).Post(url, "application/json", strings.NewReader("{}"))
				if err == nil {
					_ = reply.Body.Close()
				}
				if (err == nil) != (name == "own controller") {
					t.Errorf("%s calling %s: %v", name, url, err)
				}
			}
		}
	}
}

// The reply is that of the first release's agent to the same request.
func TestPingSaysHowToUpgradeAnAgentOfAnotherLevel(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	certificates := filepath.Join(folder, "certificates")
	_ = need(0, pki.Init(certificates, []string{"a"}, time.Now()))
	config, _, err := pki.AgentConfig(pki.AgentFile(certificates, "a"))
	old := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"node":"a","version":"v0.1.0","apiLevel":1,"algorithms":["etx"],"machine":{"cpus":2,"freeBytes":"12636459008"},"radio":{"tier":"lab"}}`)
	}))
	old.Listener = tls.NewListener(old.Listener, need(config, err))
	old.Start()
	defer old.Close()
	path := filepath.Join(folder, "testbed.yaml")
	_ = need(0, os.WriteFile(path, fmt.Appendf(nil, "certificates: certificates\nnodes: [{name: a, address: %q}]\n", old.Listener.Addr()), 0o600))
	bed := need(controller.Open(path))
	defer bed.Close()
	if answer := need(bed.Ping(t.Context(), nil, false))[0]; answer.Version != "v0.1.0" || !strings.Contains(answer.Problem, "upgrade the agent, with the playbook") {
		t.Errorf("got %+v", answer)
	}
}
