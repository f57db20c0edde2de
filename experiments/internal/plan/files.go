package plan

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/overhear-testbed/overhear/experiments/internal/recording"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Files are a plan's only way to the file system. They get paths as the spec gives them.
type Files struct {
	Table func(path string, p mesh.Propagation) (table *mesh.Table, notes []string, err error)
	Trace func(path string) (r *run.Recording, notes []string, err error)
}

// Beside reads regular files, with paths relative to a spec's folder.
func Beside(specPath string) Files {
	return Files{
		Table: func(path string, p mesh.Propagation) (*mesh.Table, []string, error) {
			return readBeside(specPath, path, p.ReadFile)
		},
		Trace: func(path string) (*run.Recording, []string, error) {
			return readBeside(specPath, path, recording.ReadFile)
		},
	}
}

func readBeside[T any](specPath, path string, read func(string) (*T, []string, error)) (*T, []string, error) {
	if path = filepath.FromSlash(path); !filepath.IsAbs(path) {
		// Joining would drop "..", wrongly so after a symbolic link.
		folder, _ := filepath.Split(specPath)
		path = folder + path
	}
	// Opening a pipe would wait for ever, and a campaign must be able to read its files again.
	if info, err := os.Stat(path); err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		return nil, nil, fmt.Errorf("%s: this is a pipe, a socket or a device, not a regular file", path)
	}
	return read(path)
}
