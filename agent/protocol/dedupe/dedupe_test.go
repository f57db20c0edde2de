package dedupe

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestSetAgreesWithAMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var set Set
	model := map[uint32]bool{}
	for i := range uint32(100_000) {
		seq := i/20 + rng.Uint32N(200)
		if i%1000 == 0 {
			seq = rng.Uint32()
		}
		if set.Contains(seq) != model[seq] || set.Add(seq) == model[seq] {
			t.Fatalf("wrong about %d at step %d", seq, i)
		}
		model[seq] = true
	}
}

func TestUnbrokenRunCostsNothing(t *testing.T) {
	var set Set
	for seq := range uint32(100_000) {
		set.Add(seq ^ 255) // reordered, but nothing is missing for long
		if len(set.blocks) > 256/blockBits {
			t.Fatalf("%d blocks after %d packets", len(set.blocks), seq)
		}
	}
}

func TestEndlessLossCostsNoMoreThanTheLimit(t *testing.T) {
	const packets = 5_000_000
	var set Set
	for seq := uint32(1); seq < packets; seq += 8 {
		set.Add(seq)
	}
	if recent := uint32(packets - 2_000_000); len(set.blocks) > mostBlocks || set.Contains(recent) || !set.Contains(recent+1) || !set.Contains(1) {
		t.Errorf("%d blocks, or a recent packet is forgotten", len(set.blocks))
	}
}

func ExampleSet() {
	var seen Set
	fmt.Println(seen.Add(7), seen.Add(7))
	// Output: true false
}
