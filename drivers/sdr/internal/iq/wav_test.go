package iq

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func chunk(name string, body string) string {
	return string(binary.LittleEndian.AppendUint32([]byte(name), uint32(len(body)))) + body + strings.Repeat("\x00", len(body)%2)
}

// wav is at 20 MS/s, and has chunks before and after its samples.
func wav(kind, channels, bits uint16, samples string) string {
	format, _ := binary.Append(nil, binary.LittleEndian, []uint16{kind, channels, 0x2d00, 0x0131, 0, 0, 0, bits})
	tuning := binary.LittleEndian.AppendUint32(make([]byte, 32), 2_437_000_000)
	return chunk("RIFF", "WAVE"+chunk("JUNK", "odd")+chunk("fmt ", string(format))+chunk("auxi", string(tuning))+chunk("data", samples)+chunk("LIST", "trailing"))
}

func openWAV(t *testing.T, content string, given Properties) (*Reader, error) {
	path := filepath.Join(t.TempDir(), "named.ci16")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Open(path, given)
}

func TestWAVFilesOfEachWidth(t *testing.T) {
	for _, content := range []string{
		wav(1, 2, 8, "\xc0\x00"), wav(1, 2, 16, "\x00\x40\x00\x80"), wav(1, 2, 24, "\x00\x00\x40\x00\x00\x80"), wav(3, 2, 32, "\x00\x00\x00\x3f\x00\x00\x80\xbf"),
	} {
		r, err := openWAV(t, content, Properties{})
		if err != nil {
			t.Fatal(err)
		}
		samples, _ := r.Read(nil)
		if _, err := r.Read(nil); !errors.Is(err, io.EOF) || !slices.Equal(samples, []complex64{0.5 - 1i}) || r.SampleRate != 20e6 || r.FrequencyHz != 2437e6 {
			t.Errorf("got %v, %v, %+v", samples, err, r.Properties)
		}
		r.Close()
	}
}

func TestWAVRefusals(t *testing.T) {
	for content, want := range map[string]string{
		wav(1, 1, 16, "ab"): "1 channels", wav(0x55, 2, 16, "abcd"): "compressed", wav(1, 2, 16, "abcd")[:40]: "cut short", wav(1, 2, 8, "ab"): "cu8, not ci8",
	} {
		if _, err := openWAV(t, content, Properties{Format: CI8}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzWAV(f *testing.F) {
	f.Add([]byte(wav(1, 2, 16, "abcd")))
	f.Fuzz(func(t *testing.T, head []byte) {
		if p, start, length, err := parseWAV(head); err == nil && (p.Format == nil || start > len(head) || length <= 0) {
			t.Errorf("%+v, with %d bytes at %d", p, length, start)
		}
	})
}
