package live

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/emu"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/mesh"
)

var (
	prompt = Behaviour{Echo: func(_, endedAt drivers.Time) drivers.Time { return endedAt }}
	polled = Behaviour{CountsBusy: true, Echo: func(givenAt, endedAt drivers.Time) drivers.Time {
		return max(givenAt+2*time.Millisecond, endedAt.Truncate(time.Millisecond)+time.Millisecond)
	}}
	early      = Behaviour{EchoesEarly: true}
	silent     = Behaviour{CountsBusy: true}
	uninformed = Behaviour{}
)

func clique(nodes int, p float64) *mesh.Table {
	var names []string
	var links []mesh.Link
	for from := range mesh.NodeID(max(nodes, 2)) {
		names = append(names, fmt.Sprint(from))
		for to := range from {
			links = append(links, mesh.Link{From: from, To: to, P: p}, mesh.Link{From: to, To: from, P: p})
		}
	}
	table, _ := mesh.NewTable(names, links)
	return table
}

// contest is saturated senders that all hear each other. The first is the one under test.
type contest struct {
	rateMbps, p float64
	chips       []Behaviour
	// frames is about how many the channel has time for.
	frames int
}

// outcome is of the first sender, once the others have been at it for a while.
type outcome struct {
	// within4 is the share of its frames that found at most 4 ahead of them.
	within4 float64
	// full is the channel's busy time, and sent its frames, both over the emulator's.
	full, sent float64
	echoes     *echoes
}

func (c contest) play(t *testing.T) outcome {
	config := medium.Default()
	if config.RateMbps = c.rateMbps; c.rateMbps > 11 {
		config.PHY = drivers.PHY11g
	}
	config.Access = config.PHY.AdapterTiming().Access()
	table := clique(len(c.chips), c.p)
	paced := NewVirtual(table, config, 1)
	ideal, err := emu.New(table, config, 1)
	if err != nil {
		t.Fatal(err)
	}
	stations := make([]Saturated, len(c.chips))
	for i, behaviour := range c.chips {
		paced.Add(&Saturated{Node: mesh.NodeID(i)}, behaviour)
		_ = ideal.Radio(mesh.NodeID(i)).Start(&stations[i])
	}
	info, first := ideal.Medium().Info(), paced.Chips[0]
	length := time.Duration(c.frames) * info.FrameTime(1040)
	paced.RunUntil(length / 2)
	settled, busyBefore := len(first.Ahead), first.Busy()
	paced.RunUntil(length * 3 / 2)
	if err := ideal.RunUntil(t.Context(), length); err != nil {
		t.Fatal(err)
	}
	ahead := slices.Sorted(slices.Values(first.Ahead[settled:]))
	within4, _ := slices.BinarySearch(ahead, 5)
	return outcome{
		within4: float64(within4) / float64(len(ahead)), echoes: &first.queue.echoes,
		full: float64(first.Busy()-busyBefore) / float64(ideal.Medium().Busy(length, 0)), sent: float64(len(ahead)) / float64(stations[0].Built),
	}
}

func TestTheChipStaysShortAndTheAirFull(t *testing.T) {
	t.Parallel()
	for name, own := range map[string]Behaviour{"prompt": prompt, "polled": polled, "early": early, "silent": silent, "uninformed": uninformed} {
		for _, rate := range []float64{1, 11, 54} {
			for company, c := range map[string]contest{
				"alone":               {p: 1, chips: []Behaviour{own}},
				"beside one":          {p: 1, chips: []Behaviour{own, own}},
				"beside two":          {p: 1, chips: []Behaviour{own, own, own}},
				"on lossy links":      {p: 0.8, chips: []Behaviour{own, own, own}},
				"beside other makers": {p: 1, chips: []Behaviour{own, prompt, polled}},
			} {
				c.rateMbps, c.frames = rate, 10_000
				if got := c.play(t); got.within4 < 0.95 || got.full < 0.9 || got.sent < 0.85 || got.sent > 1.15 {
					t.Errorf("%s, %s, at %g Mb/s: %+v", name, company, rate, got)
				}
			}
		}
	}
}

// Others that never yield take more than their share, and the air stays full.
func TestOtherSignalsHoldThePacerBack(t *testing.T) {
	t.Parallel()
	foreign, garbled := prompt, prompt
	foreign.Foreign, garbled.Garbled = true, true
	for name, chips := range map[string][]Behaviour{
		"another network":                     {silent, foreign},
		"another network, with no counter":    {uninformed, foreign},
		"two senders of another network":      {silent, foreign, foreign},
		"a sender that cannot be decoded":     {silent, garbled},
		"that, and a neighbour for a receipt": {silent, garbled, silent},
	} {
		for _, rate := range []float64{1, 11, 54} {
			least := 0.95
			if chips[1].Garbled && len(chips) == 3 {
				least = 0.8 // the receipts come late, since the neighbour's own queue grows
			}
			if got := (contest{rate, 1, chips, 30_000}).play(t); got.within4 < least || got.full < 0.9 || got.sent < 1.0/3 {
				t.Errorf("%s, at %g Mb/s: %+v", name, rate, got)
			}
		}
	}
}

// Half an hour lets the clocks drift apart by many frames, and receipts' times wrap.
func TestReceiptsOutlastTheClocks(t *testing.T) {
	t.Parallel()
	for _, drift := range []float64{-40e-6, 40e-6} {
		own, other := silent, silent
		own.Drift, other.Drift = drift, -drift
		if got := (contest{1, 1, []Behaviour{own, other, other}, 200_000}).play(t); got.within4 < 0.95 || got.sent < 0.9 {
			t.Errorf("with a drift of %g: %+v", drift, got)
		}
	}
}

func TestEchoesAreToldApart(t *testing.T) {
	for want, behaviour := range map[Echo]Behaviour{PromptEcho: prompt, LateEcho: polled, EarlyEcho: early, NoEcho: silent} {
		e := contest{54, 1, []Behaviour{behaviour}, 2000}.play(t).echoes
		if e.kind() != want || (e.padded > 0) != (behaviour.Echo != nil) || want != NoEcho && e.lost > 0 {
			t.Errorf("%s was taken for %s, with %d padded and %d lost", want, e.kind(), e.padded, e.lost)
		}
	}
}

func FuzzWhatIsHeard(f *testing.F) {
	seed := make([]byte, 1040)
	_, _ = new(Saturated).Next(0, drivers.Grant{}, seed)
	f.Add(seed[:40], uint8(22))
	f.Fuzz(func(t *testing.T, heard []byte, halfMbps uint8) {
		v := NewVirtual(clique(2, 1), medium.Default(), 1)
		v.Add(new(Saturated), silent)
		for i := range 20 {
			v.Chips[0].post(time.Duration(i)*time.Millisecond, drivers.Event{Echo: i%2 == 0, Frame: slices.Clone(heard[:min(len(heard), 100)]), Rx: drivers.Rx{RateMbps: float64(halfMbps) / 2}})
		}
		if v.RunUntil(time.Second); len(v.Chips[0].Ahead) < 100 {
			t.Errorf("only %d frames were sent", len(v.Chips[0].Ahead))
		}
	})
}
