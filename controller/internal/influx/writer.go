package influx

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/experiments/series"
)

// Writer sends points in batches, and waits for a server that fails for a moment.
type Writer struct {
	Client *Client
	Notify func(string)
	// Timeout is how long one batch is tried for.
	Timeout time.Duration
	// Written counts the points that the server has confirmed.
	Written int
	Refused Refusal

	batch []byte
	size  int
}

// Add sends whatever batches the points fill.
func (w *Writer) Add(ctx context.Context, points []series.Point) error {
	for len(points) > 0 {
		room := min(BatchPoints-w.size, len(points))
		lines, err := Lines(points[:room])
		if err != nil {
			return err
		}
		if w.batch, w.size, points = append(w.batch, lines...), w.size+room, points[room:]; w.size == BatchPoints {
			if err := w.Flush(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// Flush sends the rest.
func (w *Writer) Flush(ctx context.Context) error {
	for tries, since := 0, time.Now(); len(w.batch) > 0; tries++ {
		refused, err := w.Client.Write(ctx, w.batch)
		if err == nil {
			w.Written += Count(w.batch) - refused.Points
			w.Refused.add(refused)
			break
		}
		if failure, ok := errors.AsType[*Error](err); !ok || !failure.Passing() || time.Since(since) >= w.Timeout {
			return err
		}
		if tries == 0 {
			w.Notify(fmt.Sprintf("%v; trying again for %v", err, w.Timeout))
		}
		select {
		case <-time.After(Pause(tries, err)):
		case <-ctx.Done():
		}
	}
	w.batch, w.size = w.batch[:0], 0
	return nil
}

// Pause is how long to wait after a write has failed, and so many before it.
func Pause(earlier int, err error) time.Duration {
	pause := min(250*time.Millisecond<<min(earlier, 8), 5*time.Second)
	if failure, ok := errors.AsType[*Error](err); ok {
		return max(pause, min(failure.RetryAfter, time.Minute))
	}
	return pause
}
