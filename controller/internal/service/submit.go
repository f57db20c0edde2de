package service

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/queue"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/run"
)

const (
	maxPriority    = 100
	maxReservation = 7 * 24 * time.Hour
	furthestStart  = 366 * 24 * time.Hour
	maxTextBytes   = 200
	checkTimeout   = 30 * time.Second
)

func badRequest(format string, args ...any) error {
	return &remote.Error{Status: http.StatusBadRequest, Message: fmt.Sprintf(format, args...)}
}

func checkText(what, text string) error {
	if len(text) > maxTextBytes {
		return badRequest("%s has %d bytes, but the limit is %d", what, len(text), maxTextBytes)
	}
	return nil
}

func newEntry(kind remote.Kind, terms remote.Terms, caller remote.Token) (queue.Entry, error) {
	e := queue.Entry{Entry: remote.Entry{Kind: kind, User: caller.User, Priority: terms.Priority, Submitted: time.Now(), NotBefore: terms.NotBefore}}
	switch {
	case terms.Priority < -maxPriority || terms.Priority > maxPriority:
		return e, badRequest("the priority is %d, but must be between %d and %d", terms.Priority, -maxPriority, maxPriority)
	case time.Until(terms.NotBefore) > furthestStart:
		return e, badRequest("the start is more than a year away")
	}
	return e, checkText("the key", terms.Key)
}

func (s *Service) add(e queue.Entry, key string, parcel []byte) (remote.Entry, error) {
	e.Nodes, e.Channels = slices.Compact(slices.Sorted(slices.Values(e.Nodes))), slices.Compact(slices.Sorted(slices.Values(e.Channels)))
	added, err := s.queue.Add(e, key, parcel)
	if err == nil {
		s.log.Info("queued", "kind", added.Kind, "id", added.ID, "name", added.Name, "user", added.User)
		s.poke()
	}
	return added.Entry, err
}

func (s *Service) submit(r *http.Request, caller remote.Token, sent remote.Submission) (remote.Entry, error) {
	e, err := newEntry(remote.Campaign, sent.Terms, caller)
	if err = cmp.Or(err, checkText("the file's name", sent.File), checkText("the window", sent.Window)); err != nil {
		return remote.Entry{}, err
	}
	if e.Window = strings.TrimSpace(sent.Window); sent.Cron != "" {
		e.Kind, e.Cron = remote.Recurring, sent.Cron
		if e.NotBefore, err = queue.NextTime(sent.Cron, slices.MaxFunc([]time.Time{e.Submitted, e.NotBefore}, time.Time.Compare)); err != nil {
			return remote.Entry{}, badRequest("%v", err)
		}
	}
	parcel := experiments.Parcel{File: cmp.Or(sent.File, "campaign.yaml"), Spec: sent.Spec, Tables: sent.Tables}
	ctx, cancel := context.WithTimeout(r.Context(), checkTimeout)
	defer cancel()
	notes, err := s.size(ctx, &parcel, &e)
	if errors.Is(err, context.DeadlineExceeded) {
		return remote.Entry{}, badRequest("the spec takes more than %v to check; split the campaign", checkTimeout)
	} else if err != nil {
		return remote.Entry{}, err
	}
	stored, _ := json.Marshal(parcel) // strings cannot fail
	added, err := s.add(e, sent.Key, stored)
	added.Notes = notes
	return added, err
}

// size checks a campaign without asking any node, and fills in what it needs.
func (s *Service) size(ctx context.Context, parcel *experiments.Parcel, e *queue.Entry) (notes []string, err error) {
	campaign, err := parcel.Load(ctx)
	if err != nil {
		return nil, err
	}
	runner, err := s.openRunner()
	if err != nil {
		return nil, errors.New(err.Error()) // the fault is the server's
	}
	defer runner.Close()
	needs := &needs{Runner: runner, service: s, entry: e, nodes: map[string]bool{}}
	// No campaign has the number 0, so that folder holds nothing to resume.
	preview, err := campaign.Preview(ctx, experiments.Options{Runner: needs, Folder: s.folderOf(0), Window: e.Window})
	if err != nil {
		return nil, err
	}
	e.Name, e.Runs, e.LengthS = preview.Name, preview.Runs, preview.NetworkTimeS
	return campaign.Notes(), nil
}

// needs is a testbed that only notes what scenarios ask of it.
type needs struct {
	Runner
	service *Service
	entry   *queue.Entry
	nodes   map[string]bool
}

func (n *needs) Check(s run.Scenario) error {
	for _, node := range s.Topology.Nodes() {
		if !n.nodes[node] {
			n.nodes[node], n.entry.Nodes = true, append(n.entry.Nodes, node)
		}
	}
	n.entry.Channels = append(n.entry.Channels, n.service.channelOf(s))
	n.entry.LongestRunS = max(n.entry.LongestRunS, (s.Warmup + s.Duration).Seconds())
	return n.Runner.Check(s)
}

func (*needs) Meet(context.Context, func(string)) ([]experiments.Member, error) { return nil, nil }

func (s *Service) reserve(_ *http.Request, caller remote.Token, b remote.Booking) (remote.Entry, error) {
	const highestChannel = 233
	e, err := newEntry(remote.Reservation, b.Terms, caller)
	if err = cmp.Or(err, checkText("the purpose", b.Purpose)); err != nil {
		return remote.Entry{}, err
	}
	if b.LengthS < 1 || b.LengthS > maxReservation.Seconds() {
		return remote.Entry{}, badRequest("a reservation lasts between a second and %.0f days", maxReservation.Hours()/24)
	}
	if slices.ContainsFunc(b.Channels, func(channel int) bool { return channel < 1 || channel > highestChannel }) {
		return remote.Entry{}, badRequest("a channel is a number between 1 and %d", highestChannel)
	}
	bed := s.monitor.Testbed()
	e.Name, e.LengthS, e.Nodes, e.Channels = cmp.Or(b.Purpose, "work by hand"), b.LengthS, bed.Names(), b.Channels
	if len(b.Nodes) > 0 {
		e.Nodes = nil
	}
	for _, name := range b.Nodes {
		node, err := bed.Lookup(name)
		if err != nil {
			return remote.Entry{}, badRequest("%v", err)
		}
		e.Nodes = append(e.Nodes, node.Name)
	}
	if len(e.Channels) == 0 {
		var usual run.Scenario
		usual.Medium.PHY = drivers.PHY11b
		e.Channels = []int{s.channelOf(usual)}
	}
	return s.add(e, b.Key, nil)
}

func (s *Service) cancel(r *http.Request, caller remote.Token) (remote.Entry, error) {
	e, err := s.entryOf(r)
	switch {
	case err != nil:
		return remote.Entry{}, err
	case !mayCancel(caller, e.Entry):
		return remote.Entry{}, &remote.Error{Status: http.StatusForbidden, Message: fmt.Sprintf("%s %d belongs to %s; ask them or an administrator", e.Kind, e.ID, e.User)}
	}
	if err := s.queue.Cancel(e.ID, caller.User, time.Now()); err != nil {
		return remote.Entry{}, err
	}
	s.log.Info("asked to cancel", "id", e.ID, "user", caller.User)
	s.poke()
	return s.entry(r, caller)
}

func mayCancel(caller remote.Token, e remote.Entry) bool {
	return caller.Role == remote.Admin || caller.Role == remote.User && caller.User == e.User
}

func (s *Service) drain(_ *http.Request, caller remote.Token, d remote.Drain) (remote.Drain, error) {
	node, err := s.monitor.Testbed().Lookup(d.Node)
	if err != nil {
		return d, badRequest("%v", err)
	}
	if err := checkText("the reason", d.Reason); err != nil {
		return d, err
	}
	defer s.poke()
	s.log.Info("draining changed", "node", node.Name, "reason", d.Reason, "user", caller.User)
	return d, s.queue.Drain(node.Name, d.Reason)
}
