package traffic

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
)

// Model is a way for a source to make packets. Each has a file of its own, which registers it.
type Model struct {
	Name run.Traffic
	// Arrivals is nil unless the model is paced, by the flow's mean rate. The run lasts until horizon.
	Arrivals func(flow run.Flow, horizon time.Duration, rng *rand.Rand) Arrivals
	// Check, if set, says why the flow's options cannot work.
	Check func(run.Flow) error
	// Settle, if set, fills in the flow's rate and size from its other options, so a spec gives it no rate in packets.
	Settle func(flow *run.Flow, usualBytes int, duration time.Duration)

	// The rest is for models of applications. Of each packet, overheadBytes stand for
	// the headers of IP and above. The stamp and headerBytes of the model's own lie within them.
	overheadBytes, headerBytes int
	// sizes gives the application's bytes in each arrival. Those of several packets leave at peakKbps, or else at once.
	sizes    func(run.Flow, *rand.Rand) func() int
	peakKbps func(run.Flow) float64
	// afterWarmup keeps the source silent until then.
	afterWarmup bool
	listen      func(*Config) listener
}

// Arrivals gives the seconds until a source's next packet.
type Arrivals func() float64

var models = map[run.Traffic]Model{run.Saturated: {Name: run.Saturated}}

func register(m Model) { models[m.Name] = m }

// Names lists the models in alphabetical order.
func Names() (names []string) {
	for name := range models {
		names = append(names, string(name))
	}
	slices.Sort(names)
	return names
}

// Paced reports whether a model offers packets by its own clock.
func Paced(name run.Traffic) bool { return models[name].Arrivals != nil }

// TakesRate reports whether a model offers equal packets at whatever rate its flow gives.
func TakesRate(name run.Traffic) bool { return Paced(name) && models[name].Settle == nil }

// Settle gives a flow whose options are checked its packets' size and their rate. A spec's size is usualBytes.
func Settle(flow run.Flow, usualBytes int, duration time.Duration) run.Flow {
	if settle := models[flow.Traffic].Settle; settle != nil {
		settle(&flow, usualBytes, duration)
	} else if flow.PacketBytes = cmp.Or(flow.PacketBytes, usualBytes); flow.RateKbps > 0 {
		flow.RatePPS = flow.RateKbps * 125 / float64(flow.PacketBytes)
	}
	return flow
}

// checkRoom is for the models that have headers, and a size that the spec chooses.
func checkRoom(flow run.Flow) error {
	const least = 100
	if flow.PacketBytes > 0 && flow.PacketBytes < least {
		return fmt.Errorf("%s traffic needs packet_bytes of %d or more, not %d, since its headers count too", flow.Traffic, least, flow.PacketBytes)
	}
	return nil
}

// CheckOptions says why a flow's model or its options cannot work.
func CheckOptions(flow run.Flow) error {
	model, known := models[flow.Traffic]
	if !known {
		return fmt.Errorf("unknown traffic %q", flow.Traffic)
	} else if model.Check == nil {
		return nil
	}
	return model.Check(flow)
}

// Check also looks at the flow's rate.
func Check(flow run.Flow) error {
	if Paced(flow.Traffic) && !(flow.RatePPS > 0 && flow.RatePPS <= run.MaxRatePPS) {
		return fmt.Errorf("%s traffic needs a rate above 0 and at most %d packets/s", flow.Traffic, run.MaxRatePPS)
	}
	if flow.Traffic == run.Replay && flow.Recording == nil {
		return errors.New("the flow's trace has not been read")
	}
	return CheckOptions(flow)
}
