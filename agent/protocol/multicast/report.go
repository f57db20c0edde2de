package multicast

import (
	"github.com/overhear-testbed/overhear/agent/protocol/generation"
	"github.com/overhear-testbed/overhear/agent/protocol/wire"
)

const (
	span = generation.Span
	// reportedGenerations is how many of those that a receiver lacks a report describes.
	reportedGenerations = 4
)

// progress is how far one generation has come at a receiver.
type progress struct{ rank, tickets uint16 }

// report is a receiver's feedback to its source. Every advert repeats the newest one known.
type report struct {
	// own is set at the receiver itself.
	own bool
	// done has as its version the number of frames that the receiver has had.
	done    generation.Decoded
	lacking [reportedGenerations]progress
}

// progress returns the entry of a generation that is lacking, or nil if the report has no room for it.
func (r *report) progress(number uint32) *progress {
	if place := r.done.MissingBefore(number); r.done.Awaits(number) && place < reportedGenerations {
		return &r.lacking[place]
	}
	return nil
}

func (r *report) write(w *wire.Writer) {
	w.Uint32(r.done.Version)
	w.Uint32(r.done.Oldest)
	w.Uint64(r.done.Later)
	for _, t := range r.lacking {
		w.Uint16(t.rank)
		w.Uint16(t.tickets)
	}
}

func readReport(rd *wire.Reader) report {
	r := report{done: generation.Decoded{Version: rd.Uint32(), Oldest: rd.Uint32(), Later: rd.Uint64()}}
	for i := range r.lacking {
		r.lacking[i] = progress{rd.Uint16(), rd.Uint16()}
	}
	return r
}
