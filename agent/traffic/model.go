package traffic

import (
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

// Paced reports whether a model offers packets at the rate that its flow gives.
func Paced(name run.Traffic) bool { return models[name].Arrivals != nil }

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
	return CheckOptions(flow)
}

// ArrivalsOf returns those of a flow that has been checked, or nil unless it is paced.
func ArrivalsOf(flow run.Flow, horizon time.Duration, rng *rand.Rand) Arrivals {
	if !Paced(flow.Traffic) {
		return nil
	}
	return models[flow.Traffic].Arrivals(flow, horizon, rng)
}
