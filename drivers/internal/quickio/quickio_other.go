//go:build !linux

package quickio

import "io"

// Wrap returns the file as it is.
func Wrap(file File) (io.ReadWriter, error) { return file, nil }

// Stream returns the socket as it is.
func Stream(conn Conn) (io.ReadWriteCloser, error) { return conn, nil }
