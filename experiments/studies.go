package experiments

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/plan"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/experiments/internal/study"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/mesh"
)

//go:embed studies/*.yaml
var studyFiles embed.FS

// Study is a shipped spec.
type Study struct {
	Name  string `json:"name"`
	Title string `json:"title"`
	// Spec is the YAML of its full form.
	Spec string `json:"spec"`
}

// Studies lists them by name.
func Studies() (studies []Study) {
	entries, _ := studyFiles.ReadDir("studies") // they are part of the program
	for _, entry := range entries {
		text, _ := studyFiles.ReadFile("studies/" + entry.Name())
		studies = append(studies, Study{strings.TrimSuffix(entry.Name(), ".yaml"), study.Title(string(text)), string(text)})
	}
	return studies
}

// FindStudy returns the one of that name, or an [InputError].
func FindStudy(name string) (Study, error) {
	var names []string
	for _, s := range Studies() {
		if names = append(names, s.Name); s.Name == name {
			return s, nil
		}
	}
	return Study{}, &InputError{fmt.Errorf("unknown study %.60q; %s", name, show.Hint(name, names))}
}

// StudyOptions choose a study's form.
type StudyOptions struct {
	Quick bool
	// Repetitions, unless 0, replaces the study's number.
	Repetitions int
	// Topology, if set, is the path of a link table to use in place of generated networks.
	Topology string
	// RealTime leaves out what a testbed cannot run. It needs Topology.
	RealTime bool
}

// Load checks the study as [Load] does a spec.
func (s Study) Load(ctx context.Context, options StudyOptions) (*Campaign, error) {
	changes, read := study.Changes{Quick: options.Quick, Repetitions: options.Repetitions, Table: options.Topology, RealTime: options.RealTime}, plan.Beside("")
	if options.Topology != "" {
		table, _, err := read.Table(options.Topology, mesh.DefaultPropagation())
		if err != nil {
			return nil, &InputError{err}
		}
		changes.Nodes = table.Nodes()
	} else if options.RealTime {
		return nil, &InputError{errors.New(`on a testbed a study needs its links; add --topology with the table that "overhear survey" writes`)}
	}
	root, notes, err := study.Fit(s.Name, s.Spec, changes)
	if err != nil {
		return nil, &InputError{err}
	}
	file, err := spec.FromDocument(s.Name+".yaml", root)
	if err != nil {
		return nil, &InputError{err}
	}
	file.Notes = notes
	return load(ctx, file, read)
}
