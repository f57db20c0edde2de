// Package frontend carries samples to and from what stands in for an antenna:
// files, GNU Radio, or an emulated channel. It knows nothing of frames.
package frontend

import (
	"cmp"
	"fmt"

	"github.com/overhear-testbed/overhear/drivers/sdr/internal/iq"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/ofdm"
)

// FrontEnd is a source and a sink of samples, which is opened for each run.
type FrontEnd interface {
	// Describe changes nothing.
	Describe() (Facts, error)
	Open(Tuning) (Stream, error)
}

// Facts are what a front end says of itself.
type Facts struct {
	// Kind is one word, and Device is for people.
	Kind, Device string
	// Hardware is true only if the samples pass through a real radio and no model.
	Hardware   bool
	SampleRate float64
}

// Tuning says how to open a front end.
type Tuning struct {
	FrequencyHz float64 `json:"frequency_hz"`
	// TxGainDB is nil for listening only.
	TxGainDB *float64 `json:"tx_gain_db"`
}

// Stream is an open front end. Read and Write have one caller each, and Close ends the wait of both.
type Stream interface {
	// Read waits for samples and appends them. A stream may leave out the silence between bursts.
	Read(dst []complex64) ([]complex64, error)
	// Write sends one burst as soon as it can.
	Write(burst []complex64) error
	Losses() (Losses, error)
	Close() error
}

// Losses count the times since opening that a device had samples that nobody took, or needed some and got none.
type Losses struct {
	Overruns  int64 `json:"overruns"`
	Underruns int64 `json:"underruns"`
}

// SampleRate checks a sample rate, for which 0 means the standard's.
func SampleRate(rate float64) (float64, error) {
	const least = 1e6
	if rate = cmp.Or(rate, ofdm.SampleRate); !(rate >= least && rate <= ofdm.SampleRate*(1+iq.RateTolerance)) {
		return 0, fmt.Errorf("the sample rate is %g MS/s, but must equal the channel's width: 20 MS/s, or down to 1 for a narrowed one; resample a faster recording", rate/1e6)
	}
	return rate, nil
}
