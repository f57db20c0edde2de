// Package fleet runs jobs on a testbed's agents: it holds their leases, starts
// them at a common instant, and pulls what they measured. It knows nothing of
// campaigns or of what the figures mean.
package fleet

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"

	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/internal/pki"
)

// Fleet is a controller's view of one testbed. It runs one job at a time.
type Fleet struct {
	testbed *testbed.Testbed
	holder  api.Holder
	// Brief tells other controllers that its leases are worth waiting for.
	Brief bool

	mu     sync.Mutex
	agents map[string]*agentLink
	medium *link

	reserved   []*agentLink
	heartbeats sync.WaitGroup
	stopBeats  context.CancelFunc
}

type agentLink struct {
	*link
	radio string
	meter *power.Config
}

// NodeError is a failure that belongs to one node.
type NodeError struct {
	Node string
	Err  error
}

func (e *NodeError) Error() string { return e.Node + ": " + e.Err.Error() }
func (e *NodeError) Unwrap() error { return e.Err }

// Cause leaves the node's name out of an error.
func Cause(err error) error {
	if failure, ok := errors.AsType[*NodeError](err); ok {
		return failure.Err
	}
	return err
}

// Each calls do for every item, many at a time, and waits for all.
func Each[T any](items []T, do func(i int, item T)) {
	const atOnce = 64
	var asking sync.WaitGroup
	turns := make(chan struct{}, atOnce)
	for i, item := range items {
		turns <- struct{}{}
		asking.Go(func() {
			do(i, item)
			<-turns
		})
	}
	asking.Wait()
}

// ErrStuck is an agent that answers, but whose job does not end.
var ErrStuck = errors.New("the agent is stuck past the end of the run; restart it")

// New dials nothing yet.
func New(tb *testbed.Testbed) *Fleet {
	return &Fleet{testbed: tb, holder: api.Holder(rand.Text()), agents: map[string]*agentLink{}, stopBeats: func() {}}
}

func (f *Fleet) agent(node string) (*agentLink, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.agents[node] == nil {
		described, err := f.testbed.Lookup(node)
		if err != nil {
			return nil, err
		}
		link, err := newLink(f.testbed.Certificates, node, described.Address)
		if err != nil {
			return nil, &NodeError{node, err}
		}
		f.agents[node] = &agentLink{link, described.Radio, described.Meter}
	}
	return f.agents[node], nil
}

// Modelled reports whether the testbed is a lab, with a medium to configure.
func (f *Fleet) Modelled() bool { return f.testbed.Medium != "" }

func (f *Fleet) mediumLink() (*link, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var err error
	if f.medium == nil {
		f.medium, err = newLink(f.testbed.Certificates, pki.MediumName, f.testbed.Medium)
	}
	return f.medium, err
}

// ask makes one call to a node's agent.
func ask[Request, Reply any](ctx context.Context, f *Fleet, node string, method rpc.Method[Request, Reply], request Request) (reply Reply, err error) {
	a, err := f.agent(node)
	if err != nil {
		return reply, err
	}
	return once(ctx, a.link, method, request)
}

// Describe asks an agent about itself, once.
func (f *Fleet) Describe(ctx context.Context, node string) (api.Description, error) {
	a, err := f.agent(node)
	if err != nil {
		return api.Description{}, err
	}
	return once(ctx, a.link, api.Describe, api.DescribeRequest{Radio: a.radio, Meter: a.meter})
}

// Relay works one of an agent's relays, once.
func (f *Fleet) Relay(ctx context.Context, node string, request api.RelayRequest) error {
	_, err := ask(ctx, f, node, api.Relay, request)
	return err
}

// MediumStatus asks a lab's medium about itself, once.
func (f *Fleet) MediumStatus(ctx context.Context) (air.Status, error) {
	m, err := f.mediumLink()
	if err != nil {
		return air.Status{}, err
	}
	return once(ctx, m, air.StatusCall, rpc.Empty{})
}

// Close stops any job, gives the leases back and hangs up.
func (f *Fleet) Close() {
	f.release()
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, a := range f.agents {
		a.client.HTTP.CloseIdleConnections()
	}
	if f.medium != nil {
		f.medium.client.HTTP.CloseIdleConnections()
	}
}
