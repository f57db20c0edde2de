// Package service is the controller of a shared testbed: it takes campaigns over
// HTTP, gives them their turns, and monitors the testbed in between. All that it
// must remember is on disk before it is confirmed, so it may be killed at any time.
package service

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/dashboard"
	"github.com/overhear-testbed/overhear/controller/internal/monitor"
	"github.com/overhear-testbed/overhear/controller/internal/queue"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// The names in a state folder, besides the databases.
const (
	AdminTokenFile = "admin.token"
	ResultsFolder  = "results"
)

// Runner runs one campaign on the testbed.
type Runner interface {
	experiments.Runner
	Close()
}

// Service is ready to serve, and must be closed.
type Service struct {
	monitor    *monitor.Monitor
	queue      *queue.Queue
	log        *slog.Logger
	openRunner func() (Runner, error)
	pages      *dashboard.Dashboard

	// wake asks for turns to be decided again, and wakePool for campaigns that have ended to be pooled.
	wake, wakePool chan struct{}
	// pooling is held by whoever writes to a recurring entry's folder.
	pooling sync.Mutex
	// heavy admits one request at a time of those that take much memory.
	heavy chan struct{}

	mu      sync.Mutex
	running map[int64]*turn
	// reasons say why entries wait, and failure why turns could not last be decided.
	reasons              map[int64]string
	failure, poolFailure error
}

// Open uses the monitor's state folder. If that has no administrator's token, it makes one.
func Open(m *monitor.Monitor, openRunner func() (Runner, error)) (*Service, error) {
	q, err := queue.Open(filepath.Join(m.StateDir, queue.File))
	if err != nil {
		return nil, err
	}
	s := &Service{
		monitor: m, queue: q, log: m.Log, openRunner: openRunner, pages: dashboard.New(),
		wake: make(chan struct{}, 1), wakePool: make(chan struct{}, 1), heavy: make(chan struct{}, 1), running: map[int64]*turn{},
	}
	if err := s.provideAdminToken(); err != nil {
		return nil, errors.Join(err, q.Close())
	}
	m.MoreProblems = s.queueProblems
	return s, nil
}

// Close leaves the monitor open.
func (s *Service) Close() error { return s.queue.Close() }

// provideAdminToken makes removing the file the way to replace a lost or leaked token.
func (s *Service) provideAdminToken() error {
	const user = "admin"
	path := filepath.Join(s.monitor.StateDir, AdminTokenFile)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	secret := queue.NewSecret()
	_, err := s.queue.Revoke(remote.Revocation{User: user})
	if err == nil {
		_, err = s.queue.AddToken(user, remote.Admin, secret, time.Now())
	}
	if err != nil {
		return err
	}
	s.log.Info("made the administrator's token", "file", path)
	return disk.WriteAtomic(path, []byte(secret+"\n"), 0o600)
}

func (s *Service) folderOf(id int64) string {
	return filepath.Join(s.monitor.StateDir, ResultsFolder, strconv.FormatInt(id, 10))
}

// Serve works until ctx ends. Campaigns that are under way then stop, and carry on at the next start.
func (s *Service) Serve(ctx context.Context, listener net.Listener, config *tls.Config, ready func()) error {
	ctx, stop := context.WithCancel(ctx)
	var parts sync.WaitGroup
	defer parts.Wait()
	defer stop()
	// Without this, a check made at once would find no fault in a dead testbed.
	s.monitor.Visit(ctx)
	parts.Go(func() { s.monitor.KeepVisiting(ctx) })
	parts.Go(func() { s.dispatch(ctx) })
	parts.Go(func() { s.keepPooling(ctx) })
	if s.monitor.Outbox != nil {
		parts.Go(func() { s.monitor.Outbox.Send(ctx) })
	}
	server := &http.Server{
		Handler: s.routes(), BaseContext: func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 20 * time.Second, ReadTimeout: 5 * time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if config != nil {
		listener = tls.NewListener(listener, config)
	}
	ready()
	if err := server.Serve(listener); ctx.Err() == nil {
		return err
	}
	return nil
}

// Listen refuses to take tokens in the clear from another machine. The config is nil without a certificate.
func Listen(address, certificateFile, keyFile string) (net.Listener, *tls.Config, error) {
	var config *tls.Config
	if certificateFile != "" || keyFile != "" {
		// Reading it for each handshake lets it be renewed from outside.
		load := func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			pair, err := tls.LoadX509KeyPair(certificateFile, cmp.Or(keyFile, certificateFile))
			return &pair, err
		}
		if _, err := load(nil); err != nil {
			return nil, nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		config = &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: load}
	}
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, nil, fmt.Errorf("%w; --listen is like %s", err, remote.DefaultAddress)
	}
	if config == nil && !resolved.IP.IsLoopback() {
		return nil, nil, fmt.Errorf("on %s, tokens would cross the network in the clear; give --tls-cert and --tls-key, or listen on loopback behind an SSH tunnel or a proxy", address)
	}
	listener, err := net.ListenTCP("tcp", resolved)
	if err != nil {
		return nil, nil, fmt.Errorf("%w; choose another --listen", err)
	}
	return listener, config, nil
}
