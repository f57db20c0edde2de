package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// fileMode leaves it to the umask who may read results.
const fileMode = 0o666

// WriteFile replaces a file of the folder with what write produces.
func (f *Folder) WriteFile(name string, write func(io.Writer) error) error {
	// Most campaigns never have these two.
	if inner := filepath.Dir(name); inner == surveysFolder || inner == FiguresFolder {
		if err := os.Mkdir(filepath.Join(f.Path, inner), 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	d, err := disk.NewDraft(filepath.Join(f.Path, name), fileMode)
	if err != nil {
		return err
	}
	return d.Finish(write(d))
}

func (f *Folder) writeJSON(name string, value any, indent string) error {
	return f.WriteFile(name, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", indent)
		return encoder.Encode(value)
	})
}

func removeTemporaries(folder string) error {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), disk.DraftPrefix) {
			err = errors.Join(err, os.RemoveAll(filepath.Join(folder, entry.Name())))
		}
	}
	return err
}

func readFile(path string, maxBytes int64) ([]byte, error) {
	file, err := disk.OpenRegular(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err == nil && info.Size() > maxBytes {
		return nil, fmt.Errorf("it is larger than %d MiB, which is the limit", maxBytes>>20)
	}
	return io.ReadAll(io.LimitReader(file, maxBytes))
}

var errNewer = errors.New("a newer overhear wrote it, so upgrade")

// decode looks at the format first, since a newer one may not fit the fields.
func decode(data []byte, into any) error {
	var header struct {
		Format int `json:"format"`
	}
	switch err := json.Unmarshal(data, &header); {
	case err != nil:
		return err
	case header.Format > results.Format:
		return fmt.Errorf("it has format %d, but this program reads only up to format %d: %w", header.Format, results.Format, errNewer)
	case header.Format < 1:
		return errors.New("it names no format")
	}
	return json.Unmarshal(data, into)
}
