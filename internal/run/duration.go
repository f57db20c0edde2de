package run

import (
	"time"

	"github.com/overhear-testbed/overhear/internal/document"
)

// Duration is a length of time, written with its unit.
type Duration time.Duration

// String writes whole seconds as such: 90s rather than 1m30s.
func (t Duration) String() string { return document.DurationText(time.Duration(t)) }

// MarshalText returns the same as String.
func (t Duration) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// Decode implements [document.Unmarshaler].
func (t *Duration) Decode(d *document.Decoder, node *document.Node) error {
	length, err := d.Duration(node, MaxLength)
	*t = Duration(length)
	return err
}

// UnmarshalText undoes MarshalText.
func (t *Duration) UnmarshalText(text []byte) error {
	length, err := time.ParseDuration(string(text))
	*t = Duration(length)
	return err
}
