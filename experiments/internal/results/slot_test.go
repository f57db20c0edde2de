package results

import (
	"reflect"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestIDsAreSafeAndDistinctWhereCaseDoesNotCount(t *testing.T) {
	safe := regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,99}$`)
	awkward := rapid.SampledFrom([]string{"etx", "ETX", "a b", "a-b", "a_b", "../x", "-", "é", strings.Repeat("x", 60), strings.Repeat("x", 61)})
	rapid.Check(t, func(t *rapid.T) {
		c := Campaign{
			Algorithms:  rapid.SliceOfNDistinct(rapid.OneOf(awkward, rapid.String()), 1, 6, rapid.ID).Draw(t, "labels"),
			Repetitions: 2, Points: []Point{{Values: map[string]any{"to": "a"}}, {Values: map[string]any{"to": "A"}}},
		}
		seen := map[string]bool{}
		for _, slot := range c.Slots() {
			if !safe.MatchString(slot.ID) || seen[slot.ID] {
				t.Fatalf("%q is unsafe or repeated", slot.ID)
			}
			seen[slot.ID] = true
		}
	})
}

func TestShardsShareOutEveryRunEvenly(t *testing.T) {
	slots := (&Campaign{Algorithms: []string{"a", "b"}, Repetitions: 5, Points: []Point{{}}}).Slots()
	for count := 1; count <= 12; count++ {
		var joined []Slot
		for index := 1; index <= count; index++ {
			part := Shard(slots, index, count)
			if extra := len(part) - len(slots)/count; extra != 0 && extra != 1 {
				t.Errorf("shard %d/%d has %d runs", index, count, len(part))
			}
			joined = append(joined, part...)
		}
		if !reflect.DeepEqual(joined, slots) {
			t.Errorf("%d shards make %v", count, joined)
		}
	}
}

func TestFolderNameStaysInItsParent(t *testing.T) {
	for name, want := range map[string]string{"Büro 2": "Büro-2", "../../etc": "etc", "..": "campaign", "-rf /": "rf", `a\b:c`: "a-b-c"} {
		if got := FolderName(name); got != want {
			t.Errorf("%q gives %q, want %q", name, got, want)
		}
	}
}
