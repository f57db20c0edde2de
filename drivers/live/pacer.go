package live

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
)

// The pacer runs a little slow, so that what it has missed drains from the chip again.
const (
	// accessMargin is the part of the access time that is always added, for runs of long backoffs.
	accessMargin = 0.1
	// gapMargin is the part of the neighbours' missed frames that is counted again,
	// since they become known late. It slows our frames, so the faster node yields more.
	gapMargin = 0.4
	// strangerMargin is the part of the access time that is added while other signals take as
	// much time as our frames. It is small, since their senders do not yield in return.
	strangerMargin = 0.6
)

// pacer is a clock of when a chip that says nothing will have sent its frames.
// Each frame takes its airtime and the access time, and the frames of others
// that use the channel meanwhile add theirs.
type pacer struct {
	timing  drivers.Timing
	unheard unheard

	// The chip has had frames from since, and will have until freeAt.
	since, freeAt drivers.Time
	// lastAirtime is that of our own last frame.
	lastAirtime time.Duration

	// spells are the latest of count, in the order that they ended, and othersTook is the sum over all.
	spells     [128]spell
	count      int
	othersTook time.Duration
	// missed is the neighbours' frames that we did not hear, and foreign those of other networks.
	missed, foreign activity

	load   drivers.Load
	loadAt drivers.Time
}

// spell is a period of which others took a part.
type spell struct {
	from, to drivers.Time
	took     time.Duration
}

// after is the part that they took after a moment.
func (s spell) after(t drivers.Time) time.Duration {
	switch {
	case t <= s.from:
		return s.took
	case t >= s.to:
		return 0
	}
	return scale(s.took, float64(s.to-t)/float64(s.to-s.from))
}

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }

// activity is how much airtime others take for each unit of ours.
type activity struct {
	// took is theirs since our last frame.
	took time.Duration
	mean float64
}

// next takes in a frame of ours, and returns the moving mean, up to 1.
func (a *activity) next(airtime time.Duration) float64 {
	const frames, largestSample = 16, 4
	a.mean += (min(float64(a.took)/float64(airtime), largestSample) - a.mean) / frames
	a.took = 0
	return min(a.mean, 1)
}

func newPacer(timing drivers.Timing) pacer {
	return pacer{timing: timing, unheard: unheard{timing: timing, stretch: 1}}
}

// give adds a frame, and returns the time that it is expected to need.
func (p *pacer) give(now drivers.Time, airtime time.Duration) time.Duration {
	if p.freeAt < now {
		p.since, p.freeAt = now, now
	}
	access := p.timing.Access()
	strangers := p.foreign.next(airtime) + (p.unheard.stretch-1)*float64(airtime+access)/float64(airtime)
	forStrangers := scale(access, strangerMargin*min(strangers, 1))
	margin := scale(access, accessMargin) + forStrangers + scale(airtime+access, gapMargin*p.missed.next(airtime))
	cost := scale(airtime+access+margin, p.unheard.stretch)
	p.freeAt, p.lastAirtime = p.freeAt+cost, airtime
	p.unheard.give(forStrangers)
	return cost
}

// occupy takes in frames that others have sent between two moments.
func (p *pacer) occupy(from, to drivers.Time, frames int64, airtime time.Duration) {
	s := spell{from, to, airtime + time.Duration(frames)*p.timing.DIFS}
	if p.freeAt > from {
		p.freeAt += scale(s.after(p.since), p.unheard.stretch)
	}
	p.spells[p.count%len(p.spells)] = s
	p.count++
	p.othersTook += s.took
}

// delayAfter is how long others' frames have held ours up since a recent moment.
func (p *pacer) delayAfter(t drivers.Time) (took time.Duration) {
	for i := p.count - 1; i >= max(p.count-len(p.spells), 0) && p.spells[i%len(p.spells)].to > t; i-- {
		took += p.spells[i%len(p.spells)].after(t)
	}
	return scale(took, p.unheard.stretch)
}

// observe takes in the port's latest counts.
func (p *pacer) observe(now drivers.Time, load drivers.Load) {
	last, lastAt := p.load, p.loadAt
	p.load, p.loadAt = load, now
	if frames := load.ForeignFrames - last.ForeignFrames; frames > 0 {
		airtime := load.ForeignAirtime - last.ForeignAirtime
		p.occupy(min(lastAt, now-airtime), now, frames, airtime)
		p.foreign.took += airtime
	}
	if observed := load.Observed - last.Observed; observed > 0 {
		if stuck := p.unheard.takeIdle(observed - (load.Busy - last.Busy)); stuck > 0 {
			p.freeAt = max(p.freeAt, now) + scale(p.lastAirtime+p.timing.Access(), stuck*p.unheard.stretch)
		}
	}
}
