package tune_test

import (
	"context"
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/experiments/emulator"
)

// aloha sends a packet once, in a slot that it takes with some chance. Senders that cannot hear each other collide within a slot.
type aloha struct {
	env    *protocol.Env
	chance float64
	slot   protocol.Time
	due    bool
	held   *protocol.Packet
}

type alohaParams struct {
	Chance float64 `param:"chance" min:"0" max:"1" tune:"0.01,1" help:"of sending in a slot"`
}

func init() {
	protocol.Register(protocol.Define(protocol.Algorithm{Name: "aloha"}, alohaParams{0.03}, func(p alohaParams, env *protocol.Env) protocol.Protocol {
		return &aloha{env: env, chance: p.Chance}
	}))
}

func (a *aloha) Offer(_ protocol.Time, p protocol.Packet) bool {
	if a.held != nil {
		return false
	}
	a.held = &protocol.Packet{PacketID: p.PacketID, Payload: append([]byte(nil), p.Payload...)}
	return true
}

func (a *aloha) Tick(now protocol.Time) protocol.Time {
	if now >= a.slot {
		a.slot, a.due = a.slot+3*time.Millisecond, a.env.Rand.Float64() < a.chance
	}
	return a.slot
}

func (a *aloha) Next(_ protocol.Time, g protocol.Grant, buf []byte) (protocol.Tx, bool) {
	if !a.due || a.held == nil || !g.Allows(protocol.Data) {
		return protocol.Tx{}, false
	}
	frame := append(binary.BigEndian.AppendUint32(append(buf[:0], byte(a.held.Flow)), a.held.Seq), a.held.Payload...)
	a.env.Drop(a.held.PacketID, "sent")
	a.due, a.held = false, nil
	return protocol.Tx{Class: protocol.Data, Bytes: len(frame), HeaderBytes: 5}, true
}

func (a *aloha) Receive(_ protocol.Time, f protocol.Frame) {
	if id := (protocol.PacketID{Flow: protocol.FlowID(f.Body[0]), Seq: binary.BigEndian.Uint32(f.Body[1:])}); a.env.Flows[id.Flow].Sink() == a.env.Self {
		a.env.Deliver(protocol.Packet{PacketID: id, Payload: f.Body[5:]})
	}
}

func (*aloha) Intents(_ protocol.Time, dst []protocol.Intent) []protocol.Intent { return dst }
func (*aloha) Sent(protocol.Time, protocol.Tx)                                  {}
func (*aloha) Held(func(protocol.PacketID))                                     {}

// witness notes the seed of each run, and can interrupt.
type witness struct {
	emulator.Runner
	mu        sync.Mutex
	seeds     []uint64
	stopAfter int
	stop      func()
}

func (w *witness) Run(ctx context.Context, s experiments.Scenario, o experiments.Observer) (*experiments.Outcome, error) {
	w.mu.Lock()
	if w.seeds = append(w.seeds, s.Seed); len(w.seeds) == w.stopAfter {
		w.stop()
	}
	w.mu.Unlock()
	return w.Runner.Run(ctx, s, o)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Among n stations, slotted ALOHA delivers n·p·(1 − p)^(n − 1) packets a slot, which is greatest at p = 1/n.
func TestAUsersAlgorithmIsTunedToItsTheoryAcrossAnInterruption(t *testing.T) {
	t.Chdir(t.TempDir())
	const spec = "topology: {file: star.csv}\nmedium: {model: graph, link_state: known}\nalgorithms: [aloha]\nflows: [{pattern: to-sink, to: hub}]\npacket_bytes: 1400\nwarmup: 0s\nduration: 2s\nrepetitions: 3\n"
	const star = ",hub,a,b,c,d\nhub,,1,1,1,1\na,1,,,,\nb,1,,,,\nc,1,,,,\nd,1,,,,\n"
	if err := errors.Join(os.WriteFile("aloha.yaml", []byte(spec), 0o600), os.WriteFile("star.csv", []byte(star), 0o600), os.Mkdir("elsewhere", 0o700)); err != nil {
		t.Fatal(err)
	}
	tuner := must(must(experiments.Pack(t.Context(), "aloha.yaml")).Tuner(t.Context(), experiments.TuneRequest{Out: "elsewhere/tuned.yaml", Budget: 100}))
	ctx, stop := context.WithCancel(t.Context())
	searched := &witness{stopAfter: 30, stop: stop}
	if _, err := tuner.Run(ctx, experiments.Options{Runner: searched, Jobs: 1}); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	interrupted := len(searched.seeds)
	tuned := must(tuner.Run(t.Context(), experiments.Options{Runner: searched})).Algorithms[0]
	perSlot := func(p float64) float64 { return 4 * p * (1 - p) * (1 - p) * (1 - p) }
	if chance, _ := tuned.Values["chance"].(float64); perSlot(chance) < 0.95*perSlot(0.25) || len(searched.seeds)-interrupted > tuned.Runs-29 {
		t.Errorf("got %+v after %d runs", tuned, len(searched.seeds))
	}

	compared := &witness{}
	must(must(experiments.Load(t.Context(), "elsewhere/tuned.yaml")).Run(t.Context(), experiments.Options{Runner: compared}))
	for _, seed := range compared.seeds {
		if slices.Contains(searched.seeds, seed) {
			t.Error("the comparison repeats a run of the search")
		}
	}
}
