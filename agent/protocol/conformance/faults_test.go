package conformance

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/agent/protocol/etx"
	"github.com/overhear-testbed/overhear/mesh"
)

// Each case spoils etx in one way, which the suite must notice.
func TestSuiteCatchesFaults(t *testing.T) {
	var (
		leak       [][]byte
		nodesBuilt int
	)
	onDeliver := func(fault func(deliver func(protocol.Packet), p protocol.Packet)) func(*protocol.Env) {
		return func(env *protocol.Env) {
			deliver := env.Deliver
			env.Deliver = func(p protocol.Packet) { fault(deliver, p) }
		}
	}
	for _, c := range []struct {
		finding string
		check   func(*trial)
		spoil   func(*protocol.Env)
	}{
		{"corrupt", ignoresNoise, onDeliver(func(deliver func(protocol.Packet), p protocol.Packet) {
			p.Payload = slices.Clone(p.Payload)
			p.Payload[len(p.Payload)-1] ^= byte(p.Seq & 1)
			deliver(p)
		})},
		{"delivered twice", ignoresNoise, onDeliver(func(deliver func(protocol.Packet), p protocol.Packet) {
			deliver(p)
			deliver(p)
		})},
		{"neither delivered, held nor dropped", ignoresNoise, onDeliver(func(deliver func(protocol.Packet), p protocol.Packet) {
			if p.Seq != 7 {
				deliver(p)
			}
		})},
		{"heap keeps growing", survivesOverload, onDeliver(func(deliver func(protocol.Packet), p protocol.Packet) {
			leak = append(leak, slices.Clone(p.Payload))
			deliver(p)
		})},
		{"two runs differ", repeatsItself, func(env *protocol.Env) {
			nodesBuilt++
			env.FrameTime += time.Duration(nodesBuilt) * time.Microsecond
		}},
		{"stalled", survivesDeadRelay, func(env *protocol.Env) {
			var frozen *mesh.Graph
			linksAt := env.LinksAt
			env.LinksAt = func(rateMbps float64) *mesh.Graph {
				if frozen == nil {
					frozen = linksAt(rateMbps)
				}
				return frozen
			}
		}},
		{"stalled", survivesOneWayLinks, func(env *protocol.Env) { env.Radio.Wired = true }},
	} {
		t.Run(c.finding, func(t *testing.T) {
			sound := configure(t, etx.Algorithm(), nil)
			spoiled := protocol.Define(protocol.Algorithm{Name: "spoiled"}, struct{}{}, func(_ struct{}, env *protocol.Env) protocol.Protocol {
				c.spoil(env)
				return sound.New(env)
			})
			var findings []string
			trial := newTrial(t, configure(t, spoiled, nil), network{})
			trial.onFinding = func(finding string) { findings = append(findings, finding) }
			c.check(trial)
			if !strings.Contains(strings.Join(findings, "\n"), c.finding) {
				t.Errorf("the suite found %q, want %q", findings, c.finding)
			}
		})
	}
}
