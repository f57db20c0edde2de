package unicast_test

import (
	"testing"

	"github.com/overhear-testbed/overhear/agent/protocol/conformance"
	"github.com/overhear-testbed/overhear/agent/protocol/unicast"
)

func FuzzReceive(f *testing.F) { conformance.Fuzz(f, unicast.ETX(), nil) }
