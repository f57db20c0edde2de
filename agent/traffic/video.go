package traffic

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
)

const (
	// Each second begins with a key frame, which is keyFrameRatio times the size of the others.
	keyFrameRatio = 5
	// A sender spreads a frame's packets at this multiple of its mean rate, as WebRTC's pacer does.
	pacingFactor = 2.5
)

func init() {
	register(Model{
		Name: run.Video, Check: checkVideo, Settle: settleVideo, overheadBytes: rtpBytes, headerBytes: 4, sizes: frameSizes, listen: newViewer,
		Arrivals: func(f run.Flow, horizon time.Duration, rng *rand.Rand) Arrivals {
			return cbr(run.Flow{RatePPS: float64(f.FPS)}, horizon, rng)
		},
		peakKbps: func(f run.Flow) float64 { return pacingFactor * f.RateKbps },
	})
}

func checkVideo(f run.Flow) error {
	switch {
	case !(f.RateKbps >= 1):
		return errors.New("video needs a rate of at least 1 kb/s, such as rate_kbps: 1000")
	case f.FPS < 1 || f.FPS > 240 || f.Buffer < 0:
		return errors.New("video needs 1 to 240 frames a second, and a buffer that is not negative")
	}
	return checkRoom(f)
}

// settleVideo takes the last packet of a frame to be half full.
func settleVideo(f *run.Flow, usualBytes int, _ time.Duration) {
	f.PacketBytes = cmp.Or(f.PacketBytes, usualBytes)
	f.RatePPS = max(f.RateKbps*125/float64(max(f.PacketBytes-rtpBytes, 1))+float64(f.FPS)/2, float64(f.FPS))
}

// frameSizes vary evenly from half to one and a half times their kind's mean.
func frameSizes(f run.Flow, rng *rand.Rand) func() int {
	usual, place := f.RateKbps*125/float64(f.FPS+keyFrameRatio-1), rng.IntN(f.FPS)
	return func() int {
		bytes := usual * (0.5 + rng.Float64())
		if place = (place + 1) % f.FPS; place == 0 {
			bytes *= keyFrameRatio
		}
		return max(int(math.Round(bytes)), 1)
	}
}

// viewer plays the frames that were made after the warmup.
type viewer struct {
	config *Config
	first  uint32
	frames []videoFrame
}

type videoFrame struct {
	madeAt, wholeAt protocol.Time
	missingBytes    int
}

func newViewer(config *Config) listener {
	v := &viewer{config: config}
	for plan := config.schedule(); plan.due < config.End; plan.advance() {
		if plan.due < config.MeasureFrom {
			v.first++
		} else {
			v.frames = append(v.frames, videoFrame{madeAt: plan.due, missingBytes: plan.bytes})
		}
	}
	return v
}

func (v *viewer) hear(now protocol.Time, _ time.Duration, header []byte, bytes int) int {
	if i := binary.BigEndian.Uint32(header) - v.first; i < uint32(len(v.frames)) {
		v.frames[i].wholeAt = now
		v.frames[i].missingBytes -= bytes
	}
	return bytes
}

// report waits for a late frame, which puts off all the others. In place of one that is never whole, the picture stands still.
func (v *viewer) report(to *run.SinkReport) {
	var stalled, played time.Duration
	lag, interval := time.Duration(v.config.Traffic.Buffer), time.Second/time.Duration(v.config.Traffic.FPS)
	for _, frame := range v.frames {
		showAt := frame.madeAt + lag
		if on, _ := v.config.running(frame.madeAt); !on || showAt >= v.config.End {
			continue
		} else if frame.missingBytes > 0 {
			stalled += interval
			continue
		}
		wait := max(frame.wholeAt-showAt, 0)
		lag, stalled, played = lag+wait, stalled+wait, played+interval
	}
	if stalled+played > 0 {
		to.StallShare = new(float64(stalled) / float64(stalled+played))
	}
}
