package controller

import (
	"crypto/rand"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/run"
)

// newFrameKey is nil without a tunnel. Each try needs its own, since frame numbers start again.
func newFrameKey(s run.Scenario) []byte {
	if len(agent.TunnelEnds(&s)) == 0 {
		return nil
	}
	key := make([]byte, frame.KeyBytes)
	_, _ = rand.Read(key) // it never fails
	return key
}
