package store

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
)

var figureName = regexp.MustCompile(`^figure-\d+-[a-z0-9-]+\.(pdf|csv)$`)

// ReplaceFigures writes files by name, and removes the figures of an earlier call that are not among them.
func (f *Folder) ReplaceFigures(files map[string][]byte) (err error) {
	for name, content := range files {
		if err := f.WriteFile(filepath.Join(FiguresFolder, name), func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		}); err != nil {
			return err
		}
	}
	entries, err := os.ReadDir(filepath.Join(f.Path, FiguresFolder))
	for _, entry := range entries {
		if _, current := files[entry.Name()]; !current && figureName.MatchString(entry.Name()) {
			err = errors.Join(err, os.Remove(filepath.Join(f.Path, FiguresFolder, entry.Name())))
		}
	}
	return err
}

// HasFigures reports whether an earlier call has left any.
func (f *Folder) HasFigures() bool {
	entries, _ := os.ReadDir(filepath.Join(f.Path, FiguresFolder)) // most campaigns have none
	return slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		return figureName.MatchString(entry.Name()) || entry.Name() == "methods.txt"
	})
}

// HasBundle reports whether the folder holds one.
func (f *Folder) HasBundle() bool {
	_, err := os.Stat(filepath.Join(f.Path, BundleFile))
	return err == nil
}
