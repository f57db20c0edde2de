package generation

import (
	"math/rand/v2"
	"testing"
)

func TestAgreesWithAPlainSet(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var s Decoded
	plain := map[uint32]bool{}
	for range 3000 {
		number := s.Oldest + rng.Uint32N(Span)
		missing := 0
		for older := range number {
			if !plain[older] {
				missing++
			}
		}
		if s.Has(number) != plain[number] || s.Len() != uint32(len(plain)) || s.Awaits(s.Oldest+Span) || s.Awaits(number) && s.MissingBefore(number) != missing {
			t.Fatalf("%+v is wrong about %d", s, number)
		}
		if s.Awaits(number) {
			s.Add(number)
			plain[number] = true
		}
	}
}
