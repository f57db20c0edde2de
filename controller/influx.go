package controller

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/influx"
	"github.com/overhear-testbed/overhear/controller/internal/outbox"
	"github.com/overhear-testbed/overhear/experiments"
)

// Influx is a bucket on an InfluxDB server, of version 1.8 or later.
type Influx influx.Target

func (i Influx) client() (*influx.Client, error) {
	client, err := influx.New(influx.Target(i))
	if err != nil {
		return nil, &experiments.InputError{Err: err}
	}
	return client, nil
}

// Export copies a results folder, and returns the number of points. Doing it again adds nothing.
func (i Influx) Export(ctx context.Context, folder string, notify func(string)) (points int, err error) {
	client, err := i.client()
	if err != nil {
		return 0, err
	}
	defer client.Close()
	writer := &influx.Writer{Client: client, Notify: notify, Timeout: 20 * time.Second}
	err = experiments.Replay(ctx, folder, notify, func(measured []experiments.Measurement) error { return writer.Add(ctx, measured) })
	if err == nil {
		err = writer.Flush(ctx)
	}
	if refused := writer.Refused; err == nil && refused.Points > 0 {
		err = fmt.Errorf("%d points were written, but %d were refused: %s", writer.Written, refused.Points, refused.Why)
	}
	return writer.Written, err
}

// Feed sends a campaign's figures while it runs, and never holds it up.
type Feed struct {
	client  *influx.Client
	outbox  *outbox.Outbox
	folder  string
	stop    context.CancelFunc
	sending sync.WaitGroup
}

// Feed starts one, which must be closed. Points wait in a temporary folder, since the results folder is the record.
func (i Influx) Feed(log *slog.Logger) (_ *Feed, err error) {
	f := &Feed{}
	if f.client, err = i.client(); err != nil {
		return nil, err
	}
	if f.folder, err = os.MkdirTemp("", "overhear-feed"); err != nil {
		return nil, err
	}
	if f.outbox, err = outbox.Open(filepath.Join(f.folder, outbox.File), f.client, log); err != nil {
		return nil, errors.Join(err, os.RemoveAll(f.folder))
	}
	var ctx context.Context
	ctx, f.stop = context.WithCancel(context.Background())
	f.sending.Go(func() { f.outbox.Send(ctx) })
	return f, nil
}

// Add is for [experiments.Options.OnMeasurements].
func (f *Feed) Add(measured []experiments.Measurement) { f.outbox.Add(measured) }

// Close sends what still waits, unless ctx has ended, and says if any point did not arrive.
func (f *Feed) Close(ctx context.Context) error {
	f.stop()
	f.sending.Wait()
	defer f.client.Close()
	_ = f.outbox.Drain(ctx) // the state has the outcome
	state, err := f.outbox.State()
	if err = errors.Join(err, state.StoreFailure); err == nil && state.Points+state.Lost > 0 {
		err = fmt.Errorf("%d points did not reach InfluxDB", state.Points+state.Lost)
	}
	return errors.Join(err, f.outbox.Close(), os.RemoveAll(f.folder))
}
