// Package monitor watches a testbed for months: it asks the agents how they are,
// renews their certificates, logs what happens, and measures the links with little airtime. It
// knows nothing of the queue, so its owner says when a sweep may be made.
package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/controller/internal/influx"
	"github.com/overhear-testbed/overhear/controller/internal/outbox"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments/series"
)

// DefaultEvery is the time from one sweep to the next.
const DefaultEvery = 5 * time.Minute

// Config says what to watch, and where the findings go.
type Config struct {
	// TestbedPath is read again at each visit, so that edits need no restart.
	TestbedPath, StateDir string
	Wish                  turns.Wish
	Every                 time.Duration
	// Influx may be nil.
	Influx *influx.Client
	Log    *slog.Logger
}

// Monitor owns a state folder until Close. It is safe for concurrent use, with one sweep and one visit at a time.
type Monitor struct {
	Config
	Record *history.Record
	// Outbox is nil without InfluxDB.
	Outbox *outbox.Outbox
	// MoreProblems, if set before the first visit, has the owner's problems logged too.
	MoreProblems func() ([]remote.Problem, error)
	lock         *flock.Flock

	reviewing sync.Mutex
	memory    memory

	mu      sync.Mutex
	testbed *testbed.Testbed
	nodes   map[string]*Node
	links   map[[2]string]history.Sample
	// Each failure is that of the last try.
	readFailure, renewalFailure, recordFailure, logFailure, sweepFailure error
	controllerExpires, lastSweep                                         time.Time
	triedSweep                                                           bool
}

// Open makes the state folder if it is missing.
func Open(config Config) (_ *Monitor, err error) {
	m := &Monitor{Config: config, nodes: map[string]*Node{}, links: map[[2]string]history.Sample{}}
	if m.testbed, err = testbed.Read(config.TestbedPath); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(config.StateDir, 0o700); err != nil {
		return nil, fmt.Errorf("%w; give --state a folder that this user can write", err)
	}
	m.lock = flock.New(filepath.Join(config.StateDir, "lock"), flock.SetPermissions(0o600))
	if locked, err := m.lock.TryLock(); err != nil {
		return nil, fmt.Errorf("%w; give --state a folder that this user can write", err)
	} else if !locked {
		return nil, fmt.Errorf("another serve or monitor is using %s; one is enough, since serve has a monitor inside", config.StateDir)
	}
	if m.Record, err = history.Open(filepath.Join(config.StateDir, history.File)); err != nil {
		return nil, errors.Join(err, m.lock.Close())
	}
	latest, err := m.Record.Latest(context.Background())
	if err = cmp.Or(err, m.Record.Recall(&m.memory)); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w; if the file is damaged, restore a backup", filepath.Join(config.StateDir, history.File), err), m.Close())
	}
	m.keep(latest)
	if config.Influx != nil {
		if m.Outbox, err = outbox.Open(filepath.Join(config.StateDir, outbox.File), config.Influx, config.Log); err != nil {
			return nil, errors.Join(err, m.Close())
		}
	}
	return m, nil
}

// Close frees the state folder.
func (m *Monitor) Close() (err error) {
	if m.Outbox != nil {
		err = m.Outbox.Close()
	}
	return errors.Join(err, m.Record.Close(), m.lock.Close())
}

// Testbed is the file as it was last readable.
func (m *Monitor) Testbed() *testbed.Testbed {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.testbed
}

// Export queues points for InfluxDB, if there is one.
func (m *Monitor) Export(points []series.Point) {
	if m.Outbox != nil && len(points) > 0 {
		m.Outbox.Add(points)
	}
}

// note keeps the outcome of a try, and logs it if it is news.
func (m *Monitor) note(last *error, err error, what string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err != nil && (*last == nil || (*last).Error() != err.Error()) {
		m.Log.Warn(what+" failed", "error", err)
	} else if err == nil && *last != nil {
		m.Log.Info(what + " works again")
	}
	*last = err
}

// noteFacts logs and exports what has changed about nodes.
func (m *Monitor) noteFacts(now time.Time, facts map[string]map[string]string) error {
	changes, err := m.Record.Note(now, facts)
	if err != nil {
		return err
	}
	var points []series.Point
	for _, change := range changes {
		m.Log.Info("a node has changed", "node", change.Node, "what", change.What, "before", change.Before, "after", change.After)
		points = append(points, change.Point())
	}
	m.Export(points)
	return nil
}
