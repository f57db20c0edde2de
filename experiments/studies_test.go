package experiments

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

// "make studies" runs the quick forms.
func TestEveryStudyFitsAMeasuredTableAndATestbed(t *testing.T) {
	table := filepath.Join(t.TempDir(), "floor.csv")
	if err := os.WriteFile(table, []byte(",a,b,c,d,e\na,,1,,,\nb,1,,1,,\nc,,1,,1,\nd,,,1,,1\ne,,,,1,\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	var compared []string
	for _, study := range Studies() {
		full, quick := must(study.Load(t.Context(), StudyOptions{})), must(study.Load(t.Context(), StudyOptions{Quick: true}))
		if d := full.description; len(d.Notes) > 0 || len(d.Claims) == 0 || quick.description.Repetitions >= d.Repetitions || quick.DefaultFolder(Shard{}) == full.DefaultFolder(Shard{}) {
			t.Errorf("%s has the notes %q and the claims %v", study.Name, d.Notes, d.Claims)
		}
		fitted := must(study.Load(t.Context(), StudyOptions{Topology: table, RealTime: true}))
		for point := range fitted.description.Points {
			for _, label := range fitted.description.Algorithms {
				s := must(fitted.plan.Scenario(point, label, 0))
				if err := agent.CheckRealTime(&s); err != nil || s.Topology.Name(0) != "a" || slices.ContainsFunc(s.Flows, func(f run.Flow) bool { return f.From > 4 }) {
					t.Errorf("%s, point %d: %v on %v", study.Name, point, err, s.Topology.Nodes())
				}
				compared = append(compared, s.Algorithm.Algorithm().Name)
			}
		}
		if notes := strings.Join(fitted.Notes(), "\n"); strings.Contains(notes, "left out") != (len(fitted.description.Points) < len(full.description.Points)) || len(fitted.description.Claims) == 0 {
			t.Errorf("%s has the notes %q", study.Name, notes)
		}
	}
	for _, algorithm := range protocol.Emulable() {
		if !slices.Contains(compared, algorithm.Name) {
			t.Errorf("no study has %s", algorithm.Name)
		}
	}
}
