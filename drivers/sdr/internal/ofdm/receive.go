package ofdm

import (
	"slices"

	"github.com/overhear-testbed/overhear/drivers/sdr/internal/viterbi"
)

// Frame is a received frame.
type Frame struct {
	// Start is the number of its first sample in the stream.
	Start int64
	Rate  *Rate
	// Bytes ends in the FCS, and is valid only during the visit.
	Bytes  []byte
	Intact bool
	Seed   uint8
	Quality
}

// Quality is how well a frame was received. Its numbers are finite.
type Quality struct {
	// SNRdB is that of the mean carrier. EVMdB counts from the nearest points, so it is too good where they are often wrong.
	SNRdB, EVMdB, PowerDBFS float64
	// Offset is the carrier's, as a fraction of the sample rate.
	Offset float64
}

// Counts are the preambles that gave no frame.
type Counts struct {
	// OtherFormat is 802.11n and later. BadHeader has no valid SIGNAL field. CutShort met the stream's end, or a gap.
	OtherFormat, BadHeader, CutShort int64
}

const (
	// history is what the receiver keeps before the detector's place: a peak's delay, and the training field before it.
	history = 512
	// headerReach is how far past a peak SIGNAL may end.
	headerReach = searchRadius + trainingSamples + symbolSamples + mostSlip
	// longestStep bounds the buffer, however much is written at once.
	longestStep = 1 << 14
)

// Receiver finds and decodes the frames in a stream, for one goroutine at a time.
// How the stream is cut into writes makes no difference, and its memory is bounded.
type Receiver struct {
	Counts
	visit func(*Frame)

	samples []complex64
	base    int64 // the number of samples[0]
	detector
	// pending is a peak that waits until the buffer has `needed` samples; 0 means none.
	pending peak
	needed  int

	demodulator demodulator
	decoder     viterbi.Decoder
	message     [serviceBytes + MaxBytes + 1]byte
	coded       []byte
	frame       Frame
}

// NewReceiver returns a receiver that shows each frame to visit, intact or not.
func NewReceiver(visit func(*Frame)) *Receiver {
	r := &Receiver{visit: visit}
	r.restart(0)
	return r
}

func (r *Receiver) restart(at int64) {
	r.samples, r.base, r.needed = append(r.samples[:0], make([]complex64, history)...), at-history, 0
	r.seek(history)
}

// Write takes the next samples.
func (r *Receiver) Write(samples []complex64) {
	for step := range slices.Chunk(samples, longestStep) {
		r.samples = append(r.samples, step...)
		r.work(len(r.samples), false)
		// Moving a long frame at every write would cost more than decoding it.
		if spent := r.at - history; spent > len(r.samples)/2 {
			r.samples = r.samples[:copy(r.samples, r.samples[spent:])]
			r.base += int64(spent)
			r.shift(spent)
			r.pending.at, r.needed = r.pending.at-spent, max(r.needed-spent, 0)
		}
	}
}

// Flush decodes what can be at the stream's end, or before a gap in it. Writing may go on afterwards.
func (r *Receiver) Flush() {
	end := len(r.samples)
	r.samples = append(r.samples, make([]complex64, mostSlip)...)
	r.work(end, true)
	r.restart(r.base + int64(end))
}

// work handles the peaks before end. If no more samples will come, it waits for none.
func (r *Receiver) work(end int, last bool) {
	for {
		if r.needed == 0 {
			var found bool
			if r.pending, found = r.next(r.samples[:end]); !found {
				return
			}
			r.needed = r.pending.at + headerReach
		}
		switch {
		case r.needed <= len(r.samples):
			if r.needed = r.attempt(); r.needed == 0 && r.pending.guess > 0 {
				r.needed = r.guess(r.pending.at+2*searchRadius, r.pending.guess+1)
			}
		case !last:
			return
		default:
			if r.needed > r.pending.at+headerReach {
				r.CutShort++
			}
			r.needed = 0
		}
	}
}

// guess tries a place for a long training field alone, and returns how many samples the buffer needs for that.
// An answer right behind a strong frame can lose its short one, to a receiver's gain control or to a
// recorder that leaves out silence. Searching like this everywhere would be too slow.
func (r *Receiver) guess(at, number int) (needed int) {
	const guesses = 2
	if number > guesses {
		return 0
	}
	r.pending = peak{at: at, guess: number}
	return at + headerReach
}

// attempt decodes the frame behind the pending peak, or returns how many samples the buffer needs for that.
func (r *Receiver) attempt() (needed int) {
	d := &r.demodulator
	if !d.acquire(r.samples, r.pending) {
		return 0
	}
	d.begin()
	rate, length := r.readSignal()
	if rate == nil {
		if r.pending.guess == 0 {
			r.BadHeader++
		}
		return 0
	}
	end := d.start + rate.Samples(length)
	if end+mostSlip > len(r.samples) {
		return end + mostSlip
	}
	if !r.readData(rate, length) {
		r.OtherFormat++
		r.seek(end)
		return r.guess(end, 1)
	}
	frame := r.message[serviceBytes:][:length]
	seed := seedOf(r.message[0])
	scramble(r.message[:serviceBytes+length], seed)
	r.frame = Frame{Start: max(r.base+int64(d.start), 0), Rate: rate, Bytes: frame, Intact: endsInFCS(frame), Seed: seed, Quality: d.quality()}
	// A damaged frame is searched on, for the stronger one that may have hit it.
	if r.frame.Intact {
		r.seek(end)
		r.pending.guess = 0
	} else if r.pending.guess > 0 {
		return 0
	}
	r.visit(&r.frame)
	return 0
}

// readSignal leaves the field's coded bits in r.coded.
func (r *Receiver) readSignal() (rate *Rate, length int) {
	r.demodulator.equalise(r.samples)
	soft := r.demodulator.demap(Rates[0])
	r.decoder.Reset()
	r.decoder.Add(soft)
	var field [3]byte
	r.decoder.Finish(field[:], signalBits)
	if r.coded = viterbi.Encode(r.coded[:0], field[:], signalBits); !resembles(soft, r.coded) {
		return nil, 0
	}
	return parseSignal(field)
}

// resembles reports whether soft bits are much closer to coded ones than noise would be. One bit of parity is too weak a check.
func resembles(soft []int16, coded []byte) bool {
	var agreed, all int
	for i, bit := range coded {
		agreed += int(soft[i]) * (2*int(bit) - 1)
		all += int(max(soft[i], -soft[i]))
	}
	return 100*agreed > 85*all
}

// readData leaves the scrambled bits in r.message, unless the frame is of a later format. Those
// announce 6 Mb/s. Then 802.11n and ac turn the second symbol by 90°, and ax repeats SIGNAL.
func (r *Receiver) readData(rate *Rate, length int) bool {
	d := &r.demodulator
	r.decoder.Reset()
	for n := range rate.symbols(length) {
		d.equalise(r.samples)
		soft := d.demap(rate)
		if rate == Rates[0] && (n == 0 && resembles(soft, r.coded) || n == 1 && d.turned()) {
			return false
		}
		r.decoder.Add(soft)
	}
	r.decoder.Finish(r.message[:], messageBits(length))
	return true
}
