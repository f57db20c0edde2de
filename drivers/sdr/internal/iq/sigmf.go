package iq

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/internal/textfile"
)

const (
	metaEnding, dataEnding = ".sigmf-meta", ".sigmf-data"
	maxMetaBytes           = 64 << 20
)

// sigmf is the part of SigMF 1 that says how to read the samples.
type sigmf struct {
	Global struct {
		Datatype      string  `json:"core:datatype"`
		Version       string  `json:"core:version"`
		SampleRate    float64 `json:"core:sample_rate,omitempty"`
		Recorder      string  `json:"core:recorder,omitempty"`
		Channels      int     `json:"core:num_channels,omitempty"`
		Dataset       string  `json:"core:dataset,omitempty"`
		Offset        float64 `json:"core:offset,omitempty"`
		TrailingBytes uint32  `json:"core:trailing_bytes,omitempty"`
	} `json:"global"`
	Captures    []capture  `json:"captures"`
	Annotations []struct{} `json:"annotations"`
}

type capture struct {
	SampleStart float64  `json:"core:sample_start"`
	Frequency   float64  `json:"core:frequency,omitempty"`
	Datetime    string   `json:"core:datetime,omitempty"`
	GlobalIndex *float64 `json:"core:global_index,omitempty"`
	HeaderBytes uint32   `json:"core:header_bytes,omitempty"`
}

// sigmfPair returns the two files of the recording that path names one of.
func sigmfPair(path string) (meta, data string, ok bool) {
	ending := filepath.Ext(path)
	base := strings.TrimSuffix(path, ending)
	return base + metaEnding, base + dataEnding, ending == metaEnding || ending == dataEnding
}

// A layout says where in which file the samples are. An empty dataset is the usual one.
type layout struct {
	dataset         string
	header, trailer int64
	captures        []Capture
}

func parseSigMF(name, text string) (Properties, layout, error) {
	var meta sigmf
	if err := json.Unmarshal([]byte(text), &meta); err != nil {
		return Properties{}, layout{}, explainJSON(name, text, err)
	}
	global, first := meta.Global, capture{}
	if len(meta.Captures) > 0 {
		first = meta.Captures[0]
	}
	format, err := FormatNamed(global.Datatype)
	switch {
	case global.Datatype == "":
		err = errors.New("this is not SigMF: \"global\" has no \"core:datatype\"")
	case strings.HasPrefix(global.Datatype, "r"):
		err = fmt.Errorf("its samples are real (%.20s), but 802.11 needs complex ones, with I and Q", global.Datatype)
	case global.Channels > 1:
		err = fmt.Errorf("the recording has %d channels; extract one", global.Channels)
	case strings.ContainsAny(global.Dataset, `/\`):
		err = errors.New("core:dataset must name a file in the same folder")
	case len(meta.Captures) > 1 && slices.ContainsFunc(meta.Captures[1:], func(c capture) bool { return c.HeaderBytes > 0 }):
		err = errors.New("there are headers between its captures; convert it to a conforming dataset")
	}
	if err != nil {
		return Properties{}, layout{}, fmt.Errorf("%s: %w", name, err)
	}
	p := Properties{Format: format, SampleRate: global.SampleRate, FrequencyHz: first.Frequency}
	if slices.ContainsFunc(meta.Captures, func(c capture) bool { return c.Frequency != first.Frequency }) {
		p.FrequencyHz = 0 // a sweep has no one frequency
	}
	place := layout{dataset: global.Dataset, header: int64(first.HeaderBytes), trailer: int64(global.TrailingBytes)}
	p.Start, place.captures = meta.timeCaptures()
	return p, place, nil
}

// timeCaptures places each capture by its date, else by the samples that were left out before it,
// else right after the one before. Without any date the start is zero, and times count from 0.
func (meta *sigmf) timeCaptures() (start time.Time, captures []Capture) {
	const usualRate = 20e6
	all := slices.SortedStableFunc(slices.Values(meta.Captures), func(a, b capture) int { return cmp.Compare(a.SampleStart, b.SampleStart) })
	if len(all) == 0 {
		return start, nil
	}
	// Numbers should count from the offset, but some recorders count from 0 all the same.
	before, offset := capture{SampleStart: min(meta.Global.Offset, all[0].SampleStart)}, min(meta.Global.Offset, all[0].SampleStart)
	var after time.Duration
	for _, c := range all {
		samples := c.SampleStart - before.SampleStart
		if c.GlobalIndex != nil && before.GlobalIndex != nil {
			samples = *c.GlobalIndex - *before.GlobalIndex
		}
		after += time.Duration(samples / cmp.Or(meta.Global.SampleRate, usualRate) * float64(time.Second))
		if date, dated := c.date(); dated && start.IsZero() {
			start = date.Add(-after)
		} else if dated {
			after = date.Sub(start)
		}
		captures, before = append(captures, Capture{int64(c.SampleStart - offset), after, c.Frequency}), c
	}
	return start, captures
}

// date takes one without a zone for UTC, which SigMF demands.
func (c capture) date() (time.Time, bool) {
	date, err := time.Parse(time.RFC3339Nano, c.Datetime)
	if err != nil {
		date, err = time.Parse(time.RFC3339Nano, c.Datetime+"Z")
	}
	return date, err == nil
}

func explainJSON(name, text string, err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s:%d: %q cannot be a %s in SigMF", name, textfile.Line(text, min(int(wrong.Offset), len(text))), wrong.Field, wrong.Value)
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		name += fmt.Sprint(":", textfile.Line(text, min(int(syntax.Offset), len(text))))
	}
	return fmt.Errorf("%s: this is not valid JSON: %w", name, err)
}

func (p Properties) sigmf() []byte {
	meta := sigmf{Captures: []capture{{Frequency: p.FrequencyHz}}, Annotations: []struct{}{}}
	meta.Global.Datatype, meta.Global.Version, meta.Global.SampleRate, meta.Global.Recorder = p.Format.datatype(), "1.0.0", p.SampleRate, "overhear"
	text, _ := json.MarshalIndent(meta, "", "  ") // its numbers are finite
	return append(text, '\n')
}
