package experiments

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"path/filepath"

	"github.com/overhear-testbed/overhear/experiments/internal/plan"
	"github.com/overhear-testbed/overhear/experiments/internal/recording"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
	"github.com/overhear-testbed/overhear/internal/document/yamlfile"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh"
)

// Parcel is a spec with all the link tables and traces that it names, to be run on another machine.
type Parcel struct {
	// File names the spec in errors, and the campaign unless the spec does.
	File string `json:"file"`
	Spec string `json:"spec"`
	// Tables are by their paths, exactly as the spec writes them.
	Tables map[string]string `json:"tables"`
}

// Pack reads and checks a spec as [Load] does.
func Pack(ctx context.Context, specPath string) (*Parcel, error) {
	text, err := textfile.ReadFile(specPath, yamlfile.MaxBytes)
	if err != nil {
		return nil, refuse(ctx, err)
	}
	file, err := spec.Parse(specPath, text)
	if err != nil {
		return nil, refuse(ctx, err)
	}
	parcel := &Parcel{File: filepath.Base(specPath), Spec: text, Tables: map[string]string{}}
	beside := plan.Beside(specPath)
	_, err = load(ctx, file, plan.Files{
		Table: func(path string, how mesh.Propagation) (*mesh.Table, []string, error) {
			table, notes, err := beside.Table(path, how)
			if err == nil {
				var clean []byte
				clean, err = table.MarshalJSON()
				parcel.Tables[tableKey(path, how)] = string(clean)
			}
			return table, notes, err
		},
		Trace: func(path string) (*run.Recording, []string, error) {
			trace, notes, err := beside.Trace(path)
			if err == nil {
				parcel.Tables[path] = recording.CSV(trace)
			}
			return trace, notes, err
		},
	})
	return parcel, err
}

// tableKey tells apart the tables that a sweep derives from one file.
func tableKey(path string, how mesh.Propagation) string {
	if how == mesh.DefaultPropagation() {
		return path
	}
	return fmt.Sprintf("%s %d %v %v %v", path, how.FrameBytes, how.FadingDB, how.SNRAt1mDB, how.Exponent)
}

// Load opens no file, whatever paths the spec names.
func (p *Parcel) Load(ctx context.Context) (*Campaign, error) {
	text, err := textfile.Read(p.File, bytes.NewBufferString(p.Spec), yamlfile.MaxBytes)
	if err != nil {
		return nil, refuse(ctx, err)
	}
	file, err := spec.Parse(p.File, text)
	if err != nil {
		return nil, refuse(ctx, err)
	}
	return load(ctx, file, p.files())
}

func (p *Parcel) files() plan.Files {
	return plan.Files{
		Table: func(path string, how mesh.Propagation) (*mesh.Table, []string, error) {
			return readSent(p, tableKey(path, how), path, mesh.Read)
		},
		Trace: func(path string) (*run.Recording, []string, error) { return readSent(p, path, path, recording.Read) },
	}
}

func readSent[T any](p *Parcel, key, path string, read func(string, io.Reader) (*T, []string, error)) (*T, []string, error) {
	table, sent := p.Tables[key]
	if !sent {
		return nil, nil, fmt.Errorf("%s: this table was not sent with the spec; \"overhear submit\" sends them together", path)
	}
	return read(path, bytes.NewBufferString(table))
}
