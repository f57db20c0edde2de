// Package disk writes files that nobody sees until they are complete, packs and
// unpacks folders, and tells how much room is left. It knows nothing of what files hold.
package disk

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// WriteAtomic makes or replaces a file. It follows a symbolic link, and refuses to replace what is not a regular file.
func WriteAtomic(path string, data []byte, mode fs.FileMode) error {
	return publish(path, data, mode, os.Rename)
}

// CreateAtomic is WriteAtomic for a file that must be new. If it is not, the error is [fs.ErrExist].
func CreateAtomic(path string, data []byte, mode fs.FileMode) error {
	return publish(path, data, mode, func(draft, target string) error {
		if os.Link(draft, target) == nil {
			return nil
		}
		if _, err := os.Lstat(target); err == nil {
			return fs.ErrExist
		}
		return os.Rename(draft, target) // FAT has no links
	})
}

// CheckWritable reports whether WriteAtomic is likely to succeed, and changes nothing.
func CheckWritable(path string) error {
	return publish(path, nil, 0o600, func(_, _ string) error { return nil })
}

func publish(path string, data []byte, mode fs.FileMode, move func(draft, target string) error) error {
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	if info, err := os.Stat(target); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("cannot write %s: it is not a regular file", path)
	}
	draft, err := NewDraft(target, mode)
	if err != nil {
		return err
	}
	draft.move = move
	_, err = draft.Write(data)
	return draft.Finish(err)
}

// DraftPrefix starts the name of an unfinished file, which a killed writer leaves behind.
const DraftPrefix = ".overhear-tmp-"

// Draft is a file that is written bit by bit. Finish or Discard must end it.
type Draft struct {
	*bufio.Writer
	file *os.File
	path string
	move func(draft, target string) error
}

// NewDraft starts a file that will replace whatever is at path.
func NewDraft(path string, mode fs.FileMode) (*Draft, error) {
	// os.CreateTemp would ignore the mode and the umask.
	file, err := os.OpenFile(filepath.Join(filepath.Dir(path), DraftPrefix+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, cannotWrite(path, err)
	}
	return &Draft{bufio.NewWriter(file), file, path, os.Rename}, nil
}

// Finish publishes the file, unless err says that writing it failed.
func (d *Draft) Finish(err error) error {
	defer d.Discard()
	for _, step := range []func() error{d.Flush, d.file.Sync, d.file.Close, func() error { return d.move(d.file.Name(), d.path) }} {
		if err == nil {
			err = step()
		}
	}
	if err != nil {
		return cannotWrite(d.path, err)
	}
	return nil
}

// Discard may fail quietly, and leave the draft.
func (d *Draft) Discard() { _, _ = d.file.Close(), os.Remove(d.file.Name()) }

// cannotWrite leaves out the draft's name, which would only puzzle the reader.
func cannotWrite(path string, err error) error {
	if inner, ok := errors.AsType[*os.LinkError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, Cause(err))
}
