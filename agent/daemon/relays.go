package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"connectrpc.com/connect"

	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// relays are held by the agent, since the kernel may reset a line when the process that set it ends.
type relays struct {
	path   string
	byLine map[string]power.Relay

	// switching is held through a cycle, and is taken before mu.
	switching sync.Mutex
	mu        sync.Mutex
	off       []string
}

// storedRelays lets a supply that was switched off stay off when the agent restarts.
type storedRelays struct {
	Format int      `json:"format"`
	Off    []string `json:"off"`
}

func restoreRelays(wired []power.Relay, path string) (*relays, error) {
	r := &relays{path: path, byLine: map[string]power.Relay{}}
	if len(wired) == 0 {
		return r, nil
	}
	var stored storedRelays
	if text, err := os.ReadFile(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	} else if err == nil && (json.Unmarshal(text, &stored) != nil || stored.Format != 1) {
		return nil, fmt.Errorf("%s is damaged, or from a newer agent; remove it, and every relay starts on", path)
	}
	r.off = stored.Off
	for _, relay := range wired {
		line := relay.Pin.Name()
		r.byLine[line] = relay
		if err := relay.Set(!slices.Contains(r.off, line)); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (r *relays) states() map[string]bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	on := map[string]bool{}
	for line := range r.byLine {
		on[line] = !slices.Contains(r.off, line)
	}
	return on
}

// set switches even if the disk is full, and then says that the state may not last.
func (r *relays) set(line string, on bool) error {
	if err := r.byLine[line].Set(on); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if on != slices.Contains(r.off, line) {
		return nil
	}
	if r.off = slices.DeleteFunc(r.off, func(off string) bool { return off == line }); !on {
		r.off = append(r.off, line)
	}
	text, _ := json.Marshal(storedRelays{1, r.off}) // it holds only text
	if err := disk.WriteAtomic(r.path, text, 0o600); err != nil {
		return fmt.Errorf("the relay was switched, but a restart of the agent would undo that: %w", err)
	}
	return nil
}

// close waits for a cycle, so that no supply is left off.
func (r *relays) close() {
	r.switching.Lock()
	defer r.switching.Unlock()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.byLine = nil
}

func (r *relays) work(ctx context.Context, request api.RelayRequest) error {
	r.switching.Lock()
	defer r.switching.Unlock()
	line, offFor := request.Line, request.Cycle
	relay, known := r.byLine[line]
	switch {
	case !known:
		return fmt.Errorf("the agent has no relay on %.40q, only on %v; start it with --relay LINE=high|low", line, slices.Sorted(maps.Keys(r.byLine)))
	case offFor < 0 || offFor > api.LongestCycle:
		return fmt.Errorf("a relay is switched on, off, or off for up to %v", api.LongestCycle)
	case offFor == 0:
		return r.set(line, request.On)
	}
	// The pause is not stored, so an agent that dies in it switches the supply on when it is back.
	if err := relay.Set(false); err != nil {
		return err
	}
	select {
	case <-time.After(offFor):
	case <-ctx.Done():
	}
	return r.set(line, true)
}

func (s *service) Relay(ctx context.Context, r api.RelayRequest) (rpc.Empty, error) {
	if err := s.relays.work(ctx, r); err != nil {
		return rpc.Empty{}, connect.NewError(connect.CodeFailedPrecondition, err)
	}
	s.config.Log.Info("switched a relay", "line", r.Line, "on", s.relays.states()[r.Line], "cycle", r.Cycle)
	return rpc.Empty{}, nil
}
