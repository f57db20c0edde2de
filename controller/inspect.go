package controller

import (
	"context"
	"fmt"
	"os"

	"github.com/overhear-testbed/overhear/controller/internal/inspect"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/disk"
)

type (
	// Capture sums up a capture. Its fields are those of "overhear inspect --json".
	Capture = inspect.Summary
	// CapturedFrame is one frame of a capture.
	CapturedFrame = inspect.Frame
)

// Inspect reads a pcap or pcapng file, or standard input if the path is "-", and
// shows each frame to visit, which may be nil. If the file is damaged halfway,
// it returns both the error and what came before.
func Inspect(ctx context.Context, path string, visit func(CapturedFrame)) (*Capture, error) {
	file := os.Stdin
	var capture *Capture
	var err error
	if path != "-" {
		if file, err = os.Open(path); err == nil {
			defer func() { _ = file.Close() }()
		}
	}
	if err == nil {
		capture, err = inspect.Read(ctx, file, visit)
	}
	if err == nil || ctx.Err() != nil {
		return capture, err
	}
	return capture, &experiments.InputError{Err: fmt.Errorf("%s: %w", path, disk.Cause(err))}
}
