package conformance_test

import (
	"testing"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/conformance"
)

func TestEveryRegisteredAlgorithm(t *testing.T) {
	if len(protocol.Emulable()) == 0 {
		t.Fatal("no algorithm is registered")
	}
	for _, algorithm := range protocol.Emulable() {
		t.Run(algorithm.Name, func(t *testing.T) { conformance.Run(t, algorithm, nil) })
	}
}
