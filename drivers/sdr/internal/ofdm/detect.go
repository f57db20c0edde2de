package ofdm

const (
	windowBlocks = 8
	// leastLikeness is a correlation of 0.3, squared. A frame at an SNR of 0 dB gives 0.45, and noise 0.09.
	leastLikeness = 0.09
	// A peak is judged this many blocks later, when a training field has mostly left the window.
	settleBlocks = 6
)

// A detector finds short training fields by their period, as in Schmidl and Cox,
// "Robust Frequency and Timing Synchronization for OFDM". It works on blocks of one
// period, each less its own mean, which makes it blind to DC.
type detector struct {
	// at is the end of the last block seen. Peaks count only from armedAt on.
	at, armedAt int
	blocks      [windowBlocks]block
	count       uint
	lastSum     complex64
	lastEnergy  float32
	best        peak
}

type block struct {
	product complex64 // with the block before
	energy  float32   // the mean of the two
}

// A peak is about where a short training field ends.
type peak struct {
	at       int
	likeness float32
	// product's angle is how far the carrier turns in one period.
	product complex64
	// guess counts from 1 for a place that is tried although no short training field was found there.
	guess int
}

// seek makes the detector go on from another place, which must have a window of samples before it.
func (d *detector) seek(at int) {
	*d = detector{at: at - (windowBlocks+1)*shortPeriod, armedAt: at}
}

func (d *detector) shift(by int) {
	d.at, d.armedAt, d.best.at = d.at-by, d.armedAt-by, d.best.at-by
}

// next returns the next peak, or false once it has seen all the samples.
func (d *detector) next(samples []complex64) (peak, bool) {
	for d.at+shortPeriod <= len(samples) {
		d.add((*[2 * shortPeriod]complex64)(samples[d.at-shortPeriod:]))
		d.at += shortPeriod
		var window block
		for _, b := range &d.blocks {
			window.product += b.product
			window.energy += b.energy
		}
		re, im := real(window.product)/window.energy, imag(window.product)/window.energy
		switch likeness := re*re + im*im; {
		case likeness > leastLikeness && likeness > d.best.likeness && d.at >= d.armedAt:
			d.best = peak{at: d.at, likeness: likeness, product: window.product}
		case d.best.likeness > 0 && d.at >= d.best.at+settleBlocks*shortPeriod:
			found := d.best
			d.best = peak{}
			// A spur repeats too, but does not stop.
			if likeness < found.likeness/2 {
				return found, true
			}
		}
	}
	return peak{}, false
}

// add spells out its arithmetic, since Go multiplies complex64 in double precision.
func (d *detector) add(pair *[2 * shortPeriod]complex64) {
	var sum complex64
	var re, im, energy float32
	for i := range shortPeriod {
		was, now := pair[i], pair[i+shortPeriod]
		sum += now
		re += real(now)*real(was) + imag(now)*imag(was)
		im += imag(now)*real(was) - real(now)*imag(was)
		energy += real(now)*real(now) + imag(now)*imag(now)
	}
	re -= (real(sum)*real(d.lastSum) + imag(sum)*imag(d.lastSum)) / shortPeriod
	im -= (imag(sum)*real(d.lastSum) - real(sum)*imag(d.lastSum)) / shortPeriod
	// What rounding leaves of pure DC must not pass for a signal.
	const rounding = 1e-5
	energy += rounding*energy - (real(sum)*real(sum)+imag(sum)*imag(sum))/shortPeriod
	d.blocks[d.count%windowBlocks] = block{complex(re, im), (energy + d.lastEnergy) / 2}
	d.count++
	d.lastSum, d.lastEnergy = sum, energy
}
