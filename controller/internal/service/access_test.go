package service_test

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/controller/internal/service"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/pki"
)

func idleServer(t testing.TB) *server {
	bed, _ := startLab(t, line(1, ab...))
	return newServer(t, controller.MonitorOptions{TestbedPath: bed.Path, Every: time.Hour}).start()
}

func (s *server) send(method, path, body string, headers ...string) *http.Response {
	request := need(http.NewRequest(method, s.url+path, strings.NewReader(body)))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	reply := need(http.DefaultTransport.RoundTrip(request))
	check(reply.Body.Close())
	return reply
}

func later(sent remote.Submission) remote.Submission {
	sent.NotBefore = time.Now().Add(time.Hour)
	return sent
}

func TestEveryRouteNeedsAToken(t *testing.T) {
	t.Parallel()
	s := idleServer(t)
	for _, pattern := range service.Patterns() {
		method, path, hasMethod := strings.Cut(strings.NewReplacer("{id}", "1", "{name}", "live.js", "{$}", "").Replace(pattern), " ")
		if !hasMethod {
			method, path = http.MethodDelete, "/anything"
		}
		for _, headers := range [][]string{nil, {"Authorization", "Bearer "}, {"Authorization", "Bearer " + s.token + "x"}, {"Cookie", "overhear_session=" + s.token}} {
			if reply := s.send(method, path, "{}", headers...); reply.StatusCode != http.StatusUnauthorized {
				t.Errorf("%s with %q: %s", pattern, headers, reply.Status)
			}
		}
	}
}

func TestTokensArePerUserAndCanBeRevoked(t *testing.T) {
	t.Parallel()
	s, ctx := idleServer(t), t.Context()
	secrets := []string{s.token}
	as := func(user string, role remote.Role) *remote.Client {
		secrets = append(secrets, need(s.AddToken(ctx, user, role)).Secret)
		return need(remote.NewClient(s.url, secrets[len(secrets)-1]))
	}
	owner, other, viewer := as("owner", remote.User), as("other", remote.User), as("screen", remote.Viewer)
	e := need(owner.Submit(ctx, later(campaign(ab, nil))))
	_, err := other.Cancel(ctx, e.ID)
	expectRefusal(t, err, http.StatusForbidden, "belongs to owner")
	_, err = other.AddToken(ctx, "other", remote.Admin)
	expectRefusal(t, err, http.StatusForbidden, "needs the role admin")
	_, err = viewer.Submit(ctx, campaign(ab, nil))
	expectRefusal(t, err, http.StatusForbidden, "needs the role user")

	form := []string{"Content-Type", "application/x-www-form-urlencoded"}
	cookie := s.send("POST", "/session", url.Values{"token": {secrets[1]}}.Encode(), form...).Cookies()[0]
	session := []string{"Cookie", cookie.Name + "=" + cookie.Value}
	if reply := s.send("GET", "/", "", session...); reply.StatusCode != http.StatusOK || !cookie.HttpOnly || cookie.Value == secrets[1] {
		t.Errorf("%s with %+v", reply.Status, cookie)
	}
	// A page of another site cannot use the session.
	if reply := s.send("POST", "/campaigns/1/cancel", "", append(session, "Sec-Fetch-Site", "same-site")...); reply.StatusCode != http.StatusForbidden {
		t.Error(reply.Status)
	}
	need(s.Revoke(ctx, remote.Revocation{User: "owner"}))
	_, err = owner.Status(ctx)
	expectRefusal(t, err, http.StatusUnauthorized, "revoked")
	if reply := s.send("GET", "/", "", session...); reply.StatusCode != http.StatusUnauthorized || need(viewer.Entry(ctx, e.ID)).State != remote.Waiting {
		t.Error(reply.Status)
	}

	// Removing the file replaces the administrator's token.
	s.stop()
	check(os.Remove(filepath.Join(s.options.StateDir, "admin.token")))
	s.start()
	_, err = need(remote.NewClient(s.url, secrets[0])).Status(ctx)
	if expectRefusal(t, err, http.StatusUnauthorized, "revoked"); len(need(s.Tokens(ctx))) != 3 {
		t.Error("the other tokens are gone")
	}
	kept := s.log.text()
	for _, path := range need(filepath.Glob(filepath.Join(s.options.StateDir, "*.db*"))) {
		content, _ := os.ReadFile(path)
		kept += string(content)
	}
	for _, secret := range append(secrets, cookie.Value) {
		if strings.Contains(kept, secret) {
			t.Error("a secret is in the log or a database")
		}
	}
}

func TestASpecCannotMakeTheServerReadItsFiles(t *testing.T) {
	t.Parallel()
	s := idleServer(t)
	// The server could read this one, and it would do.
	table := filepath.Join(s.options.StateDir, "links.csv")
	check(os.WriteFile(table, []byte("from,to,p\na,b,1\nb,a,1\n"), 0o600))
	for _, path := range []string{table, "links.csv", "../links.csv", filepath.Join(s.options.StateDir, "admin.token"), filepath.Join(s.options.StateDir, "missing")} {
		for _, change := range []map[string]any{{"topology": map[string]string{"file": path}}, {"sweep": map[string]any{"topology.file": []string{"links", path}}}} {
			sent := campaign(ab, change)
			sent.File = filepath.Join(s.options.StateDir, "spec.yaml")
			_, err := s.Submit(t.Context(), sent)
			expectRefusal(t, err, http.StatusBadRequest, "was not sent with the spec")
		}
	}
}

func TestBadRequestsAreRefusedWithTheirCause(t *testing.T) {
	t.Parallel()
	s, ctx := idleServer(t), t.Context()
	for want, change := range map[string]func(*remote.Submission){
		`has no node "z"`:     func(sent *remote.Submission) { *sent = campaign([]string{"a", "z"}, nil) },
		`did you mean "more"`: func(sent *remote.Submission) { *sent = campaign(ab, map[string]any{"algorithms": []string{"moore"}}) },
		"use mac: dcf": func(sent *remote.Submission) {
			*sent = campaign(ab, map[string]any{"medium": map[string]string{"mac": "slotted"}})
		},
		"between -100 and 100":    func(sent *remote.Submission) { sent.Priority = 101 },
		"more than a year":        func(sent *remote.Submission) { sent.NotBefore = time.Now().AddDate(2, 0, 0) },
		"five fields":             func(sent *remote.Submission) { sent.Cron = "nightly" },
		"never due":               func(sent *remote.Submission) { sent.Cron = "0 0 30 2 *" },
		"links:2: p is 7":         func(sent *remote.Submission) { sent.Tables["links"] = "from,to,p\na,b,700\n" },
		"campaign.yaml: the file": func(sent *remote.Submission) { sent.Spec = strings.Repeat("#", 2<<20) },
	} {
		sent := campaign(ab, nil)
		change(&sent)
		_, err := s.Submit(ctx, sent)
		expectRefusal(t, err, http.StatusBadRequest, want)
	}
	_, err := s.Reserve(ctx, remote.Booking{LengthS: 1e9})
	expectRefusal(t, err, http.StatusBadRequest, "7 days")
	_, err = s.Entry(ctx, 7)
	expectRefusal(t, err, http.StatusNotFound, "no number 7")
	if queue := s.status().Queue; len(queue) > 0 {
		t.Errorf("%+v", queue)
	}
}

func TestOnlyLoopbackGoesWithoutTLS(t *testing.T) {
	for _, address := range []string{":0", "0.0.0.0:0", "192.0.2.1:0"} {
		if _, _, err := service.Listen(address, "", ""); err == nil || !strings.Contains(err.Error(), "in the clear") {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func FuzzRequests(f *testing.F) {
	s := idleServer(f)
	paths := []string{"/api/campaigns", "/api/reservations", "/api/drain", "/api/tokens"}
	f.Add(uint8(0), `{"spec":"topology: {file: t}\nalgorithms: [etx]\nflows: [{from: a, to: b}]","tables":{"t":"from,to,p\na,b,1\nb,a,1"},"cron":"TZ=UTC"}`)
	f.Add(uint8(1), `{"nodes":["a"],"channels":[0],"length_s":1e308,"not_before":"0000-01-01T00:00:00Z"}`)
	f.Add(uint8(2), `{"node":"a","reason":"\u0000"}`)
	f.Add(uint8(3), `{"user":"\n","role":"admin"}`)
	f.Fuzz(func(t *testing.T, path uint8, body string) {
		reply := s.send("POST", paths[int(path)%len(paths)], body, "Authorization", "Bearer "+s.token)
		if _, err := s.Status(t.Context()); err != nil || reply.StatusCode >= 500 {
			t.Error(reply.Status, err)
		}
	})
}

func TestHTTPS(t *testing.T) {
	t.Parallel()
	bed, _ := startLab(t, line(1, ab...))
	// Any file with a key and a server's certificate will do.
	options := controller.ServeOptions{Listen: "127.0.0.1:0", TLSCert: pki.AgentFile(bed.Certificates, "a")}
	options.TestbedPath, options.StateDir = bed.Path, t.TempDir()
	ctx, stop := context.WithCancel(t.Context())
	statuses := make(chan int, 1)
	options.OnReady = func(url, _ string) {
		go func() {
			defer stop()
			client := http.Client{Transport: &http.Transport{TLSClientConfig: need(pki.ControllerConfig(bed.Certificates, "a")), DisableKeepAlives: true}}
			reply := need(client.Get(url + "/metrics"))
			check(reply.Body.Close())
			if statuses <- reply.StatusCode; reply.TLS == nil {
				t.Error("it is in the clear")
			}
		}()
	}
	if err := controller.Serve(ctx, options); !errors.Is(err, context.Canceled) || <-statuses != http.StatusUnauthorized {
		t.Error(err)
	}
}
