package service

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/queue"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/run"
)

const recentEntries, recentEvents = 10, 100

func (s *Service) entryOf(r *http.Request) (queue.Entry, error) {
	id, err := strconv.ParseInt(r.PathValue("id"), 10, 64)
	if err != nil {
		return queue.Entry{}, badRequest("%.40q is not the number of an entry", r.PathValue("id"))
	}
	return s.queue.Get(id)
}

func (s *Service) entry(r *http.Request, _ remote.Token) (remote.Entry, error) {
	e, err := s.entryOf(r)
	return s.shown([]queue.Entry{e})[0], err
}

// shown adds what is not stored: why entries wait, and how running ones do.
func (s *Service) shown(entries []queue.Entry) []remote.Entry {
	const fresh = 3 * time.Second
	s.mu.Lock()
	defer s.mu.Unlock()
	list := []remote.Entry{}
	for _, e := range entries {
		if e.State == remote.Waiting {
			e.Message = cmp.Or(s.reasons[e.ID], e.Message)
		}
		if t := s.running[e.ID]; t != nil && e.State == remote.Running && len(t.seconds) > 0 {
			if last := t.seconds[len(t.seconds)-1]; time.Since(last.Time) < fresh {
				e.ThroughputPPS = &last.ThroughputPPS
			}
		}
		list = append(list, e.Entry)
	}
	return list
}

func (s *Service) status(r *http.Request, _ remote.Token) (remote.Status, error) {
	status := remote.Status{Format: 1, Version: run.Release(), Time: time.Now().UTC().Truncate(time.Millisecond), Nodes: s.monitor.Nodes()}
	open, openErr := s.queue.Open()
	recent, recentErr := s.queue.Recent(recentEntries)
	more, moreErr := s.queueProblems()
	events, eventsErr := s.monitor.Record.LastEvents(r.Context(), recentEvents, 0)
	drained, drainedErr := s.queue.Drained()
	if err := cmp.Or(openErr, recentErr, moreErr, eventsErr, drainedErr); err != nil {
		return status, err
	}
	status.Queue, status.Recent = s.shown(open), s.shown(recent)
	status.Events = events
	_, status.LastSweep = s.monitor.Links()
	for i, node := range status.Nodes {
		status.Nodes[i].Drained = drained[node.Name]
	}
	status.Problems, status.Export = s.monitor.Problems(status.Time)
	// A drained node may be off, but its certificate runs out all the same.
	status.Problems = slices.DeleteFunc(status.Problems, func(p remote.Problem) bool { return drained[p.Node] != "" && p.Kind != remote.ExpiringCertificate })
	status.Problems = append(status.Problems, more...)
	return status, nil
}

// queueProblems are those that the monitor cannot see.
func (s *Service) queueProblems() (problems []remote.Problem, err error) {
	add := func(kind string, subject any, format string, args ...any) {
		problems = append(problems, remote.Problem{Kind: kind, Subject: fmt.Sprint(subject), Message: fmt.Sprintf(format, args...)})
	}
	open, openErr := s.queue.Open()
	failed, failedErr := s.queue.FailedRepeats()
	for _, e := range slices.Concat(failed, open) {
		if e.State == remote.Failed {
			add(remote.StuckCampaign, e.Parent, "campaign %d, the last of recurring %d, failed: %s", e.ID, e.Parent, e.Message)
		} else if e.State == remote.Waiting && e.Setbacks > 2 {
			add(remote.StuckCampaign, e.ID, "campaign %d could not be run in %d tries: %s", e.ID, e.Setbacks, e.Message)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		add(remote.ServerFailure, "queue", "the queue cannot be worked: %v", s.failure)
	}
	if s.poolFailure != nil {
		add(remote.ServerFailure, "pool", "%v", s.poolFailure)
	}
	return problems, cmp.Or(openErr, failedErr)
}
