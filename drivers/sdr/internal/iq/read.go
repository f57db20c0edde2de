package iq

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"sort"
	"time"

	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

// Properties describe a recording. What is not known is zero.
type Properties struct {
	Format                  *Format
	SampleRate, FrequencyHz float64
	Start                   time.Time
}

// Capture is a part of a recording. It begins at a sample, so long after the recording's Start.
type Capture struct {
	Sample      int64
	After       time.Duration
	FrequencyHz float64
}

// RateTolerance is how far apart two sample rates can be and mean the same. Radios report the rate that their clock divides to.
const RateTolerance = 1e-4

const (
	blockSamples = 8192
	headBytes    = 4 << 20
)

// Reader reads a recording in constant memory.
type Reader struct {
	// Properties must have a Format before the first Read.
	Properties
	// Captures are the parts of a SigMF recording, in order.
	Captures []Capture
	// Head is the beginning of the samples, for guessing their format.
	Head []byte
	// Invalid counts the samples that were read as 0, and LeftOver the bytes after the last whole one.
	Invalid  int64
	LeftOver int

	name  string
	file  *os.File
	data  io.Reader
	block []byte
}

// Open opens either file of a SigMF recording, a WAV or raw file, or standard input for "-". The
// given properties count where the recording is silent, and must not contradict it. Errors begin with a path.
func Open(path string, given Properties) (*Reader, error) {
	r := &Reader{Properties: given, name: path, file: os.Stdin}
	var place layout
	var err error
	if meta, data, ok := sigmfPair(path); ok && (path == meta || given.Format == nil || exists(meta)) {
		if place, err = r.describe(meta); err != nil {
			return nil, err
		}
		if r.Captures, r.name = place.captures, data; place.dataset != "" {
			r.name = filepath.Join(filepath.Dir(meta), place.dataset)
		}
	} else if filepath.Ext(path) == ".sigmf" {
		return nil, fmt.Errorf("%s: this is a SigMF archive; unpack it with \"tar xf\", and name its %s file", path, metaEnding)
	}
	if path != "-" {
		if r.file, err = os.Open(r.name); err != nil {
			return nil, r.explain(err)
		}
	}
	if err := r.readHead(place); err != nil {
		r.Close()
		return nil, r.explain(err)
	}
	r.Format = cmp.Or(r.Format, formatOf(path))
	if len(r.Head) < cmp.Or(r.Format, CI8).Bytes {
		r.Close()
		return nil, r.explain(errors.New("the file is empty, or shorter than one sample"))
	}
	return r, nil
}

func exists(path string) bool { _, err := os.Stat(path); return err == nil }

func (r *Reader) describe(metaPath string) (layout, error) {
	text, err := textfile.ReadFile(metaPath, maxMetaBytes)
	if err != nil {
		return layout{}, err
	}
	said, place, err := parseSigMF(metaPath, text)
	if err != nil {
		return place, err
	} else if err := r.adopt(said); err != nil {
		return place, fmt.Errorf("%s: %w", metaPath, err)
	}
	return place, nil
}

// adopt takes what a recording says of itself.
func (r *Reader) adopt(said Properties) error {
	switch {
	case r.Format != nil && r.Format != said.Format:
		return fmt.Errorf("its samples are %s, not %s; name no format for SigMF or WAV", said.Format.Name, r.Format.Name)
	case r.SampleRate != 0 && said.SampleRate != 0 && math.Abs(r.SampleRate/said.SampleRate-1) > RateTolerance:
		return fmt.Errorf("it has %g MS/s, not %g; name no sample rate for SigMF or WAV", said.SampleRate/1e6, r.SampleRate/1e6)
	}
	r.Properties = Properties{said.Format, cmp.Or(said.SampleRate, r.SampleRate), cmp.Or(said.FrequencyHz, r.FrequencyHz), said.Start}
	return nil
}

func (r *Reader) readHead(place layout) (err error) {
	var data io.Reader = r.file
	if place.header+place.trailer > 0 {
		info, err := r.file.Stat()
		if err != nil {
			return err
		}
		data = io.NewSectionReader(r.file, place.header, max(info.Size()-place.header-place.trailer, 0))
	}
	if r.Head, err = io.ReadAll(io.LimitReader(data, headBytes)); err != nil || !isWAV(r.Head) {
		r.data = io.MultiReader(bytes.NewReader(r.Head), data)
		return err
	}
	said, start, length, err := parseWAV(r.Head)
	if err != nil {
		return err
	}
	r.Head = r.Head[start:][:min(length, int64(len(r.Head)-start))]
	r.data = io.LimitReader(io.MultiReader(bytes.NewReader(r.Head), data), length)
	said.Start = r.Start
	return r.adopt(said)
}

// Read appends the next samples, or returns io.EOF.
func (r *Reader) Read(dst []complex64) ([]complex64, error) {
	if r.block == nil {
		r.block = make([]byte, blockSamples*r.Format.Bytes)
	}
	n, err := io.ReadFull(r.data, r.block)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return dst, r.explain(err)
	}
	if r.LeftOver += n % r.Format.Bytes; n < r.Format.Bytes {
		return dst, io.EOF
	}
	dst, invalid := r.Format.Decode(dst, r.block[:n])
	r.Invalid += int64(invalid)
	return dst, nil
}

// Close ends the reading.
func (r *Reader) Close() {
	if r.file != os.Stdin {
		_ = r.file.Close() // nothing was written
	}
}

// CaptureAt returns the part that a sample is in. A recording that names none is one part.
func (r *Reader) CaptureAt(sample int64) (c Capture) {
	if next := sort.Search(len(r.Captures), func(i int) bool { return r.Captures[i].Sample > sample }); next > 0 {
		c = r.Captures[next-1]
	}
	c.FrequencyHz = cmp.Or(c.FrequencyHz, r.FrequencyHz)
	return c
}

func (r *Reader) explain(err error) error {
	return fmt.Errorf("%s: %w", r.name, disk.Cause(err))
}
