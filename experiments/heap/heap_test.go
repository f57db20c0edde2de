package heap

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func awaitPercent(t *testing.T, least, most uint64) {
	t.Helper()
	pace := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		runtime.GC()
		metrics.Read(pace)
		if percent := pace[0].Value.Uint64(); least <= percent && percent <= most {
			return
		}
	}
	t.Fatalf("the collector is at %d%%, and not from %d to %d", pace[0].Value.Uint64(), least, most)
}

func TestThePaceFollowsTheHeapUpAndDown(t *testing.T) {
	t.Setenv("GOGC", "")
	KeepTight()
	untouched := make([]byte, 2*roomBytes)
	awaitPercent(t, 49, 50)
	runtime.KeepAlive(untouched)
	awaitPercent(t, 100, 100)
}

func TestThePaceHasBounds(t *testing.T) {
	for live, want := range map[uint64]int{0: 100, 200 << 20: 100, 1 << 30: 25, 1 << 40: 10} {
		if got := percentFor(live); got != want {
			t.Errorf("%d bytes give %d%%, want %d", live, got, want)
		}
	}
}
