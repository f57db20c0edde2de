//go:build !linux

package mt7612u

import (
	"context"
	"errors"
	"os"
)

var errNotLinux = errors.New("a mock adapter needs Linux")

// Plug fails.
func Plug(context.Context, int) (*os.File, error) { return nil, errNotLinux }

// AwaitDriver fails.
func (*Chip) AwaitDriver(context.Context) error { return errNotLinux }
