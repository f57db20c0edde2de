package slurm

import (
	"encoding/json"
	"reflect"
	"testing"
)

func TestRanges(t *testing.T) {
	for want, numbers := range map[string][]int{"4": {4}, "1-4": {1, 2, 3, 4}, "1,3-4,9": {1, 3, 4, 9}} {
		if got := ranges(numbers); got != want {
			t.Errorf("%v became %q, want %q", numbers, got, want)
		}
	}
}

func FuzzInputs(f *testing.F) {
	f.Add([]byte(`{"format": 1, "file": "a.yaml", "spec": "seed: 1", "tables": {"a.csv": "{}"}}`))
	f.Add([]byte(`{"format": 2}`))
	f.Fuzz(func(t *testing.T, packed []byte) {
		parcel, err := parseInputs(packed)
		if err != nil {
			return
		}
		repacked, _ := json.Marshal(parcel)
		if again, err := parseInputs(repacked); err != nil || !reflect.DeepEqual(again.Parcel, parcel.Parcel) {
			t.Errorf("%+v came back as %+v: %v", parcel, again, err)
		}
	})
}
