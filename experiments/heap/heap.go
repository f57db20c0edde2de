// Package heap keeps a large heap from doubling between collections.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// Garbage may take roomBytes, but no less and no more than these percentages of what is live.
	roomBytes                 = 256 << 20
	leastPercent, mostPercent = 10, 100
)

// KeepTight sets the collector's pace after each collection, unless the user has set GOGC.
// Most of a large emulation is payloads and links, which hold no pointers, so collecting often costs little.
func KeepTight() {
	if os.Getenv("GOGC") == "" {
		retune(mostPercent)
	}
}

func retune(percent int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	if wanted := percentFor(live[0].Value.Uint64()); wanted != percent {
		percent = wanted
		debug.SetGCPercent(percent)
	}
	// The next collection frees this object. One without a pointer could share its block with a live one.
	runtime.AddCleanup(new(*byte), retune, percent)
}

func percentFor(liveBytes uint64) int {
	return int(min(max(100*roomBytes/max(liveBytes, 1), leastPercent), mostPercent))
}
