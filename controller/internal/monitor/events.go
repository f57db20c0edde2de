package monitor

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments/series"
	"github.com/overhear-testbed/overhear/internal/show"
)

// memory is what the log has been told. It is stored, so that a new process logs just what changed while none ran.
type memory struct {
	Processes map[string]time.Time `json:"processes"`
	Open      []openProblem        `json:"open"`
}

type openProblem struct {
	Kind    string    `json:"kind"`
	Node    string    `json:"node"`
	Subject string    `json:"subject"`
	Message string    `json:"message"`
	Since   time.Time `json:"since"`
}

func (o openProblem) is(p remote.Problem) bool {
	return o.Kind == p.Kind && o.Node == p.Node && o.Subject == p.Subject
}

// Happened logs an event of now. The node may be "".
func (m *Monitor) Happened(node, kind, format string, args ...any) {
	m.logEvents([]remote.Event{remote.NewEvent(time.Now(), node, kind, fmt.Sprintf(format, args...))}, nil)
}

func (m *Monitor) logEvents(events []remote.Event, memory any) (stored bool) {
	const longest = 1000
	for i := range events {
		events[i].What = show.Short(events[i].What, longest)
	}
	err := m.Record.Log(events, memory)
	if m.note(&m.logFailure, err, "writing the event log"); err != nil {
		return false
	}
	var points []series.Point
	for _, e := range events {
		level := slog.LevelWarn
		if e.Kind == remote.NodeReturned || e.Kind == remote.ProblemClosed {
			level = slog.LevelInfo
		}
		m.Log.Log(context.Background(), level, e.What, "event", e.Kind, "node", e.Where())
		points = append(points, history.EventPoint(e))
	}
	m.Export(points)
	return true
}

// review logs the agents that have restarted and the problems that have opened or closed. What cannot be stored is found again next time.
func (m *Monitor) review() {
	m.reviewing.Lock()
	defer m.reviewing.Unlock()
	now := time.Now()
	problems, _ := m.Problems(now)
	if m.MoreProblems != nil {
		more, err := m.MoreProblems()
		if problems = append(problems, more...); err != nil {
			problems = append(problems, remote.Problem{Kind: remote.ServerFailure, Subject: "queue", Message: "the queue cannot be read: " + err.Error()})
		}
	}
	m.mu.Lock()
	processes, restarts := m.findRestarts()
	open, events := m.compareProblems(problems, now)
	events = append(restarts, events...)
	failing := m.logFailure != nil
	m.mu.Unlock()
	next := memory{processes, open}
	if (len(events) > 0 || failing || len(processes) != len(m.memory.Processes)) && m.logEvents(events, next) {
		m.memory = next
	}
}

func (m *Monitor) findRestarts() (processes map[string]time.Time, events []remote.Event) {
	processes = map[string]time.Time{}
	maps.Copy(processes, m.memory.Processes)
	for _, name := range m.testbed.Names() {
		if node := m.nodes[name]; node != nil && !node.process.IsZero() {
			if before, known := processes[name]; known && !before.Equal(node.process) {
				events = append(events, remote.NewEvent(node.started, name, remote.AgentRestarted, "its agent restarted"))
			}
			processes[name] = node.process
		}
	}
	return processes, events
}

func (m *Monitor) compareProblems(problems []remote.Problem, now time.Time) (open []openProblem, events []remote.Event) {
	for _, was := range m.memory.Open {
		node, lasted := m.nodes[was.Node], show.Span(max(now.Sub(was.Since).Seconds(), 0), time.Second)
		// Nothing is known of a silent node's disk or radio, or of sweeps before the first.
		unknown := node != nil && !node.Up || was.Kind == remote.MonitorFailure && !m.triedSweep
		switch {
		case unknown || slices.ContainsFunc(problems, was.is):
			open = append(open, was)
		case was.Node != "" && node == nil:
			events = append(events, remote.NewEvent(now, was.Node, remote.ProblemClosed, "it has left the testbed file, and with it this problem: "+was.Message))
		case was.Kind == remote.SilentNode:
			events = append(events, remote.NewEvent(now, was.Node, remote.NodeReturned, "it is back, after "+lasted))
		default:
			events = append(events, remote.NewEvent(now, was.Node, remote.ProblemClosed, fmt.Sprintf("this problem closed, after %s: %s", lasted, was.Message)))
		}
	}
	for _, p := range problems {
		if slices.ContainsFunc(open, func(o openProblem) bool { return o.is(p) }) {
			continue
		}
		event := remote.NewEvent(now, p.Node, remote.ProblemOpened, "a problem opened: "+p.Message)
		if node := m.nodes[p.Node]; p.Kind == remote.SilentNode && node != nil {
			event.Kind, event.What = remote.NodeSilent, "it went silent: "+node.Trouble
		}
		open, events = append(open, openProblem{p.Kind, p.Node, p.Subject, p.Message, now}), append(events, event)
	}
	return open, events
}
