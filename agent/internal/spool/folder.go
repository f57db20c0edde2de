package spool

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

const (
	suffix = ".spool"
	// kept is how many earlier jobs can still be pulled.
	kept = 3
)

// Folder holds the spools of the latest jobs, within a limit for all together.
type Folder struct {
	path  string
	limit int64

	mu     sync.Mutex
	spools map[string]*Spool
}

// NewFolder makes the folder if it is missing. One job may use half of limitBytes.
func NewFolder(path string, limitBytes int64) (*Folder, error) {
	return &Folder{path: path, limit: limitBytes, spools: map[string]*Spool{}}, os.MkdirAll(path, 0o700)
}

func fileName(job uint64) string { return fmt.Sprintf("%016x%s", job, suffix) }

// Create starts a job's spool, after making room for it.
func (f *Folder) Create(job uint64) (*Spool, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.prune(); err != nil {
		return nil, err
	}
	s, err := create(filepath.Join(f.path, fileName(job)), f.limit/2)
	if err == nil {
		f.spools[fileName(job)] = s
	}
	return s, err
}

func (f *Folder) prune() error {
	entries, err := os.ReadDir(f.path)
	if err != nil {
		return err
	}
	var files []fs.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && strings.HasSuffix(info.Name(), suffix) {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	var total int64
	for i, info := range files {
		if total += info.Size(); i >= kept || total > f.limit/2 {
			delete(f.spools, info.Name())
			if err := os.Remove(filepath.Join(f.path, info.Name())); err != nil {
				return err
			}
		}
	}
	return nil
}

// Open returns a job's spool, or an error that is [fs.ErrNotExist].
func (f *Folder) Open(job uint64) (*Spool, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	name := fileName(job)
	if f.spools[name] == nil {
		s, err := open(filepath.Join(f.path, name), 4*f.limit) // an entry may grow when it is migrated
		if err != nil {
			return nil, err
		}
		f.spools[name] = s
	}
	return f.spools[name], nil
}
