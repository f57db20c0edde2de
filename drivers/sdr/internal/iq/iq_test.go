package iq

import (
	"encoding/hex"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestFormatsByHand(t *testing.T) {
	for datatype, hexadecimal := range map[string]string{
		"ci8": "4080", "cu8": "c000", "ci16_le": "00400080", "ci16_be": "40008000", "cu16_le": "00c00000", "cu16_be": "c0000000",
		"ci32_le": "0000004000000080", "ci32_be": "4000000080000000", "cu32_le": "000000c000000000", "cu32_be": "c000000000000000",
		"cf32_le": "0000003f000080bf", "cf32_be": "3f000000bf800000",
		"cf64_le": "000000000000e03f000000000000f0bf", "cf64_be": "3fe0000000000000bff0000000000000",
	} {
		format, err := FormatNamed(datatype)
		if err != nil || format.datatype() != datatype {
			t.Fatalf("%s: got %+v, %v", datatype, format, err)
		}
		bytes, _ := hex.DecodeString(hexadecimal)
		data := string(bytes)
		if got, _ := format.Decode(nil, []byte(data+"\x01")); !slices.Equal(got, []complex64{0.5 - 1i}) || string(format.Encode(nil, got)) != data {
			t.Errorf("%s: got %v", format.Name, got)
		}
	}
	if got := string(CI8.Encode(nil, []complex64{3 - 3i})); got != "\x7f\x80" {
		t.Errorf("clipping gave %q", got)
	}
	odd := []complex64{complex(float32(math.NaN()), 1), complex(1, float32(math.Inf(-1))), 1e30, 32767}
	if got, invalid := CF32.Decode(nil, CF32.Encode(nil, odd)); invalid != 3 || !slices.Equal(got, []complex64{0, 0, 0, 32767}) {
		t.Errorf("got %v, %d invalid", got, invalid)
	}
}

const foreignMeta = "\ufeff" + `{"global": {"core:datatype": "ci8", "core:sample_rate": 1e7, "core:version": "1.2.0", "x:y": [1],
 "core:dataset": "raw.bin", "core:trailing_bytes": 2},
 "captures": [{"core:sample_start": 0, "core:header_bytes": 3, "core:frequency": 5.18e9, "core:datetime": "2020-01-02T03:04:05.5Z"}],
 "annotations": [{"core:sample_start": 0}]}`

func TestSigMFOfAnotherProgram(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := errors.Join(os.WriteFile("a.sigmf-meta", []byte(foreignMeta), 0o600), os.WriteFile("raw.bin", []byte("top\x40\x80ta"), 0o600)); err != nil {
		t.Fatal(err)
	}
	r, err := Open(filepath.Join(".", "a.sigmf-meta"), Properties{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	samples, _ := r.Read(nil)
	if _, err := r.Read(nil); !errors.Is(err, io.EOF) || !slices.Equal(samples, []complex64{0.5 - 1i}) ||
		r.Properties != (Properties{CI8, 10e6, 5180e6, time.Date(2020, 1, 2, 3, 4, 5, 5e8, time.UTC)}) {
		t.Errorf("got %v, %v, %+v", samples, err, r.Properties)
	}
}

func TestEachCaptureHasItsTimeAndFrequency(t *testing.T) {
	p, place, err := parseSigMF("m", `{"global": {"core:datatype": "cu8", "core:sample_rate": 1e6, "core:offset": 500}, "captures": [
 {"core:sample_start": 500, "core:frequency": 1},
 {"core:sample_start": 1500, "core:frequency": 2, "core:datetime": "2020-01-01T00:00:01.001Z"},
 {"core:sample_start": 2500, "core:frequency": 3, "core:datetime": "2020-01-01T00:01:01", "core:global_index": 0},
 {"core:sample_start": 3500, "core:frequency": 4, "core:global_index": 2000000},
 {"core:sample_start": 4500}]}`)
	const ms = time.Millisecond
	want := []Capture{{0, 0, 1}, {1000, ms, 2}, {2000, 60_000 * ms, 3}, {3000, 62_000 * ms, 4}, {4000, 62_001 * ms, 0}}
	if err != nil || !slices.Equal(place.captures, want) || !p.Start.Equal(time.Date(2020, 1, 1, 0, 0, 1, 0, time.UTC)) {
		t.Errorf("got %v from %v, %v", place.captures, p.Start, err)
	}
	if r := (Reader{Captures: want}); r.CaptureAt(1999) != want[1] || r.CaptureAt(2000) != want[2] {
		t.Error("a sample is in the wrong capture")
	}
}

func TestSigMFRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\"global\": }":                         "m:2: this is not valid JSON",
		`{"global": {"core:sample_rate": "fast"}}`: `m:1: "global.core:sample_rate" cannot be a string`,
		`{}`: "not SigMF",
		`{"global": {"core:datatype": "rf32_le"}}`:                                         "real",
		`{"global": {"core:datatype": "ci8", "core:num_channels": 2}}`:                     "2 channels",
		`{"global": {"core:datatype": "ci8", "core:dataset": "../x"}}`:                     "same folder",
		`{"global": {"core:datatype": "ci8"}, "captures": [{}, {"core:header_bytes": 4}]}`: "headers between",
	} {
		if _, _, err := parseSigMF("m", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func FuzzSigMF(f *testing.F) {
	f.Add(strings.TrimPrefix(foreignMeta, "\ufeff"))
	f.Fuzz(func(t *testing.T, text string) {
		if p, place, err := parseSigMF("m", text); err == nil {
			samples, _ := p.Format.Decode(nil, []byte(text))
			if len(samples) != len(text)/p.Format.Bytes || place.header < 0 || place.trailer < 0 {
				t.Errorf("%d samples, %+v", len(samples), place)
			}
		}
	})
}
