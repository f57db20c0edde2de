package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"sync"
	"time"

	"connectrpc.com/connect"

	"github.com/overhear-testbed/overhear/agent/internal/spool"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
)

// pullWait is how long Pull waits for an entry.
const pullWait = 2 * time.Second

var errNotPrepared = errors.New("the job is not prepared; the agent may have been restarted")

// service is the agent's API.
type service struct {
	config  Config
	node    string
	spools  *spool.Folder
	relays  *relays
	started time.Time

	// changing is held while a radio opens or closes, which may take seconds.
	// It is taken before mu, so that leases are renewed meanwhile.
	changing sync.Mutex
	closed   bool

	mu    sync.Mutex
	lease lease
	job   *job
}

func (s *service) routes(u upkeep) *http.ServeMux {
	routes := http.NewServeMux()
	api.Describe.Handle(routes, s.Describe)
	api.Clock.Handle(routes, s.Clock)
	api.Lease.Handle(routes, s.Lease)
	api.Release.Handle(routes, s.Release)
	api.Prepare.Handle(routes, s.Prepare)
	api.Vet.Handle(routes, s.Vet)
	api.Converge.Handle(routes, s.Converge)
	api.Start.Handle(routes, s.Start)
	api.Stop.Handle(routes, s.Stop)
	api.Pull.Handle(routes, s.Pull)
	api.Relay.Handle(routes, s.Relay)
	api.Vitals.Handle(routes, u.Vitals)
	api.Renew.Handle(routes, u.Renew)
	return routes
}

// lease lapses by itself, so a dead controller leaves nothing to clear.
type lease struct {
	holder  api.Holder
	label   string
	renewed time.Time
}

// claim renews or takes the lease, unless somebody else has it. A job that is
// under way keeps it, so that a cut management link does not cost the run.
func (s *service) claim(holder api.Holder, label string) api.LeaseReply {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, busyUntil := time.Now(), s.lease.renewed
	if s.job != nil && s.job.endsAt().After(busyUntil) {
		busyUntil = s.job.endsAt()
	}
	if left := busyUntil.Add(api.LeaseLife).Sub(now); s.lease.holder != "" && s.lease.holder != holder && left > 0 {
		return api.LeaseReply{Label: s.lease.label, Idle: now.Sub(s.lease.renewed), Left: left}
	}
	if label == "" && s.lease.holder == holder {
		label = s.lease.label
	}
	s.lease = lease{holder, label, now}
	return api.LeaseReply{Granted: true}
}

func (s *service) requireLease(holder api.Holder) error {
	if holder == "" {
		return connect.NewError(connect.CodeInvalidArgument, errors.New("the request names no holder"))
	}
	if lease := s.claim(holder, ""); !lease.Granted {
		return connect.NewError(connect.CodeFailedPrecondition, fmt.Errorf("the node is in use by %s", lease.Label))
	}
	return nil
}

func (s *service) Lease(_ context.Context, r api.LeaseRequest) (api.LeaseReply, error) {
	if r.Holder == "" {
		return api.LeaseReply{}, s.requireLease("")
	}
	return s.claim(r.Holder, r.Label), nil
}

func (s *service) Release(ctx context.Context, holder api.Holder) (rpc.Empty, error) {
	if _, err := s.Stop(ctx, holder); err != nil {
		return rpc.Empty{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lease.holder == holder {
		s.lease = lease{}
	}
	return rpc.Empty{}, nil
}

func (s *service) Clock(context.Context, rpc.Empty) (api.ClockReading, error) {
	now := time.Now()
	return api.ClockReading{Monotonic: now.Sub(s.started), Wall: now}, nil
}

func (s *service) currentJob() *job {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.job
}

func (s *service) setJob(j *job) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.job = j
}

// stopJob needs s.changing.
func (s *service) stopJob(why string) {
	if j := s.currentJob(); j != nil {
		j.stop(why)
		s.setJob(nil)
	}
}

func (s *service) shutDown() {
	s.changing.Lock()
	defer s.changing.Unlock()
	s.closed = true
	s.stopJob("the agent was shut down during the run")
}

func (s *service) Prepare(_ context.Context, r api.PrepareRequest) (rpc.Empty, error) {
	s.changing.Lock()
	defer s.changing.Unlock()
	if s.closed {
		return rpc.Empty{}, connect.NewError(connect.CodeUnavailable, errors.New("the agent is shutting down"))
	}
	if err := s.requireLease(r.Holder); err != nil {
		return rpc.Empty{}, err
	}
	if j := s.currentJob(); j != nil && j.id == r.Job {
		return rpc.Empty{}, nil
	}
	s.stopJob("another job took its place")
	j, err := prepare(r, s.config.Device(s.node, r.Radio), s.spools, s.config)
	if err != nil {
		return rpc.Empty{}, connect.NewError(connect.CodeFailedPrecondition, err)
	}
	s.setJob(j)
	return rpc.Empty{}, nil
}

func (s *service) Start(_ context.Context, r api.StartRequest) (rpc.Empty, error) {
	if err := s.requireLease(r.Holder); err != nil {
		return rpc.Empty{}, err
	}
	err := errNotPrepared
	if j := s.currentJob(); j != nil && j.id == r.Job {
		err = j.start(s.started.Add(r.Monotonic))
	}
	if err != nil {
		return rpc.Empty{}, connect.NewError(connect.CodeFailedPrecondition, err)
	}
	return rpc.Empty{}, nil
}

func (s *service) Stop(_ context.Context, holder api.Holder) (rpc.Empty, error) {
	s.changing.Lock()
	defer s.changing.Unlock()
	if err := s.requireLease(holder); err != nil {
		return rpc.Empty{}, err
	}
	s.stopJob("the controller stopped the run")
	return rpc.Empty{}, nil
}

func (s *service) Pull(ctx context.Context, r api.PullRequest) ([]json.RawMessage, error) {
	spool, err := s.spools.Open(r.Job)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, connect.NewError(connect.CodeNotFound, errors.New("the agent has no record of the run; it may have lost power, or been given another state folder"))
	}
	var entries []json.RawMessage
	if err == nil {
		waiting, cancel := context.WithTimeout(ctx, pullWait)
		defer cancel()
		entries, err = spool.Pull(waiting, r.Cursor)
	}
	if err != nil {
		return nil, connect.NewError(connect.CodeDataLoss, err)
	}
	return entries, nil
}
