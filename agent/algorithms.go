package agent

import (
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/credit"
	"github.com/overhear-testbed/overhear/agent/protocol/deployed"
	"github.com/overhear-testbed/overhear/agent/protocol/dorcd"
	"github.com/overhear-testbed/overhear/agent/protocol/etx"
	"github.com/overhear-testbed/overhear/agent/protocol/handoff"
	"github.com/overhear-testbed/overhear/agent/protocol/more"
	"github.com/overhear-testbed/overhear/agent/protocol/mulpro"
	"github.com/overhear-testbed/overhear/agent/protocol/multicast"
	"github.com/overhear-testbed/overhear/agent/protocol/parn"
	"github.com/overhear-testbed/overhear/agent/protocol/unicast"
)

func init() {
	protocol.Register(etx.Algorithm())
	protocol.Register(unicast.ETX())
	protocol.Register(unicast.Srcr())
	protocol.Register(more.Algorithm())
	protocol.Register(credit.Algorithm())
	protocol.Register(credit.SinglePath())
	protocol.Register(handoff.Algorithm())
	protocol.Register(mulpro.Algorithm())
	protocol.Register(mulpro.SinglePath())
	protocol.Register(parn.Backpressure())
	protocol.Register(parn.Algorithm())
	protocol.Register(dorcd.Algorithm())
	protocol.Register(dorcd.ExOR())
	protocol.Register(dorcd.DIVBAR())
	protocol.Register(dorcd.EDIVBAR())
	protocol.Register(multicast.Algorithm())
	protocol.Register(multicast.Tree())
	for _, algorithm := range deployed.Algorithms() {
		protocol.Register(algorithm)
	}
}
