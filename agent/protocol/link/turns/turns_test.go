package turns_test

import (
	"slices"
	"testing"
	"time"

	_ "github.com/overhear-testbed/overhear/agent" // the algorithms
	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/conformance"
	"github.com/overhear-testbed/overhear/agent/protocol/etx"
	"github.com/overhear-testbed/overhear/agent/protocol/internal/prototest"
)

// h jams t, and s cannot sense it. Two links that take turns get at most half of 0.75 frames per millisecond each.
func TestEveryAlgorithmThatYieldsSharesWithAHiddenSender(t *testing.T) {
	slower := func(algorithm protocol.Algorithm, yield bool) float64 {
		trial := prototest.OnPaper(t, algorithm, map[string]any{"yield": yield}, prototest.Table("s-t:1 t-h:0.3 h-u:1"), "s", "t").OnAir()
		trial.AddFlow("h", "u")
		trial.Warmup, trial.Duration = 3*time.Second, 5*time.Second
		flows := trial.Emulate().Flows
		return float64(min(flows[0].Delivered, flows[1].Delivered)) / float64(trial.Duration.Milliseconds())
	}
	for _, algorithm := range protocol.Emulable() {
		if slices.ContainsFunc(algorithm.Parameters(), func(p protocol.Parameter) bool { return p.Name == "yield" }) {
			prototest.Between(t, "the slower flow of "+algorithm.Name, slower(algorithm, true), 0.15, 0.375)
		}
	}
	prototest.Between(t, "the slower flow when nobody yields", slower(etx.Algorithm(), false), 0, 0.05)
}

func FuzzReceive(f *testing.F) { conformance.Fuzz(f, etx.Algorithm(), map[string]any{"yield": true}) }
