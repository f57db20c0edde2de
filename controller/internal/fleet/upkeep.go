package fleet

import (
	"context"
	"sync"
	"time"

	"connectrpc.com/connect"

	"github.com/overhear-testbed/overhear/internal/api"
	"github.com/overhear-testbed/overhear/internal/api/rpc"
)

// Vitals asks an agent how it is, once.
func (f *Fleet) Vitals(ctx context.Context, node string) (api.Health, error) {
	return ask(ctx, f, node, api.Vitals, rpc.Empty{})
}

// Renew gives an agent the content of its new file of credentials.
func (f *Fleet) Renew(ctx context.Context, node string, credentials []byte) error {
	_, err := ask(ctx, f, node, api.Renew, credentials)
	return err
}

// AwaitSilence stops whatever a holder has left on some nodes. It asks each until it
// confirms, or until the time by which its job must have ended by itself.
func (f *Fleet) AwaitSilence(ctx context.Context, nodes []string, holder string, until time.Time) {
	var asking sync.WaitGroup
	for _, node := range nodes {
		asking.Go(func() {
			for !f.silence(ctx, node, holder) && time.Now().Before(until) && Sleep(ctx, retryPause) == nil {
				continue
			}
		})
	}
	asking.Wait()
}

func (f *Fleet) silence(ctx context.Context, node, holder string) (confirmed bool) {
	const timeout = 3 * time.Second
	a, err := f.agent(node)
	if err != nil {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	_, err = api.Release.Call(ctx, a.client, api.Holder(holder))
	// Another holder gets a node only after the last one's job has ended.
	return err == nil || connect.IsWireError(err) && connect.CodeOf(err) == connect.CodeFailedPrecondition
}
