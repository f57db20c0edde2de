package pki

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/testenv"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func newTestbed(tb testing.TB, made time.Time, nodes ...string) string {
	dir := filepath.Join(tb.TempDir(), "certificates")
	check(Init(dir, nodes, made))
	return dir
}

// serve answers "served" to whoever the agent's side admits.
func serve(t *testing.T, file string) string {
	t.Helper()
	config, _, err := AgentConfig(file)
	check(err)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "served") }))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.Listener = tls.NewListener(server.Listener, config)
	server.Start()
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func call(address string, config *tls.Config) error {
	client := http.Client{Transport: &http.Transport{TLSClientConfig: config, DisableKeepAlives: true}}
	response, err := client.Get("https://" + address)
	if err != nil {
		return Explain(err)
	}
	return response.Body.Close()
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestOnlyTheTestbedsControllerIsAdmitted(t *testing.T) {
	ours, theirs := newTestbed(t, time.Now(), "a", "controller"), newTestbed(t, time.Now(), "a")
	address := serve(t, AgentFile(ours, "a"))
	presenting := func(files ...string) *tls.Config {
		config := &tls.Config{InsecureSkipVerify: true}
		for _, file := range files {
			config.Certificates = append(config.Certificates, must(tls.LoadX509KeyPair(file, file)))
		}
		return config
	}
	if err := errors.Join(call(address, must(ControllerConfig(ours, "a"))), call(address, presenting(controllerFile(ours)))); err != nil {
		t.Fatal(err)
	}
	old := presenting(controllerFile(ours))
	old.MaxVersion = tls.VersionTLS12
	for who, config := range map[string]*tls.Config{
		"no certificate":          presenting(),
		"another testbed":         presenting(controllerFile(theirs)),
		"the agent itself":        presenting(AgentFile(ours, "a")),
		"a node named controller": presenting(AgentFile(ours, "controller")),
		"the authority":           presenting(authorityFile(ours)),
		"TLS 1.2":                 old,
	} {
		if call(address, config) == nil {
			t.Errorf("%s was served", who)
		}
	}
}

func TestTheControllerSaysWhoAnswered(t *testing.T) {
	ours, theirs := newTestbed(t, time.Now(), "pi-03", "pi-07"), newTestbed(t, time.Now(), "pi-07")
	config := must(ControllerConfig(ours, "pi-07"))
	wantError(t, call(serve(t, AgentFile(ours, "pi-03")), config), "this is pi-03, not pi-07")
	wantError(t, call(serve(t, AgentFile(theirs, "pi-07")), config), "belongs to another testbed")
	plain := httptest.NewServer(http.NotFoundHandler())
	defer plain.Close()
	wantError(t, call(plain.Listener.Addr().String(), config), "not an overhear agent")
	if Explain(io.EOF) != io.EOF || Explain(nil) != nil { //nolint:errorlint // it must be the very error
		t.Error("Explain changed an error that is not of TLS")
	}
}

func TestRenewalNeedsNoRestart(t *testing.T) {
	dir := newTestbed(t, time.Date(2001, 2, 3, 12, 0, 0, 0, time.UTC), "a")
	onNode := filepath.Join(t.TempDir(), "agent.pem")
	check(os.WriteFile(onNode, must(os.ReadFile(AgentFile(dir, "a"))), 0o600))
	address := serve(t, onNode)
	_, err := ControllerConfig(dir, "a")
	wantError(t, err, "the controller's certificate expired on 2004-02-03; run overhear init --renew")
	stale := must(load(controllerFile(dir))).forTLS()
	wantError(t, call(address, &tls.Config{InsecureSkipVerify: true, Certificates: []tls.Certificate{*stale}}), "its clock is wrong")

	check(Renew(dir, []string{"a"}, time.Now()))
	config := must(ControllerConfig(dir, "a"))
	wantError(t, call(address, config), "its certificate expired on 2004-02-03; run overhear init --renew")
	renewed := must(os.ReadFile(AgentFile(dir, "a")))
	for _, content := range [][]byte{renewed, renewed[:len(renewed)/2]} {
		check(os.WriteFile(onNode, content, 0o600))
		if err := call(address, config); err != nil {
			t.Errorf("with %d of the file's %d bytes: %v", len(content), len(renewed), err)
		}
	}
}

func TestABoardThatBootsIn1970AdmitsTheController(t *testing.T) {
	dir := newTestbed(t, time.Now(), "a")
	agent := must(load(AgentFile(dir, "a")))
	state := tls.ConnectionState{PeerCertificates: []*x509.Certificate{must(load(controllerFile(dir))).own}}
	if err := agent.verifyPeer(state, x509.ExtKeyUsageClientAuth, time.Unix(5, 0)); err != nil {
		t.Error(err)
	}
	wantError(t, agent.verifyPeer(state, x509.ExtKeyUsageClientAuth, time.Date(1901, 12, 13, 21, 0, 0, 0, time.UTC)), "not yet valid")
}

func TestInitOnlyAdds(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "certificates")
	var racing errgroup.Group
	for range 4 {
		racing.Go(func() error { return Init(dir, []string{"a"}, time.Now()) })
	}
	check(racing.Wait())
	files := []string{authorityFile(dir), controllerFile(dir), AgentFile(dir, "a")}
	before := map[string][]byte{}
	for _, file := range files {
		before[file] = must(os.ReadFile(file))
	}
	check(Init(dir, []string{"a", "b"}, time.Now()))
	for _, file := range files {
		if !bytes.Equal(before[file], must(os.ReadFile(file))) || bytes.Count(before[file], []byte("BEGIN PRIVATE KEY")) != 1 {
			t.Errorf("%s changed, or has not exactly one key", file)
		}
		if mode := must(os.Stat(file)).Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %o", file, mode)
		}
	}
	if err := call(serve(t, AgentFile(dir, "b")), must(ControllerConfig(dir, "b"))); err != nil {
		t.Error(err)
	}

	check(os.Remove(authorityFile(dir)))
	if err := Init(dir, []string{"a", "b"}, time.Now()); err != nil {
		t.Errorf("with the authority's key put away: %v", err)
	}
	wantError(t, Init(dir, []string{"c"}, time.Now()), "authority.pem is missing")
}

func TestAnyNameGetsAFileOfItsOwn(t *testing.T) {
	names := []string{"pi-01", "../up", "a/b", "a_b", "a b", "..", "NUL", "-rf", "büro", "東京", "大阪", strings.Repeat("é", 64), MediumName}
	dir := newTestbed(t, time.Now(), names...)
	if files := must(os.ReadDir(filepath.Join(dir, "nodes"))); len(files) != len(names) {
		t.Errorf("%d files for %d names", len(files), len(names))
	}
	for _, name := range names {
		if _, node, err := AgentConfig(AgentFile(dir, name)); node != name {
			t.Errorf("%q came back as %q, %v", name, node, err)
		}
	}
}

func TestTheWrongFileOnANode(t *testing.T) {
	dir := newTestbed(t, time.Now(), "a")
	good := string(must(os.ReadFile(AgentFile(dir, "a"))))
	file := filepath.Join(t.TempDir(), "agent.pem")
	for content, want := range map[string]string{
		string(must(os.ReadFile(controllerFile(dir)))):   "must stay with the controller",
		string(must(os.ReadFile(authorityFile(dir)))):    "must stay with the controller",
		good[:len(good)-100]:                             "not a whole file",
		strings.Replace(good, "format 1", "format 2", 1): "upgrade",
	} {
		check(os.WriteFile(file, []byte(content), 0o600))
		_, _, err := AgentConfig(file)
		wantError(t, err, want)
	}
	if _, err := decode([]byte("\ufeff" + strings.ReplaceAll(good, "\n", "\r\n"))); err != nil {
		t.Errorf("as Windows saves it: %v", err)
	}
}

func TestOpenSSLAgreesOnRoles(t *testing.T) {
	openssl, dir := testenv.Program(t, "openssl"), newTestbed(t, time.Now(), "a")
	for file, role := range map[string]string{controllerFile(dir): "sslclient", AgentFile(dir, "a"): "sslserver"} {
		for _, purpose := range []string{"sslclient", "sslserver"} {
			out, err := exec.Command(openssl, "verify", "-x509_strict", "-purpose", purpose, "-CAfile", authorityFile(dir), file).CombinedOutput()
			if (err == nil) != (purpose == role) {
				t.Errorf("%s as %s: %s", file, purpose, out)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(must(os.ReadFile(AgentFile(newTestbed(f, time.Now(), "a"), "a"))))
	f.Fuzz(func(t *testing.T, data []byte) {
		if c, err := decode(data); err == nil && !c.key.PublicKey.Equal(c.own.PublicKey) {
			t.Error("the key is not the certificate's")
		}
	})
}

func TestTheCertificatesOfTheFirstReleaseStillWork(t *testing.T) {
	backup, folder := must(os.ReadFile("../../cmd/overhear/cli/testdata/release1/backup.tar.gz")), filepath.Join(t.TempDir(), "backup")
	check(disk.Unpack(bytes.NewReader(backup), folder, 0o700, func(string) error { return nil }))
	dir := filepath.Join(folder, "testbed", "certificates")
	// They were made at the end of 2026, and last three years.
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2027, 6, 1, 0, 0, 0, 0, time.UTC)))
		handshake := func(node string) {
			near, far := net.Pipe()
			defer func() { _, _ = near.Close(), far.Close() }()
			config, name, err := AgentConfig(AgentFile(dir, node))
			check(err)
			var both errgroup.Group
			both.Go(tls.Server(far, config).Handshake)
			both.Go(tls.Client(near, must(ControllerConfig(dir, node))).Handshake)
			if err := both.Wait(); err != nil || name != node {
				t.Errorf("%s is %s: %v", node, name, err)
			}
		}
		handshake("a")
		// Its authority also signs for a new node.
		check(Init(dir, []string{"d"}, time.Now()))
		handshake("d")
	})
}
