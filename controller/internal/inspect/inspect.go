// Package inspect says what is in a capture of 802.11 frames: who sent, at what
// rate and signal, and what our own frames carry. It knows no testbed, and
// nothing of what follows our header.
package inspect

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/dot11/pcap"
)

// Read sums up a capture, and shows each frame to visit, which may be nil. If
// the file is damaged past its header, it returns the error and the summary of what came before.
func Read(ctx context.Context, file io.Reader, visit func(Frame)) (*Summary, error) {
	reader, err := pcap.NewReader(file)
	if err != nil {
		return nil, err
	}
	var parser dot11.Parser
	var first time.Time
	counts := newTally()
	for ctx.Err() == nil {
		packet, err := reader.Next()
		if err != nil {
			return conclude(counts.summary(reader.Skipped()), err)
		}
		f := decode(&parser, packet)
		if !packet.At.IsZero() {
			if first.IsZero() {
				first = packet.At
			}
			f.Seconds = float64(packet.At.Sub(first)) / float64(time.Second)
		}
		counts.add(f)
		if visit != nil {
			visit(f)
		}
	}
	return nil, ctx.Err()
}

func conclude(summary *Summary, end error) (*Summary, error) {
	switch {
	case errors.Is(end, io.EOF):
		return summary, nil
	case errors.Is(end, pcap.ErrCutShort):
		summary.Incomplete = fmt.Sprintf("%v after %d whole frames", end, summary.Frames)
		return summary, nil
	case summary.Frames == 0:
		return nil, end
	}
	end = fmt.Errorf("after %d whole frames, %w", summary.Frames, end)
	summary.Incomplete = end.Error()
	return summary, end
}
