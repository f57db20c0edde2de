package air

import (
	"context"
	"errors"
	"fmt"
	"time"

	"connectrpc.com/connect"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/mesh"
)

// replay changes a session's links as its run goes on.
type replay struct {
	links   *mesh.Table
	changes []mesh.Change
	// The changes count from origin, once it is known.
	origin drivers.Time
	begun  bool
}

func newReplay(table *mesh.Table, r *api.ConfigureRequest) (replay, error) {
	own := func(node int32) mesh.NodeID {
		if node < 0 || int(node) >= len(r.GetNodes()) {
			return mesh.NoNode
		}
		id, _ := table.Lookup(r.GetNodes()[node])
		return id
	}
	var changes []mesh.Change
	for _, c := range r.GetLinkChanges() {
		changes = append(changes, mesh.Change{At: time.Duration(c.GetAtNs()), From: own(c.GetFrom()), To: own(c.GetTo()), P: c.GetP(), RateMbps: c.GetRateMbps()})
	}
	timed, err := table.WithChanges(changes)
	if err != nil {
		return replay{}, fmt.Errorf("the spec's changes do not fit the lab's link table: %w", err)
	}
	return replay{links: table, changes: timed.Changes()}, nil
}

// changeLinks applies what is due. It needs no alarm, since links matter only when a frame is sent.
func (s *session) changeLinks(now drivers.Time) {
	r, count := &s.replay, 0
	for r.begun && count < len(r.changes) && r.origin+r.changes[count].At <= now {
		count++
	}
	if count == 0 {
		return
	}
	links, err := r.links.After(r.changes[:count])
	if r.changes = r.changes[count:]; err == nil {
		r.links, err = links, s.medium.SetTable(links)
	}
	s.fail(err)
}

// Begin says when the job's warmup ends.
func (a *Air) Begin(_ context.Context, r *api.BeginRequest) (*api.BeginResponse, error) {
	err := connect.NewError(connect.CodeFailedPrecondition, errors.New("it is not configured for this run; it may have been restarted"))
	a.during(func(s *session, now drivers.Time) {
		if s.job == r.GetJob() {
			s.replay.origin, s.replay.begun, err = now+time.Duration(r.GetInNs()), true, nil
		}
	})
	if err != nil {
		return nil, err
	}
	return &api.BeginResponse{}, nil
}
