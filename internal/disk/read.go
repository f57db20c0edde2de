package disk

import (
	"errors"
	"io/fs"
	"os"
)

// OpenRegular refuses what is not a regular file, since opening a pipe would wait for ever. Its errors leave out the path.
func OpenRegular(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	file, err := os.Open(path)
	return file, Cause(err)
}

// Cause strips the operation and path that package os puts before an error.
func Cause(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}
