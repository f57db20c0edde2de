// Package iq reads and writes samples as files and sockets hold them: raw, in
// a WAV file, or described by SigMF. It knows nothing of what the samples carry.
package iq

import (
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
)

// Format is how a sample is stored: I, then Q.
type Format struct {
	// Name is SigMF's, without "_le".
	Name string
	// Bytes is the size of one sample.
	Bytes int
	// kind is 'i' for signed, 'u' for unsigned or 'f' for floating.
	kind      byte
	bigEndian bool
}

// formats has SigMF's complex types, and the 24 bits of some WAV files.
var formats = func() map[string]*Format {
	all := map[string]*Format{}
	for kind, widths := range map[byte][]int{'i': {8, 16, 24, 32}, 'u': {8, 16, 32}, 'f': {32, 64}} {
		for _, bits := range widths {
			name := fmt.Sprintf("c%c%d", kind, bits)
			all[name] = &Format{name, bits / 4, kind, false}
			all[name+"_le"], all[name+"_be"] = all[name], all[name]
			if bits > 8 {
				all[name+"_be"] = &Format{name + "_be", bits / 4, kind, true}
			}
		}
	}
	return all
}()

// The usual formats.
var (
	CI8  = formats["ci8"]
	CU8  = formats["cu8"]
	CI16 = formats["ci16"]
	CF32 = formats["cf32"]

	Formats = []*Format{CI8, CU8, CI16, CF32}
)

// FormatNamed finds a format by our name for it, or SigMF's.
func FormatNamed(name string) (*Format, error) {
	if f := formats[name]; f != nil {
		return f, nil
	}
	return nil, fmt.Errorf("the sample format is %.40q, but must be ci8, cu8, ci16, cf32 or another of SigMF's complex types", name)
}

// datatype is SigMF's name.
func (f *Format) datatype() string {
	if f.Bytes == 2 || f.bigEndian {
		return f.Name
	}
	return f.Name + "_le"
}

// formatOf goes by the endings that recording tools give their files, and returns nil if that does not tell.
func formatOf(path string) *Format {
	ending := strings.TrimPrefix(strings.ToLower(filepath.Ext(path)), ".")
	return formats[strings.NewReplacer("cfile", "cf32", "cs", "ci", "sc", "ci", "fc", "cf", "uc", "cu").Replace(ending)]
}

// Decode appends the whole samples in data, with full scale as 1. What is not a
// number, or too large for its power to be one, becomes 0 and is counted.
func (f *Format) Decode(dst []complex64, data []byte) (samples []complex64, invalid int) {
	count := len(data) / f.Bytes
	samples = slices.Grow(dst, count)[:len(dst)+count]
	added := samples[len(dst):]
	// The formats of radios in real time have loops of their own.
	switch f {
	case CI8:
		for i := range added {
			added[i] = complex(float32(int8(data[2*i]))/(1<<7), float32(int8(data[2*i+1]))/(1<<7))
		}
	case CI16:
		for i := range added {
			both := binary.LittleEndian.Uint32(data[4*i:])
			added[i] = complex(float32(int16(both))/(1<<15), float32(int16(both>>16))/(1<<15))
		}
	case CF32:
		// The bits of 2^48. Those of infinity and NaN are higher still.
		const tooLarge, signless = (127 + 48) << 23, 1<<31 - 1
		for i := range added {
			both := binary.LittleEndian.Uint64(data[8*i:])
			if re, im := uint32(both), uint32(both>>32); re&signless < tooLarge && im&signless < tooLarge {
				added[i] = complex(math.Float32frombits(re), math.Float32frombits(im))
			} else {
				added[i] = 0
				invalid++
			}
		}
	default:
		for i := range added {
			re, im := f.value(data[i*f.Bytes:]), f.value(data[i*f.Bytes+f.Bytes/2:])
			if added[i] = complex(float32(re), float32(im)); !(math.Abs(re) < 1<<48 && math.Abs(im) < 1<<48) {
				added[i] = 0
				invalid++
			}
		}
	}
	return samples, invalid
}

// shift is where the i-th byte of a value goes in a word that it fills from the top.
func (f *Format) shift(i int) int {
	if f.bigEndian {
		return 56 - 8*i
	}
	return 64 - 8*(f.Bytes/2-i)
}

// value reads half a sample.
func (f *Format) value(data []byte) float64 {
	var word uint64
	for i, b := range data[:f.Bytes/2] {
		word |= uint64(b) << f.shift(i)
	}
	switch {
	case f.kind == 'i':
		return float64(int64(word)) / (1 << 63)
	case f.kind == 'u':
		return float64(int64(word^1<<63)) / (1 << 63)
	case f.Bytes == 8:
		return float64(math.Float32frombits(uint32(word >> 32)))
	}
	return math.Float64frombits(word)
}

// Encode appends the samples. Whole numbers clip at full scale.
func (f *Format) Encode(dst []byte, samples []complex64) []byte {
	bits := 4 * f.Bytes
	scale := math.Ldexp(1, bits-1)
	for _, z := range samples {
		for _, x := range [...]float32{real(z), imag(z)} {
			var word uint64
			switch {
			case f == CF32:
				dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(x))
				continue
			case f.kind != 'f':
				if word = uint64(int64(min(max(math.Round(float64(x)*scale), -scale), scale-1))) << (64 - bits); f.kind == 'u' {
					word ^= 1 << 63
				}
			case bits == 32:
				word = uint64(math.Float32bits(x)) << 32
			default:
				word = math.Float64bits(float64(x))
			}
			for i := range bits / 8 {
				dst = append(dst, byte(word>>f.shift(i)))
			}
		}
	}
	return dst
}
