package ofdm

import (
	"math"
	"math/cmplx"
)

const (
	// searchRadius is how far a detector's peak may lie from the end of the short training field.
	searchRadius = 48
	// earlyBy starts each FFT within the guard, for paths that arrive before the strongest.
	earlyBy = 4
	// leastMatch is the share of the received power that the strongest path must explain.
	leastMatch = 0.12
	// leastSNR is well below where any frame decodes. mostSNR stands in for a signal without noise.
	leastSNR, mostSNR = 0.3, 1e9
)

// A lock is what a preamble tells of its frame.
type lock struct {
	start int // the frame's first sample
	dc    complex128
	// turn is the carrier's offset in radians a sample, and unturn undoes it within a symbol.
	turn   float64
	unturn [fftSize]complex128
	// channel is each carrier's gain, gain their mean power, and noise the power of the noise on one.
	channel     spectrum
	gain, noise float64
}

// acquire finds the long training field behind a peak, and reports whether there is one.
func (d *demodulator) acquire(samples []complex64, p peak) bool {
	// Without a short training field, DC and the rough offset are those of the frame before.
	if p.guess == 0 {
		d.dc, d.turn = dcOf(samples[:p.at]), cmplx.Phase(complex128(p.product))/shortPeriod
	}
	longAt, match := d.findLong(samples, p.at+2*guard-searchRadius)
	if !(match > leastMatch) {
		return false
	}
	d.start = longAt - 2*guard - trainingSamples
	if p.guess == 0 {
		d.dc = dcOf(samples[:d.start+trainingSamples])
		d.refineTurn(samples[d.start:], trainingSamples-earlyBy, 2*trainingSamples-earlyBy)
	} else {
		d.refineTurn(samples[d.start:], 2*trainingSamples-earlyBy)
	}
	d.estimateChannel(samples)
	return d.gain > leastSNR*d.noise
}

var hann = func() (window [2 * fftSize]float64) {
	for n := range window {
		window[n] = (1 - math.Cos(2*math.Pi*(float64(n)+0.5)/float64(len(window)))) / float64(len(window))
	}
	return window
}()

// dcOf measures DC in the short training field that ends samples. That field has no carrier
// within 1.25 MHz of the centre, so unlike a notch filter this harms none, whatever their offset.
func dcOf(samples []complex64) (dc complex128) {
	for n, x := range samples[len(samples)-len(hann)-earlyBy:][:len(hann)] {
		dc += scaled(complex128(x), hann[n])
	}
	return dc
}

// findLong matches the sum of two periods against the long training symbol, from a first place on.
func (d *demodulator) findLong(samples []complex64, first int) (at int, match float64) {
	var sum [2*searchRadius + fftSize]complex128
	spin, step, period := complex(1, 0), phasor(-d.turn), phasor(-d.turn*fftSize)
	for n := range sum {
		sum[n] = (complex128(samples[first+n]) - d.dc + (complex128(samples[first+n+fftSize])-d.dc)*period) * spin
		spin *= step
	}
	var best, energy float64
	for n := range 2 * searchRadius {
		var product complex128
		for i, x := range (*[fftSize]complex128)(sum[n:]) {
			product += x * cmplx.Conj(longWave[i])
		}
		if power(product) > best {
			at, best = n, power(product)
		}
	}
	for _, x := range sum[at:][:fftSize] {
		energy += power(x)
	}
	return first + at, best / (energy * usedCarriers * fftSize)
}

// turnProducts is how many pairs of samples refineTurn compares in each training field.
const turnProducts = 72

// refineTurn uses that both training fields repeat after 64 samples. It leaves out
// their beginnings, where amplifiers settle and echoes of the field before arrive.
func (d *demodulator) refineTurn(preamble []complex64, fieldEnds ...int) {
	var product complex128
	for _, end := range fieldEnds {
		for n := end - turnProducts; n < end; n++ {
			product += (complex128(preamble[n]) - d.dc) * cmplx.Conj(complex128(preamble[n-fftSize])-d.dc)
		}
	}
	d.turn += cmplx.Phase(product*phasor(-d.turn*fftSize)) / fftSize
	spin, step := complex(1, 0), phasor(-d.turn)
	for n := range d.unturn {
		d.unturn[n] = spin
		spin *= step
	}
}

// reference is the sample at which the carrier's phase counts as 0: that of the first long training symbol's FFT.
func (l *lock) reference() int { return l.start + trainingSamples + 2*guard - earlyBy }

// transform leaves in d.carriers the FFT of the symbol that samples begins with.
func (d *demodulator) transform(samples []complex64) {
	for n, x := range (*[fftSize]complex64)(samples) {
		d.carriers[n] = (complex128(x) - d.dc) * d.unturn[n]
	}
	fft(&d.carriers)
}

func (d *demodulator) estimateChannel(samples []complex64) {
	d.transform(samples[d.reference():])
	first, period := d.carriers, phasor(-d.turn*fftSize)
	d.transform(samples[d.reference()+fftSize:])
	d.gain, d.noise = 0, 0
	for i, known := range &longTraining {
		a, b := first[i]*known, d.carriers[i]*period*known
		d.channel[i] = scaled(a+b, 0.5)
		d.gain += real(a*cmplx.Conj(b)) / usedCarriers
		d.noise += power(a-b) / 2 / usedCarriers
	}
	d.noise = max(d.noise, d.gain/mostSNR)
	smooth(&d.channel, d.noise/2)
}
