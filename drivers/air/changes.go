package air

import (
	"context"
	"errors"
	"fmt"

	"connectrpc.com/connect"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/mesh"
)

// replay changes a session's links as its run goes on. Changes count from the end of the warmup.
type replay struct {
	links   *mesh.Table
	changes []mesh.Change
}

func newReplay(table *mesh.Table, r Job) (replay, error) {
	own := func(node mesh.NodeID) mesh.NodeID {
		if node < 0 || int(node) >= len(r.Nodes) {
			return mesh.NoNode
		}
		id, _ := table.Lookup(r.Nodes[node])
		return id
	}
	var changes []mesh.Change
	for _, c := range r.LinkChanges {
		changes = append(changes, mesh.Change{At: c.At, From: own(c.From), To: own(c.To), P: c.P, RateMbps: c.RateMbps})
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
	for count < len(r.changes) && r.changes[count].At <= now-s.measureFrom {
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
func (a *Air) Begin(_ context.Context, r Beginning) (rpc.Empty, error) {
	err := connect.NewError(connect.CodeFailedPrecondition, errors.New("it is not configured for this run; it may have been restarted"))
	a.during(func(s *session, now drivers.Time) {
		if s.job == r.Job {
			s.measureFrom, s.measureUntil, err = now+r.In, now+r.In+r.Duration, nil
		}
	})
	if err != nil {
		return rpc.Empty{}, err
	}
	return rpc.Empty{}, nil
}
