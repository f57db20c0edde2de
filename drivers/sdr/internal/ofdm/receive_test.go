package ofdm_test

import (
	"bytes"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/overhear-testbed/overhear/drivers/sdr/internal/channel"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/iq"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/ofdm"
	"github.com/overhear-testbed/overhear/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func randomFrame(rng *rand.Rand, length int) []byte {
	frame := make([]byte, length-4)
	for i := range frame {
		frame[i] = byte(rng.Uint32())
	}
	return ofdm.AppendFCS(frame)
}

func burstOf(frame []byte, rate *ofdm.Rate) []complex64 {
	return must(new(ofdm.Transmitter).Append(nil, frame, rate, 93))
}

func silence(samples int) []complex64 { return make([]complex64, samples) }

func receive(writes ...[]complex64) (frames []ofdm.Frame, counts ofdm.Counts) {
	r := ofdm.NewReceiver(func(f *ofdm.Frame) {
		frames = append(frames, *f)
		frames[len(frames)-1].Bytes = bytes.Clone(f.Bytes)
	})
	for _, samples := range writes {
		r.Write(samples)
	}
	r.Flush()
	return frames, r.Counts
}

func expectOnly(t *testing.T, frame []byte, samples []complex64) ofdm.Frame {
	t.Helper()
	got, _ := receive(samples)
	if got = slices.DeleteFunc(got, func(f ofdm.Frame) bool { return !f.Intact }); len(got) != 1 || !bytes.Equal(got[0].Bytes, frame) {
		t.Fatalf("got %d intact frames, or another one", len(got))
	}
	return got[0]
}

func TestEveryRateAndLength(t *testing.T) {
	rng := seeded()
	for _, rate := range ofdm.Rates {
		for _, length := range []int{5, 14, 5 + rng.IntN(100), 1500, ofdm.MaxBytes} {
			// The file ends with the frame's last sample.
			frame, before := randomFrame(rng, length), rng.IntN(100)
			got := expectOnly(t, frame, append(silence(before), burstOf(frame, rate)[:rate.Samples(length)]...))
			if got.Rate != rate || got.Start != int64(before) || got.Seed != 93 {
				t.Errorf("%v Mb/s, %d bytes at %d: got %v Mb/s at %d, seed %d", rate.Mbps, length, before, got.Rate.Mbps, got.Start, got.Seed)
			}
		}
	}
}

// Each frame that a real access point sent must come out of our transmitter the same, but for the cable's gain and noise.
func TestTransmitterMatchesARealOne(t *testing.T) {
	for _, mbps := range []int{6, 12, 24, 36, 48} {
		recorded, _ := iq.CI16.Decode(nil, must(os.ReadFile(testenv.Reference(t, fmt.Sprintf("data/iq/dot11a-%dmbps.ci16", mbps)))))
		frames, _ := receive(recorded)
		if len(frames) < 17 {
			t.Fatalf("%d Mb/s: %d frames", mbps, len(frames))
		}
		for _, f := range frames[1 : len(frames)-1] {
			ours := must(new(ofdm.Transmitter).Append(nil, f.Bytes, f.Rate, f.Seed))
			for at := 0; at+80 < len(ours); at += 80 {
				var product complex128
				var ourPower, theirPower float64
				for n := at; n < at+80; n++ {
					a, b := complex128(ours[n])*cmplx.Rect(1, 2*math.Pi*f.Offset*float64(n)), complex128(recorded[int(f.Start)+n])
					product, ourPower, theirPower = product+a*cmplx.Conj(b), ourPower+real(a*cmplx.Conj(a)), theirPower+real(b*cmplx.Conj(b))
				}
				// Unrelated symbols give about 0.1; half a sample of delay and the radios' filters leave 0.6.
				if likeness := cmplx.Abs(product) / math.Sqrt(ourPower*theirPower); likeness < 0.45 {
					t.Fatalf("%d Mb/s, the frame at %d, from sample %d: the correlation is %.2f", mbps, f.Start, at, likeness)
				}
			}
		}
	}
}

// published is the SNR at which an ideal soft-decision receiver loses 10% of 1000-byte frames: ns-3's
// AwgnErrorTableBcc1458, by Patidar, Deronne and Jin, scaled to that length. It has no 9 Mb/s,
// whose BPSK needs 3 dB less than the QPSK of 18 Mb/s with the same code.
var published = []float64{0.7, 3.2, 3.8, 6.2, 9.5, 12.6, 16.9, 18.2}

func TestSensitivityWithTheWorstOffset(t *testing.T) {
	for i, rate := range ofdm.Rates {
		t.Run(fmt.Sprint(rate.Mbps), func(t *testing.T) {
			t.Parallel()
			if p := must(channel.WorstOffset.Delivery(rate, 1000, published[i]+1.5, 100, seeded())); p <= 0.9 {
				t.Errorf("1.5 dB above the published SNR it delivers %v", p)
			}
			// Beating the ideal receiver would mean that the noise is too weak.
			if p := must(channel.WorstOffset.Delivery(rate, 1000, published[i]-1, 30, seeded())); p > 0.7 {
				t.Errorf("1 dB below the published SNR it delivers %v", p)
			}
		})
	}
}

func TestLongFramesSurviveClockDriftAndEchoes(t *testing.T) {
	echoing := channel.WorstOffset
	echoing.DelaySpread = 100 * time.Nanosecond
	for _, rate := range []*ofdm.Rate{ofdm.Rates[0], ofdm.Rates[4], ofdm.Rates[7]} {
		if p := must(echoing.Delivery(rate, ofdm.MaxBytes, 38, 10, seeded())); p < 1 {
			t.Errorf("%v Mb/s delivers %v", rate.Mbps, p)
		}
	}
}

func TestQualityIsWhatTheChannelDid(t *testing.T) {
	rng := seeded()
	for _, c := range []struct{ snrDB, ppm, gainDB float64 }{{12, 40, 0}, {20, -25, -40}, {30, 0, 10}} {
		frame := randomFrame(rng, 1000)
		samples := channel.Path{GainDB: c.gainDB, OffsetPPM: c.ppm, CarrierHz: 5e9}.Append(silence(300), burstOf(frame, ofdm.Rates[2]), rng)
		channel.AddNoise(samples, c.snrDB-c.gainDB, rng)
		q := expectOnly(t, frame, samples).Quality
		// EVM has the receiver's own errors too: at most half the noise again from the channel estimate, and a fifth from the pilots.
		if own := q.EVMdB + c.snrDB; math.Abs(q.SNRdB-c.snrDB) > 1 || own < -0.3 || own > 2.3 || math.Abs(q.PowerDBFS+13-c.gainDB) > 0.7 ||
			math.Abs(q.Offset*ofdm.SampleRate-c.ppm*5e3) > 200 {
			t.Errorf("%+v: got %+v", c, q)
		}
	}
}

func TestDCAboveTheSignalDoesNoHarm(t *testing.T) {
	rng := seeded()
	frame := randomFrame(rng, 1000)
	samples := channel.WorstOffset.Append(silence(1000), burstOf(frame, ofdm.Rates[7]), rng)
	channel.AddNoise(samples, 25, rng)
	for i := range samples {
		samples[i] += 2 - 1i
	}
	expectOnly(t, frame, samples)
}

func TestAStrongerFrameCapturesTheReceiver(t *testing.T) {
	rng := seeded()
	frame := randomFrame(rng, 200)
	samples := channel.Path{GainDB: -25}.Append(nil, burstOf(randomFrame(rng, 1000), ofdm.Rates[0]), rng)
	for n, x := range burstOf(frame, ofdm.Rates[4]) {
		samples[5000+n] += x
	}
	expectOnly(t, frame, samples)
}

func TestLaterFormatsAreSkipped(t *testing.T) {
	const signalAt, symbol = 320, 80
	for name, change := range map[string]func([]complex64){
		"ac turns the second symbol": func(burst []complex64) {
			fft, second, wave := fourier.NewCmplxFFT(64), burst[signalAt+2*symbol:][:symbol], make([]complex128, 64)
			for n, x := range second[16:] {
				wave[n] = complex128(x) / 64
			}
			for k := range fft.Coefficients(wave, wave) {
				if pilot := min(k, 64-k) == 7 || min(k, 64-k) == 21; !pilot {
					wave[k] *= 1i
				}
			}
			fft.Sequence(wave, wave)
			for n := range second {
				second[n] = complex64(wave[(n+48)%64])
			}
		},
		"ax repeats SIGNAL": func(burst []complex64) { copy(burst[signalAt+symbol:], burst[signalAt:][:symbol]) },
	} {
		burst := burstOf(randomFrame(seeded(), 100), ofdm.Rates[0])
		change(burst)
		if frames, counts := receive(burst); len(frames) > 0 || counts != (ofdm.Counts{OtherFormat: 1}) {
			t.Errorf("%s: %d frames, %+v", name, len(frames), counts)
		}
		// A weaker answer follows at once, with all, some or none of its short training field.
		for lost := 0; lost <= 160; lost += 20 {
			rng := seeded()
			answer := randomFrame(rng, 14)
			weak := (&channel.Path{GainDB: -12, OffsetPPM: 4, CarrierHz: 5e9}).Append(nil, burstOf(answer, ofdm.Rates[4]), rng)
			stream := slices.Concat(burst, weak[lost:], silence(600))
			channel.AddNoise(stream, 40, rng)
			for _, writes := range [][][]complex64{{stream}, slices.Collect(slices.Chunk(stream, 77))} {
				if frames, _ := receive(writes...); len(frames) != 1 || !bytes.Equal(frames[0].Bytes, answer) {
					t.Errorf("%s, and an answer without its first %d samples: %d frames", name, lost, len(frames))
				}
			}
		}
	}
}

func TestCuttingTheStreamChangesNothing(t *testing.T) {
	rng := seeded()
	var stream []complex64
	for range 60 {
		path := channel.Path{GainDB: -25 * rng.Float64(), OffsetPPM: 20, CarrierHz: 5e9}
		stream = path.Append(append(stream, silence(rng.IntN(3000))...), burstOf(randomFrame(rng, 5+rng.IntN(900)), ofdm.Rates[rng.IntN(8)]), rng)
	}
	stream = append(stream, burstOf(randomFrame(rng, 500), ofdm.Rates[0])[:2000]...)
	channel.AddNoise(stream, 25, rng)
	whole, counts := receive(stream)
	if len(whole) < 55 || counts.CutShort != 1 || !slices.ContainsFunc(whole, func(f ofdm.Frame) bool { return !f.Intact }) {
		t.Fatalf("%d frames, %+v", len(whole), counts)
	}
	for _, size := range []int{1, 17, 1000, 8191} {
		if got, gotCounts := receive(slices.Collect(slices.Chunk(stream, size))...); !reflect.DeepEqual(got, whole) || gotCounts != counts {
			t.Errorf("in writes of %d: %d frames and %+v, not %d and %+v", size, len(got), gotCounts, len(whole), counts)
		}
	}
}

func TestWhatIsNoFrameGivesNoneAndHidesNone(t *testing.T) {
	rng, nan, inf := seeded(), float32(math.NaN()), float32(math.Inf(1))
	frame := randomFrame(rng, 100)
	for name, sample := range map[string]func(n int) complex64{
		"noise":    func(int) complex64 { return complex(float32(rng.NormFloat64()), float32(rng.NormFloat64())) },
		"DC":       func(int) complex64 { return 0.3 + 0.1i },
		"a tone":   func(n int) complex64 { return complex64(cmplx.Rect(1, 0.7*float64(n))) },
		"NaN":      func(int) complex64 { return complex(nan, nan) },
		"infinity": func(n int) complex64 { return complex(inf*float32(n%3-1), 3e38) },
	} {
		samples := silence(1 << 20)
		for n := range samples {
			samples[n] = sample(n)
		}
		if got, _ := receive(samples, silence(320), burstOf(frame, ofdm.Rates[3])); len(got) != 1 || !got[0].Intact {
			t.Errorf("%s and a frame: got %d frames", name, len(got))
		}
	}
}

func TestReceivingAllocatesNothing(t *testing.T) {
	samples := append(silence(100_000), burstOf(randomFrame(seeded(), ofdm.MaxBytes), ofdm.Rates[0])...)
	r := ofdm.NewReceiver(func(*ofdm.Frame) {})
	write := func() {
		for range 5 {
			r.Write(samples)
		}
	}
	if allocations := testing.AllocsPerRun(2, write); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// FuzzReceiver overwrites part of a frame with any floats, so that they reach every stage.
func FuzzReceiver(f *testing.F) {
	burst := burstOf(randomFrame(seeded(), 60), ofdm.Rates[4])
	for _, at := range []uint16{0, 170, 330, 500} {
		f.Add(at, float32(1), float32(math.NaN()), []byte{1, 2, 3, 4})
		f.Add(at, float32(1e18), float32(math.Inf(1)), []byte{})
		f.Add(at, float32(1e-20), float32(0), iq.CI8.Encode(nil, burst[:400]))
	}
	f.Fuzz(func(t *testing.T, at uint16, gain, odd float32, data []byte) {
		samples := slices.Clone(burst)
		patch, _ := iq.CI8.Decode([]complex64{complex(odd, 0)}, data)
		copy(samples[int(at)%len(samples):], patch)
		for i := range samples {
			samples[i] *= complex(gain, 0)
		}
		frames, _ := receive(samples, patch, samples)
		for _, got := range frames {
			if sum := got.SNRdB + got.EVMdB + got.PowerDBFS + got.Offset; math.IsNaN(sum) || math.IsInf(sum, 0) {
				t.Errorf("%+v", got.Quality)
			}
		}
	})
}

// realTime reports the best round, which is the one that a shared machine disturbed least.
func realTime(b *testing.B, samples int, round func()) {
	best := time.Hour
	for b.Loop() {
		began := time.Now()
		round()
		best = min(best, time.Since(began))
	}
	b.ReportMetric(float64(samples)/best.Seconds()/1e6, "MS/s")
	b.ReportMetric(float64(samples)/best.Seconds()/ofdm.SampleRate, "x-real-time")
}

// BenchmarkReceive includes converting from ci16. A busy channel has only SIFS between its frames.
func BenchmarkReceive(b *testing.B) {
	for _, c := range []struct {
		name   string
		rate   *ofdm.Rate
		length int
	}{
		{"idle", nil, 0}, {"6Mbps", ofdm.Rates[0], 1000}, {"6Mbps-100B", ofdm.Rates[0], 100}, {"24Mbps", ofdm.Rates[4], 1000}, {"54Mbps", ofdm.Rates[7], 1000},
	} {
		b.Run(c.name, func(b *testing.B) {
			var samples []complex64
			rng, sent, intact := seeded(), 0, 0
			for len(samples) < 100_000 {
				if samples = append(samples, silence(320)...); c.rate != nil {
					samples = channel.WorstOffset.Append(samples, burstOf(randomFrame(rng, c.length), c.rate), rng)
					sent++
				}
			}
			channel.AddNoise(samples, 28, rng)
			data := iq.CI16.Encode(nil, samples)
			r := ofdm.NewReceiver(func(f *ofdm.Frame) {
				if f.Intact {
					intact++
				}
			})
			realTime(b, len(samples), func() {
				for part := range slices.Chunk(data, 1<<15) {
					samples, _ = iq.CI16.Decode(samples[:0], part)
					r.Write(samples)
				}
			})
			if intact != sent*b.N {
				b.Errorf("%d of %d frames", intact, sent*b.N)
			}
		})
	}
}

func BenchmarkTransmit(b *testing.B) {
	for _, rate := range []*ofdm.Rate{ofdm.Rates[0], ofdm.Rates[7]} {
		b.Run(fmt.Sprintf("%vMbps", rate.Mbps), func(b *testing.B) {
			var samples []complex64
			transmitter, frame := new(ofdm.Transmitter), randomFrame(seeded(), 1000)
			realTime(b, rate.Samples(len(frame)), func() { samples = must(transmitter.Append(samples[:0], frame, rate, 1)) })
		})
	}
}
