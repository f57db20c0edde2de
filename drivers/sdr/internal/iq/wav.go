package iq

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

func isWAV(head []byte) bool {
	return len(head) >= 12 && string(head[8:12]) == "WAVE" && (bytes.HasPrefix(head, []byte("RIFF")) || bytes.HasPrefix(head, []byte("RF64")))
}

// parseWAV reads the header of a file that has I and Q as its two channels, as
// SDR# and SDRuno write it. It returns where the samples start, and their length in bytes.
func parseWAV(head []byte) (p Properties, start int, length int64, err error) {
	// An auxi chunk has two dates of 16 bytes, and then the frequency.
	const chunkHead, frequencyAt = 8, 32
	for start = 12; start+chunkHead <= len(head); {
		name, size := string(head[start:start+4]), int64(binary.LittleEndian.Uint32(head[start+4:]))
		start += chunkHead
		body := head[start:][:min(size, int64(len(head)-start))]
		switch {
		case name == "fmt ":
			if p.Format, p.SampleRate, err = wavFormat(body); err != nil {
				return p, 0, 0, err
			}
		case name == "auxi" && len(body) >= frequencyAt+4 && body[0] != '<' && body[0] != 0xff: // some programs put XML there
			p.FrequencyHz = float64(binary.LittleEndian.Uint32(body[frequencyAt:]))
		case name == "data" && p.Format != nil:
			if size == 0 || size == math.MaxUint32 { // it was streamed, or is too long to say
				size = math.MaxInt64
			}
			return p, start, size, nil
		}
		start += len(body) + len(body)%2
	}
	return p, 0, 0, errors.New("this WAV file has no format or no samples; it may be cut short")
}

func wavFormat(chunk []byte) (format *Format, sampleRate float64, err error) {
	const integers, floats, extensible = 1, 3, 0xfffe
	if len(chunk) < 16 {
		return nil, 0, errors.New("the header of this WAV file is cut short")
	}
	number := func(at int) int { return int(binary.LittleEndian.Uint16(chunk[at:])) }
	kind, channels, bits := number(0), number(2), number(14)
	if kind == extensible && len(chunk) >= 26 {
		kind = number(24)
	}
	switch {
	case channels != 2:
		err = fmt.Errorf("this WAV file has %d channels, but needs two, I and Q; record the baseband, not the audio", channels)
	case kind == integers && bits == 8:
		format = CU8
	case kind == integers:
		format, err = FormatNamed(fmt.Sprint("ci", bits))
	case kind == floats:
		format, err = FormatNamed(fmt.Sprint("cf", bits))
	default:
		err = errors.New("this WAV file is compressed; save it as PCM")
	}
	return format, float64(binary.LittleEndian.Uint32(chunk[4:])), err
}
