package results

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/mesh"
)

// Kernel is what a run records if Linux forwarded its packets.
type Kernel struct {
	// ConvergedS is how long after joining every source had reached its sinks. It is nil if some had not when the wait ended.
	ConvergedS *float64     `json:"converged_s"`
	Nodes      []KernelNode `json:"nodes"`
}

// KernelNode is one node's part of that.
type KernelNode struct {
	Node string `json:"node"`
	run.KernelReport
}

// Program is one that ran on a node.
type Program struct {
	Node string `json:"node"`
	run.ProgramReport
}

func addExternal(stored *Run, table *mesh.Table, outcome *run.Outcome) {
	var kernel Kernel
	for id, node := range outcome.Nodes {
		name := table.Name(mesh.NodeID(id))
		if node.Kernel != nil {
			stored.Kernel, kernel.Nodes = &kernel, append(kernel.Nodes, KernelNode{name, *node.Kernel})
		}
		for _, program := range node.Programs {
			stored.Programs = append(stored.Programs, Program{name, program})
		}
	}
	if outcome.Converged != nil {
		kernel.ConvergedS = new(in(outcome.Converged.Round(time.Millisecond), time.Second))
	}
	if stored.Kernel != nil {
		stored.XORShare = nil
	}
}

// Unconverged reports whether the run began without all of the kernel's routes.
func (r *Run) Unconverged() bool { return r.Kernel != nil && r.Kernel.ConvergedS == nil }

func retriesPerFrame(r *Run) *float64 {
	if r.Kernel == nil {
		return nil
	}
	var frames, retries int64
	for _, node := range r.Kernel.Nodes {
		if node.Frames == nil || node.Retries == nil {
			return nil
		}
		frames, retries = frames+*node.Frames, retries+*node.Retries
	}
	return Finite(float64(retries) / float64(frames))
}

// ProgramMetrics lists those that the runs' programs have printed, as PROGRAM.NAME.
func ProgramMetrics(runs []Run) []Metric {
	const most = 64
	found := map[Metric]bool{}
	for i := range runs {
		for _, program := range runs[i].Programs {
			for name := range program.Metrics {
				found[Metric(program.Name+"."+name)] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(found))[:min(len(found), most)]
}

// IsOfProgram tells a program's metric from those of the table.
func (m Metric) IsOfProgram() bool {
	whole, _ := m.Whole()
	return strings.Contains(string(whole), ".")
}

// programDefinition adds a figure up over the nodes that printed it.
func (m Metric) programDefinition() *Definition {
	dot := strings.LastIndex(string(m), ".")
	program, name := string(m[:dot]), string(m[dot+1:])
	label := show.Text(program + " " + name)
	return &Definition{Key: m, Label: label, Heading: show.Short(label, 30), run: func(r *Run) *float64 {
		sum, printed := 0.0, false
		for _, p := range r.Programs {
			if value, has := p.Metrics[name]; has && p.Name == program {
				sum, printed = sum+value, true
			}
		}
		if !printed {
			return nil
		}
		return Finite(sum)
	}}
}
