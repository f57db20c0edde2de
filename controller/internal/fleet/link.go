package fleet

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"connectrpc.com/connect"

	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/internal/pki"
)

const (
	callTimeout = 15 * time.Second
	retryPause  = 250 * time.Millisecond
)

// SilenceTimeout is how long a silent agent is waited for: enough for a Pi to reboot.
// It counts from the last answer, so one that stays dead delays a campaign once.
// Tests shorten it.
var SilenceTimeout = time.Minute

// link is the management connection to one agent or medium.
type link struct {
	name    string
	client  rpc.Client
	created time.Time
	// answered is how long after its creation the far end last answered.
	answered atomic.Int64
}

func newLink(certificates, name, address string) (*link, error) {
	config, err := pki.ControllerConfig(certificates, name)
	if err != nil {
		return nil, err
	}
	// HTTP/1.1 gives up a connection with the call that timed out on it, which suits links that get cut.
	transport := &http.Transport{TLSClientConfig: config, MaxIdleConnsPerHost: 3, IdleConnTimeout: time.Minute, DisableCompression: true}
	return &link{name: name, client: rpc.Client{HTTP: &http.Client{Transport: transport}, Address: address}, created: time.Now()}, nil
}

// silentError is a call that got no answer, and so may be repeated.
type silentError struct {
	address string
	err     error
}

func (e *silentError) Error() string {
	return fmt.Sprintf("no answer from %s (%v); check that it is running, and the address", e.address, e.err)
}

func (e *silentError) Unwrap() error { return e.err }

// Silent reports whether an error is that of a call which got no answer.
func Silent(err error) bool {
	_, silent := errors.AsType[*silentError](err)
	return silent
}

// once makes a call. Its errors are the context's, or a [*NodeError].
func once[Request, Reply any](ctx context.Context, l *link, method rpc.Method[Request, Reply], request Request) (Reply, error) {
	limited, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	reply, err := method.Call(limited, l.client, request)
	if err == nil || connect.IsWireError(err) {
		l.answered.Store(int64(time.Since(l.created)))
	}
	switch {
	case err == nil:
		return reply, nil
	case ctx.Err() != nil:
		return reply, context.Cause(ctx)
	}
	return reply, &NodeError{l.name, l.explain(err)}
}

func (l *link) explain(err error) error {
	code := connect.CodeOf(err)
	if failure, ok := errors.AsType[*connect.Error](err); ok && connect.IsWireError(err) && code != connect.CodeUnavailable && code != connect.CodeCanceled {
		return errors.New(failure.Message())
	}
	if explained := pki.Explain(err); explained != err { //nolint:errorlint // it returns other errors as they are
		return explained
	}
	if network, ok := errors.AsType[*net.OpError](err); ok {
		err = network.Err
	}
	return &silentError{l.client.Address, err}
}

// persist repeats a call until it is answered, or until SilenceTimeout has passed both
// since the last answer and since notBefore.
func persist[Request, Reply any](ctx context.Context, l *link, notBefore time.Time, method rpc.Method[Request, Reply], request Request) (Reply, error) {
	for {
		reply, err := once(ctx, l, method, request)
		silentFor := min(time.Since(l.created)-time.Duration(l.answered.Load()), time.Since(notBefore))
		if !Silent(err) || silentFor >= SilenceTimeout {
			return reply, err
		}
		if err := Sleep(ctx, retryPause); err != nil {
			return reply, err
		}
	}
}

// Sleep returns early, with the cause, if ctx ends.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
