package pcap

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/internal/testenv"

	"github.com/overhear-testbed/overhear/drivers/dot11"
)

var (
	big, little = binary.BigEndian, binary.LittleEndian
	ack         = []byte("\xd4\x00\x00\x00\x02\x00\x00\x00\x00\x01")
	tappedAck   = append([]byte{0, 0, 8, 0, 0, 0, 0, 0}, ack...)
)

func pack(order binary.ByteOrder, fields ...any) (data []byte) {
	for _, field := range fields {
		if number, ok := field.(int); ok {
			field = uint32(number)
		}
		data, _ = binary.Append(data, order, field)
	}
	return data
}

func block(order binary.ByteOrder, kind int, fields ...any) []byte {
	body := pack(order, fields...)
	body = append(body, make([]byte, -len(body)&3)...)
	return pack(order, kind, len(body)+12, body, len(body)+12)
}

func section(order binary.ByteOrder) []byte {
	return block(order, blockSection, 0x1a2b3c4d, uint16(1), uint16(0), int64(-1))
}

func describe(order binary.ByteOrder, link uint16, options ...any) []byte {
	return block(order, blockInterface, link, uint16(0), 0, pack(order, options...))
}

func classic(order binary.ByteOrder, magic uint32, link int, records ...any) []byte {
	return pack(order, magic, uint16(2), uint16(4), 0, 0, 65535, link, pack(order, records...))
}

func zipped(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

func written() []byte {
	var out bytes.Buffer
	w, _ := NewWriter(&out)
	_, _ = w.Write(0, tappedAck), w.Write(3*time.Second+7, tappedAck)
	return out.Bytes()
}

var sections = slices.Concat(
	section(little), describe(little, 1), describe(little, dot11.LinkRadiotap, uint16(9), uint16(1), []byte{9, 0, 0, 0}),
	block(little, blockEnhanced, 0, 0, 1, 14, 14, make([]byte, 14)),
	block(little, 4, 0),
	block(little, blockEnhanced, 1, 1, 0, 18, 18, tappedAck),
	section(big), describe(big, dot11.LinkBare, uint16(9), uint16(1), []byte{0x82, 0, 0, 0}, uint16(14), uint16(8), int64(100), 0),
	block(big, blockOldPacket, uint16(0), uint16(0), 0, 5, 10, 14, ack),
	block(big, blockSimple, 10, ack),
)

// Each packet is its number, time and captured length, as tshark prints them.
var captures = map[string]struct {
	file []byte
	want string
}{
	"ours":       {written(), "1,0.000000000,18 2,3.000000007,18"},
	"gzip":       {zipped(written()), "1,0.000000000,18 2,3.000000007,18"},
	"big-endian": {classic(big, 0xa1b2c3d4, dot11.LinkBare, 9, 250, 10, 10, ack), "1,9.000250000,10"},
	"big nano":   {classic(big, 0xa1b23c4d, dot11.LinkRadiotap, 9, 250, 18, 18, tappedAck), "1,9.000000250,18"},
	"sections":   {sections, "2,4.294967296,18 3,101.250000000,10 4,,10"},
}

func readAll(file []byte) (packets []string, err error) {
	r, err := NewReader(bytes.NewReader(file))
	for err == nil {
		var p Packet
		if p, err = r.Next(); err == nil {
			at := ""
			if !p.At.IsZero() {
				at = fmt.Sprintf("%d.%09d", p.At.Unix(), p.At.Nanosecond())
			}
			packets = append(packets, fmt.Sprintf("%d,%s,%d", p.Number, at, len(p.Data)))
		}
	}
	return packets, err
}

func TestFormats(t *testing.T) {
	for name, c := range captures {
		if got, err := readAll(c.file); strings.Join(got, " ") != c.want || !errors.Is(err, io.EOF) {
			t.Errorf("%s: got %v, %v; want %s", name, got, err, c.want)
		}
	}
}

func TestTsharkReadsTheSame(t *testing.T) {
	tshark := testenv.Program(t, "tshark")
	for name, c := range captures {
		path := filepath.Join(t.TempDir(), "capture")
		if err := os.WriteFile(path, c.file, 0o600); err != nil {
			t.Fatal(err)
		}
		out, err := exec.Command(tshark, "-n", "-r", path, "-Y", "wlan", "-T", "fields", "-E", "separator=,", "-e", "frame.number", "-e", "frame.time_epoch", "-e", "frame.cap_len").Output()
		if got := strings.Join(strings.Fields(string(out)), " "); got != c.want || err != nil {
			t.Errorf("%s: got %s, %v; want %s", name, got, err, c.want)
		}
	}
}

func TestAFileCutAnywhereGivesItsFirstPackets(t *testing.T) {
	for name, cleanCuts := range map[string]int{"ours": 2, "gzip": 0, "sections": 8} {
		c, clean := captures[name], 0
		for length := 10; length < len(c.file); length++ {
			got, err := readAll(c.file[:length])
			switch {
			case !strings.HasPrefix(c.want, strings.Join(got, " ")):
				t.Errorf("%s cut at %d gave %v", name, length, got)
			case errors.Is(err, io.EOF):
				clean++
			case !errors.Is(err, ErrCutShort) && !strings.Contains(err.Error(), "Ethernet"):
				t.Errorf("%s cut at %d: %v", name, length, err)
			}
		}
		if clean != cleanCuts {
			t.Errorf("%s: %d cuts went unnoticed, but %d lie between records", name, clean, cleanCuts)
		}
	}
}

func TestRefusals(t *testing.T) {
	start := slices.Concat(section(little), describe(little, dot11.LinkBare))
	for want, file := range map[string][]byte{
		"the file is empty":               nil,
		"not a pcap or pcapng":            []byte("from,to,p\n"),
		"link type is 1 (Ethernet)":       classic(little, 0xa1b2c3d4, 1),
		"link type is 383,":               classic(little, 0xa1b2c3d4, 256+dot11.LinkRadiotap),
		"link type is 113":                slices.Concat(section(big), describe(big, 113), block(big, blockSimple, 10, ack)),
		"a frame claims 4294967295 bytes": classic(little, 0xa1b2c3d4, dot11.LinkBare, 0, 0, -1, -1),
		"a block claims 4294967292 bytes": slices.Concat(start, pack(little, blockEnhanced, -4)),
		"length does not fit":             slices.Concat(start, block(little, blockEnhanced, 0, 0, 0, -1, -1, ack)),
		"block's length":                  slices.Concat(start, pack(little, 99, 0)),
		"of interface 7":                  slices.Concat(start, block(little, blockEnhanced, 7, 0, 0, 10, 10, ack)),
		"64 bits":                         slices.Concat(start, describe(little, dot11.LinkBare, uint16(9), uint16(1), []byte{0xc0})),
		"more than 4096 interfaces":       slices.Concat(start, bytes.Repeat(describe(little, dot11.LinkBare), 4096)),
	} {
		if _, err := readAll(file); !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestReadingAllocatesNothing(t *testing.T) {
	r, err := NewReader(bytes.NewReader(slices.Concat(sections, bytes.Repeat(block(big, blockEnhanced, 0, 0, 0, 10, 10, ack), 200))))
	if allocations := testing.AllocsPerRun(150, func() { _, err = r.Next() }); allocations > 0 || err != nil {
		t.Errorf("%v allocations a packet, %v", allocations, err)
	}
}

func FuzzReader(f *testing.F) {
	for _, c := range captures {
		f.Add(c.file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		whole, _ := readAll(file)
		if half, _ := readAll(file[:len(file)/2]); len(half) > len(whole) || !slices.Equal(half, whole[:len(half)]) {
			t.Errorf("half the file gave %v, and all of it %v", half, whole)
		}
	})
}
