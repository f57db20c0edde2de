package sdr

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/frontend"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/iq"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/ofdm"
)

// Recording is a file of samples.
type Recording struct {
	// Path is a raw or WAV file, either file of a SigMF recording, or "-" for the standard stream.
	Path string
	// Format is ci8, cu8, ci16, cf32 or another of SigMF's complex types. It may be empty where SigMF, the name or the content tells it.
	Format string
	// SampleRate is by default 20e6. FrequencyMHz is 0 if it is not known.
	SampleRate   float64
	FrequencyMHz int
}

func (r Recording) properties() (p iq.Properties, err error) {
	p = iq.Properties{SampleRate: r.SampleRate, FrequencyHz: float64(r.FrequencyMHz) * 1e6}
	if r.FrequencyMHz < 0 || r.FrequencyMHz > math.MaxUint16 {
		return p, fmt.Errorf("the frequency is %d MHz, but must lie between 1 and %d", r.FrequencyMHz, math.MaxUint16)
	}
	if r.Format != "" {
		p.Format, err = iq.FormatNamed(r.Format)
	}
	return p, err
}

// Frame is a decoded frame. Its fields are those of "overhear iq decode --json".
type Frame struct {
	// Sample and Seconds say where in the recording it begins. Seconds counts the pauses between SigMF's captures too.
	Sample   int64   `json:"sample"`
	Seconds  float64 `json:"time_s"`
	RateMbps float64 `json:"rate_mbps"`
	// Bytes counts the FCS.
	Bytes     int     `json:"bytes"`
	FCSOK     bool    `json:"fcs_ok"`
	SNRdB     float64 `json:"snr_db"`
	EVMdB     float64 `json:"evm_db"`
	OffsetHz  float64 `json:"offset_hz"`
	PowerDBFS float64 `json:"power_dbfs"`
	// Sender is empty for a damaged frame, and for one that names none.
	Sender string `json:"sender,omitempty"`
	// FrequencyMHz is 0 if it is not known.
	FrequencyMHz int `json:"frequency_mhz,omitempty"`
	// At counts from the Unix epoch if the recording has a date. Captured is the
	// frame behind a radiotap header, and is valid only during the visit.
	At       time.Duration `json:"-"`
	Captured []byte        `json:"-"`
}

// Summary sums up a recording.
type Summary struct {
	Samples int64   `json:"samples"`
	Seconds float64 `json:"seconds"`
	// Intact and BadFCS count the frames that were decoded.
	Intact int64 `json:"intact"`
	BadFCS int64 `json:"bad_fcs"`
	// Skipped frames are of 802.11n or later. BadHeaders are preambles with no
	// valid SIGNAL field, and CutShort frames run past the recording's end.
	Skipped    int64 `json:"skipped"`
	BadHeaders int64 `json:"bad_headers"`
	CutShort   int64 `json:"cut_short"`
	// Notes say what was assumed or left out, and users should see them.
	Notes []string `json:"-"`
}

// Decoder decodes one recording, in constant memory.
type Decoder struct {
	path    string
	reader  *iq.Reader
	summary Summary
}

// NewDecoder opens a recording. Its errors are all the fault of the input.
func NewDecoder(r Recording) (*Decoder, error) {
	given, err := r.properties()
	if err != nil {
		return nil, err
	}
	d := &Decoder{path: r.Path}
	if d.reader, err = iq.Open(r.Path, given); err != nil {
		return nil, err
	}
	if d.reader.SampleRate, err = frontend.SampleRate(d.reader.SampleRate); err == nil && d.reader.Format == nil {
		if d.reader.Format = guessFormat(d.reader.Head); d.reader.Format == nil {
			err = errors.New("neither its name nor its beginning tells the format; give --format ci8, cu8, ci16 or cf32")
		} else {
			d.notef("took the samples as %s, in which frames decode", d.reader.Format.Name)
		}
	}
	if err != nil {
		d.Close()
		return nil, fmt.Errorf("%s: %w", r.Path, err)
	}
	return d, nil
}

// guessFormat returns the format in which the data has an intact frame, or nil.
func guessFormat(data []byte) *iq.Format {
	for _, format := range iq.Formats {
		found := false
		samples, _ := format.Decode(nil, data)
		receiver := ofdm.NewReceiver(func(f *ofdm.Frame) { found = found || f.Intact })
		receiver.Write(samples)
		if receiver.Flush(); found {
			return format
		}
	}
	return nil
}

// Close closes the recording.
func (d *Decoder) Close() { d.reader.Close() }

func (d *Decoder) notef(format string, args ...any) {
	d.summary.Notes = append(d.summary.Notes, d.path+": "+fmt.Sprintf(format, args...))
}

// Run shows each frame to visit, intact or not, until that fails. Even with an error it sums up what came before.
func (d *Decoder) Run(ctx context.Context, visit func(*Frame) error) (Summary, error) {
	var parser dot11.Parser
	var frame Frame
	var err error
	receiver := ofdm.NewReceiver(func(f *ofdm.Frame) {
		if err == nil {
			frame = d.describe(f, &parser, frame.Captured[:0])
			err = visit(&frame)
		}
	})
	var samples []complex64
	var readErr error
	for err == nil && readErr == nil && ctx.Err() == nil {
		samples, readErr = d.reader.Read(samples[:0])
		receiver.Write(samples)
		d.summary.Samples += int64(len(samples))
	}
	if receiver.Flush(); errors.Is(readErr, io.EOF) {
		readErr = nil
	}
	d.conclude(receiver.Counts)
	return d.summary, cmp.Or(err, readErr, ctx.Err())
}

func (d *Decoder) describe(f *ofdm.Frame, parser *dot11.Parser, buffer []byte) Frame {
	tenths := func(x float64) float64 { return math.Round(10*x) / 10 }
	rate, capture := d.reader.SampleRate, d.reader.CaptureAt(f.Start)
	mhz := int(math.Round(capture.FrequencyHz / 1e6))
	frame := Frame{
		Sample: f.Start, Seconds: capture.After.Seconds() + float64(f.Start-capture.Sample)/rate, FrequencyMHz: mhz, RateMbps: f.Rate.Mbps, Bytes: len(f.Bytes), FCSOK: f.Intact,
		SNRdB: tenths(f.SNRdB), EVMdB: tenths(f.EVMdB), OffsetHz: math.Round(f.Offset * rate), PowerDBFS: tenths(f.PowerDBFS),
		Captured: dot11.AppendWhole(buffer, drivers.Rx{RateMbps: f.Rate.Mbps, FrequencyMHz: mhz}, f.Bytes, f.Intact),
	}
	if frame.At = time.Duration(math.Round(frame.Seconds * 1e9)); !d.reader.Start.IsZero() {
		frame.At += d.reader.Start.Sub(time.Unix(0, 0))
	}
	if !f.Intact {
		d.summary.BadFCS++
		return frame
	}
	d.summary.Intact++
	if parsed, _ := parser.Parse(frame.Captured); parsed.HasTransmitter {
		frame.Sender = net.HardwareAddr(parsed.Transmitter[:]).String()
	}
	return frame
}

func (d *Decoder) conclude(counts ofdm.Counts) {
	s, r := &d.summary, d.reader
	s.Seconds, s.Skipped, s.BadHeaders, s.CutShort = float64(s.Samples)/r.SampleRate, counts.OtherFormat, counts.BadHeader, counts.CutShort
	if r.Invalid > 0 {
		d.notef("%d samples are NaN, infinite or huge, and were taken as 0", r.Invalid)
	}
	if r.LeftOver > 0 {
		d.notef("the file ends inside a sample, so it is cut short or not %s", r.Format.Name)
	}
	if s.Intact > 0 {
		return
	}
	// Unsigned bytes that are read as signed keep enough of a preamble to give damaged frames.
	if better := guessFormat(r.Head); better != nil && better != r.Format {
		d.notef("no frame decodes as %s, but some do as %s; give --format %[2]s", r.Format.Name, better.Name)
	} else if s.BadFCS+s.Skipped+s.CutShort == 0 {
		d.notef("found no 802.11a/g frame; are the samples %s, taken at %g MS/s on the channel's centre?", r.Format.Name, r.SampleRate/1e6)
	}
}
