// Package valid says what a link table may hold, so that tables built in code
// and tables read from files obey the same rules. It knows no file format.
package valid

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// The limits on a table, which package mesh publishes.
const (
	MaxNodes     = 10_000
	MaxLinks     = 4_000_000
	MaxRates     = 256
	MaxNameBytes = 128
	MaxFileBytes = 64 << 20
	MaxSpan      = 10 * 365 * 24 * time.Hour
)

// The errors for a table past a limit.
var (
	ErrTooManyNodes = fmt.Errorf("more than %d nodes, which is the limit", MaxNodes)
	ErrTooManyLinks = fmt.Errorf("more than %d links, which is the limit", MaxLinks)
	ErrTooManyRates = fmt.Errorf("more than %d different rates, which is the limit", MaxRates)
	ErrTooLong      = errors.New("a table may span ten years at most")
)

// Name checks that a node's name is safe to print and survives a CSV file.
func Name(name string) error {
	switch {
	case name == "":
		return errors.New("a node's name is empty")
	case len(name) > MaxNameBytes:
		return fmt.Errorf("the node name %.24q... has %d bytes, but the limit is %d", name, len(name), MaxNameBytes)
	case !utf8.ValidString(name):
		return fmt.Errorf("the node name %q is not UTF-8", name)
	case strings.ContainsFunc(name, isControl):
		return fmt.Errorf("the node name %q contains a control character; remove it", name)
	case strings.TrimSpace(name) != name:
		return fmt.Errorf("the node name %q begins or ends with a space; remove it", name)
	}
	return nil
}

// isControl includes the invisible characters that reorder or break a line,
// or make two different names look alike.
func isControl(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) || r == '\ufeff' || r == '\u200b'
}

// Probability checks a delivery probability, which the error calls what.
func Probability(what string, p float64) error {
	if p >= 0 && p <= 1 {
		return nil
	}
	return fmt.Errorf("%s is %v, but a delivery probability lies between 0 and 1", what, p)
}

// Link checks a link's numbers. A rate or capacity of 0 stands for none.
func Link(p, rateMbps, capacity float64) error {
	switch {
	case !(rateMbps >= 0) || math.IsInf(rateMbps, 0):
		return fmt.Errorf("rate_mbps is %v, but a rate is a positive number", rateMbps)
	case !(capacity >= 0) || math.IsInf(capacity, 0):
		return fmt.Errorf("capacity is %v, but a capacity is a positive number of packets per second", capacity)
	}
	return Probability("p", p)
}

// Fading checks the figures that hold for a whole table.
func Fading(burstMS, correlation float64) error {
	const hour = 3_600_000
	switch {
	case !(burstMS >= 0 && burstMS <= hour):
		return fmt.Errorf("burst_ms is %v, but the mean length of an outage lies between 0 and %d ms", burstMS, hour)
	case !(correlation >= 0 && correlation <= 1):
		return fmt.Errorf("correlation is %v, but it lies between 0 and 1", correlation)
	}
	return nil
}

// NoiseDBm is what mesh.NoiseDBm documents.
const NoiseDBm = -94

// SNR checks one, if it is known. Lower values are likelier to be signal strengths in dBm.
func SNR(dB *float64) error {
	const least, most = -50, 200
	if dB != nil && !(*dB >= least && *dB <= most) {
		return fmt.Errorf("the SNR is %v, but must be a number of dB from %d to %d", *dB, least, most)
	}
	return nil
}

// Share checks one, if it is known.
func Share(what string, share *float64) error {
	if share != nil && !(*share >= 0 && *share <= 1) {
		return fmt.Errorf("%s is %v, but must lie between 0 and 1", what, *share)
	}
	return nil
}

// Length checks what a table says of the length of frames. 0 bytes are unknown.
func Length(frameBytes int, exponent *float64) error {
	const longest = 4095
	if frameBytes < 0 || frameBytes > longest {
		return fmt.Errorf("frame_bytes is %d, but the limit is %d", frameBytes, longest)
	}
	return Share("length_exponent", exponent)
}
