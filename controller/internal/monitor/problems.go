package monitor

import (
	"cmp"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/pki"
)

const (
	lowNodeDisk = 300e6
	// lossMemory is how long lost points stay a problem: over a long weekend.
	lossMemory = 4 * 24 * time.Hour
)

// These are variables for tests.
var (
	// LowDisk is the free space below which the controller's disk is a problem.
	LowDisk uint64 = 1e9
	// BacklogTimeout is how long points may wait for InfluxDB.
	BacklogTimeout = time.Minute
)

type problems []remote.Problem

func (p *problems) add(kind, node, format string, args ...any) {
	*p = append(*p, remote.Problem{Kind: kind, Node: node, Message: fmt.Sprintf(format, args...)})
}

func (p *problems) addServer(subject, format string, args ...any) {
	*p = append(*p, remote.Problem{Kind: remote.ServerFailure, Subject: subject, Message: fmt.Sprintf(format, args...)})
}

// Problems lists what needs attention, and says how far behind InfluxDB is, if there is one.
func (m *Monitor) Problems(now time.Time) ([]remote.Problem, *remote.Export) {
	found := problems{}
	if free := disk.Free(m.StateDir); free != nil && *free < LowDisk {
		found.add(remote.LowDisk, "", "the controller has only %.0f MB free; fetch and remove old results", float64(*free)/1e6)
	}
	export := m.exportProblems(&found, now)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.readFailure != nil {
		found.addServer("testbed", "%v; the last good version is in use", m.readFailure)
	}
	if err := cmp.Or(m.recordFailure, m.logFailure); err != nil {
		found.addServer("record", "the monitor's record cannot be written: %v", err)
	}
	if m.sweepFailure != nil {
		found.add(remote.MonitorFailure, "", "the last sweep failed: %v", m.sweepFailure)
	}
	if m.renewalFailure != nil {
		found.add(remote.ExpiringCertificate, "", "the controller's certificate, good until %s, cannot be renewed: %v", m.controllerExpires.Format(time.DateOnly), m.renewalFailure)
	}
	for _, name := range m.testbed.Names() {
		if node := m.nodes[name]; node != nil {
			node.problems(&found, now)
		}
	}
	return found, export
}

func (n *Node) problems(found *problems, now time.Time) {
	switch {
	case !n.Up && n.LastSeen.IsZero():
		found.add(remote.SilentNode, n.Name, "it is silent: %s", n.Trouble)
	case !n.Up:
		found.add(remote.SilentNode, n.Name, "it has been silent for %v: %s", now.Sub(n.LastSeen).Round(time.Second), n.Trouble)
	case n.Trouble != "":
		found.add(remote.BadRadio, n.Name, "%s", n.Trouble)
	}
	if n.FreeBytes != nil && *n.FreeBytes < lowNodeDisk {
		found.add(remote.LowDisk, n.Name, "it has only %.0f MB free for its spool", float64(*n.FreeBytes)/1e6)
	}
	if n.UnderVoltage != nil && *n.UnderVoltage {
		found.add(remote.UnderVoltage, n.Name, "its supply voltage is too low; use a stronger supply, or a powered USB hub")
	}
	if warning := pki.ExpiryWarning(n.CertificateExpires, now); warning != "" && !n.CertificateExpires.IsZero() {
		if n.renewalFailure != nil {
			warning += fmt.Sprintf(" (it does not renew itself: %v)", n.renewalFailure)
		}
		found.add(remote.ExpiringCertificate, n.Name, "%s", warning)
	}
}

func (m *Monitor) exportProblems(found *problems, now time.Time) *remote.Export {
	if m.Outbox == nil {
		return nil
	}
	s, err := m.Outbox.State()
	if err != nil {
		found.addServer("outbox", "the points for InfluxDB cannot be read: %v", err)
	}
	if waited := now.Sub(s.Oldest); s.Points > 0 && waited > BacklogTimeout {
		why := "it is catching up"
		if s.SendFailure != nil {
			why = s.SendFailure.Error()
		}
		found.add(remote.ExportBacklog, "", "%d points wait for InfluxDB, the oldest for %v: %s", s.Points, waited.Round(time.Second), why)
	}
	if s.StoreFailure != nil {
		found.add(remote.ExportLoss, "", "points for InfluxDB are being lost: %v", s.StoreFailure)
	} else if now.Sub(s.LastLoss) < lossMemory {
		found.add(remote.ExportLoss, "", "points were last given up on %s (%s); \"overhear export\" sends a campaign's again", s.LastLoss.Local().Format(time.DateTime+" MST"), s.Loss)
	}
	return &remote.Export{WaitingPoints: s.Points, WaitingBytes: s.Bytes, Oldest: s.Oldest, LostPoints: s.Lost}
}
