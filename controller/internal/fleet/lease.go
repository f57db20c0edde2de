package fleet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/internal/api"
)

const (
	heartbeat = api.LeaseLife / 5
	// farewell bounds the calls that are made on the way out. Agents stop by themselves anyway.
	farewell = 700 * time.Millisecond
)

// briefLabel starts the label of a holder that keeps its nodes for seconds.
const briefLabel = "the monitor of "

func brief(label string) bool { return strings.HasPrefix(label, briefLabel) }

func describeSelf() string {
	name := "somebody"
	if current, err := user.Current(); err == nil {
		name = current.Username
	}
	host, _ := os.Hostname() // the rest still helps
	return fmt.Sprintf("%s on %s, process %d", name, host, os.Getpid())
}

// Reserve takes the nodes until Close. A holder gets back its own leases at
// once; "" is a new one. Those of a controller that has died are waited for.
// A lab has one medium, so there it takes every node that answers.
func (f *Fleet) Reserve(ctx context.Context, holder string, nodes []string, notify func(string)) error {
	f.release()
	if holder != "" {
		f.holder = api.Holder(holder)
	}
	wanted := nodes
	if f.Modelled() {
		wanted = f.testbed.Names()
	}
	beating, stop := context.WithCancel(context.Background())
	f.stopBeats = stop
	request := api.LeaseRequest{Holder: f.holder, Label: describeSelf()}
	if f.Brief {
		request.Label = briefLabel + request.Label
	}
	// In one order, so that of two controllers one wins.
	for _, node := range slices.Sorted(slices.Values(wanted)) {
		a, err := f.agent(node)
		if err == nil {
			err = take(ctx, a, request, notify)
		}
		if err != nil && (errors.Is(err, ErrInUse) || ctx.Err() != nil || slices.Contains(nodes, node)) {
			f.release()
			return err
		} else if err == nil {
			f.reserved = append(f.reserved, a)
			f.heartbeats.Go(func() { renew(beating, a, request) })
		}
	}
	return nil
}

// CheckFree fails if somebody else holds the node. One that does not answer is free.
func (f *Fleet) CheckFree(ctx context.Context, node string) error {
	a, err := f.agent(node)
	if err != nil {
		return err
	}
	limited, cancel := context.WithTimeout(ctx, api.LeaseLife-2*heartbeat)
	defer cancel()
	lease, err := once(limited, a.link, api.Lease, api.LeaseRequest{Holder: f.holder, Label: describeSelf()})
	if lease.Granted {
		_, _ = api.Release.Call(limited, a.client, f.holder) // it also lapses
	} else if err == nil {
		return &NodeError{node, &inUseError{lease.Label}}
	}
	return ctx.Err()
}

// HolderOf is the holder of the work in a folder, so that it gets its nodes back at once after a crash.
func HolderOf(folder string) string {
	if path, err := filepath.Abs(folder); err == nil {
		folder = path
	}
	host, _ := os.Hostname() // the path alone still tells campaigns apart
	return host + ":" + folder
}

// ErrInUse is a node that another controller holds.
var ErrInUse = errors.New("a node is in use")

type inUseError struct{ label string }

func (e *inUseError) Unwrap() error { return ErrInUse }

func (e *inUseError) Error() string {
	return fmt.Sprintf("the node is in use by %.200s; wait for that to finish, or stop it", e.label)
}

func take(ctx context.Context, a *agentLink, request api.LeaseRequest, notify func(string)) error {
	var idle time.Duration
	for told := false; ; {
		lease, err := once(ctx, a.link, api.Lease, request)
		switch {
		case err != nil || lease.Granted:
			return err
		case lease.Idle < idle && (brief(request.Label) || !brief(lease.Label)):
			return &NodeError{a.name, &inUseError{lease.Label}}
		case lease.Idle > 2*heartbeat && !told && notify != nil:
			notify(fmt.Sprintf("%s is held by %.200s, which has gone silent; waiting up to %v for its run to end",
				a.name, lease.Label, lease.Left.Round(time.Second)))
			told = true
		}
		idle = lease.Idle
		if err := Sleep(ctx, heartbeat/5); err != nil {
			return err
		}
	}
}

// renew ignores failures: a job finds out for itself that its node is lost.
func renew(ctx context.Context, a *agentLink, request api.LeaseRequest) {
	for Sleep(ctx, heartbeat) == nil {
		limited, cancel := context.WithTimeout(ctx, api.LeaseLife-2*heartbeat)
		_, _ = once(limited, a.link, api.Lease, request)
		cancel()
	}
}

func (f *Fleet) release() {
	f.stopBeats()
	f.heartbeats.Wait()
	sayFarewell(f.reserved, func(ctx context.Context, a *agentLink) {
		_, _ = api.Release.Call(ctx, a.client, f.holder)
	})
	f.reserved = nil
}

func sayFarewell(agents []*agentLink, call func(context.Context, *agentLink)) {
	ctx, cancel := context.WithTimeout(context.Background(), farewell)
	defer cancel()
	var calls sync.WaitGroup
	for _, a := range agents {
		calls.Go(func() { call(ctx, a) })
	}
	calls.Wait()
}
