// Package quickio reads and writes non-blocking descriptors without announcing
// each call to Go's scheduler. In a process that is idle between frames, every
// announced call wakes the runtime's monitor thread, which costs more than all
// the work on the frame. The package knows nothing of what is read.
package quickio

import (
	"io"
	"syscall"
)

// File is a socket or file that Go's poller watches.
type File interface {
	io.ReadWriter
	syscall.Conn
}

// Conn is such a socket, which can be closed.
type Conn interface {
	File
	io.Closer
}
