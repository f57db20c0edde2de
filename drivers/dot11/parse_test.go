package dot11

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/drivers"
)

var sender = [6]byte{2, 0, 0, 0, 0, 7}

// Frames written out from IEEE 802.11, 9.3.
const (
	addresses = "ffffffffffff 020000000007 020000000009 1000"
	ourBody   = "aaaa03000000 88b5 68656c6c6f"
	plainData = "0800 0000" + addresses + ourBody
	qosHeader = "8800 0000" + addresses + "0000"
)

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// capture puts a radiotap version and length before the presence words and fields.
func capture(radiotap, frame string) []byte {
	rest := unhex(radiotap)
	return slices.Concat([]byte{0, 0, byte(4 + len(rest)), 0}, rest, unhex(frame))
}

func fcs(frame string) string {
	return hex.EncodeToString(binary.LittleEndian.AppendUint32(nil, crc32.ChecksumIEEE(unhex(frame))))
}

func ours(f Frame) Frame {
	f.Transmitter, f.HasTransmitter, f.Body = sender, true, []byte("hello")
	return f
}

var wellFormed = []struct {
	name     string
	captured []byte
	want     Frame
}{
	{"no fields", capture("00000000", plainData), ours(Frame{})},
	{"rate, channel and signal", capture("2e000000 00 0b 8509 a000 c4", plainData),
		ours(Frame{Rx: drivers.Rx{RateMbps: 5.5, FrequencyMHz: 2437, SignalDBm: -60}})},
	{"FCS", capture("02000000 10", plainData+fcs(plainData)), ours(Frame{HasFCS: true})},
	{"FCS that the driver does not announce", capture("02000000 00", plainData+fcs(plainData)), ours(Frame{})},
	{"FCS that the driver finds bad", capture("02000000 50", plainData+"00000000"), ours(Frame{HasFCS: true, BadFCS: true})},
	{"bad FCS that the driver has removed", capture("02000000 40", plainData), ours(Frame{BadFCS: true})},
	{"FCS that only we find bad", capture("02000000 10", plainData+"21212121"),
		ours(Frame{HasFCS: true, BadFCS: true, Uncut: []byte("hello!!!!")})},
	{"echo", capture("04800200 0c 00 0000 00", plainData), ours(Frame{Echo: true, Rx: drivers.Rx{RateMbps: 6}})},
	{"timer aligned after two presence words", capture("210000a0 20080000 00000000 0102030405060708 c4 b0 00", plainData),
		ours(Frame{Rx: drivers.Rx{SignalDBm: -60}})},
	{"signal only for each antenna", capture("040000a0 200800a0 20080000 02 b0 00 a0 01", plainData),
		ours(Frame{Rx: drivers.Rx{RateMbps: 1, SignalDBm: -80}})},
	{"vendor namespace before the signal", capture("040000c0 ff0000a0 20000000 16 00 001122 00 0300 999999 c4", plainData),
		ours(Frame{Rx: drivers.Rx{RateMbps: 11, SignalDBm: -60}})},
	{"unknown field in a second word", capture("04000080 01000000 6c", plainData), ours(Frame{Rx: drivers.Rx{RateMbps: 54}})},
	{"XChannel before MCS", capture("02000c00 00 000000 40010000 3c14 24 14 07 00 07", plainData),
		ours(Frame{Rx: drivers.Rx{RateMbps: 65, FrequencyMHz: 5180}})},
	{"QoS", capture("00000000", qosHeader+ourBody), ours(Frame{})},
	{"padding, which the FCS leaves out", capture("02000000 30", qosHeader+"eeee"+ourBody+fcs(qosHeader+ourBody)), ours(Frame{HasFCS: true})},
	{"padding flag on an aligned header", capture("02000000 20", plainData), ours(Frame{})},
	{"padding flag and no payload", capture("02000000 20", qosHeader), Frame{Transmitter: sender, HasTransmitter: true}},
	{"IPv4", capture("00000000", "0800 0000"+addresses+"aaaa03000000 0800 45"), Frame{Transmitter: sender, HasTransmitter: true}},
	{"encrypted", capture("00000000", "0840 0000"+addresses+ourBody), Frame{Transmitter: sender, HasTransmitter: true}},
	{"beacon", capture("00000000", "8000 0000"+addresses+ourBody), Frame{Transmitter: sender, HasTransmitter: true}},
	{"ACK", capture("00000000", "d400 0000 020000000007"), Frame{}},
	{"block ACK", capture("00000000", "9400 0000 020000000009 020000000007 0400 0000"), Frame{Transmitter: sender, HasTransmitter: true}},
	{"sounding without a frame", capture("20000004 c4 00", ""), Frame{Rx: drivers.Rx{SignalDBm: -60}}},
}

func TestParseReadsWellFormedFrames(t *testing.T) {
	var p Parser // shared, so that a field left over from another frame shows
	for _, c := range wellFormed {
		before := slices.Clone(c.captured)
		got, err := p.Parse(c.captured)
		if err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s:\n got %+v, %v\nwant %+v", c.name, got, err, c.want)
		}
		if !bytes.Equal(before, c.captured) {
			t.Errorf("%s: Parse changed the capture", c.name)
		}
	}
}

var malformed = map[string][]byte{
	"empty":                          nil,
	"version 1":                      unhex("0100 0800 00000000" + plainData),
	"length 0":                       unhex("0000 0000 00000000" + plainData),
	"length beyond the data":         unhex("0000 ff00 00000000" + plainData),
	"a present field is missing":     capture("01000000", plainData),
	"extension bit and no next word": capture("00000080", plainData),
	"vendor header cut short":        capture("000000c0 00000000 0011", plainData),
	"vendor data beyond the header":  capture("000000c0 00000000 001122 00 ffff", plainData),
	"padding flag and no frame":      capture("02000000 20", ""),
	"only an FCS":                    capture("02000000 10", "00000000"),
	"data header cut short":          capture("00000000", "0800 0000 ffffffffffff 020000000007"),
	"block ACK without transmitter":  capture("00000000", "9400 0000 020000000009 0200"),
}

func TestParseRefusesMalformedFrames(t *testing.T) {
	var p Parser
	for name, captured := range malformed {
		if f, err := p.Parse(captured); err == nil {
			t.Errorf("%s: read as %+v", name, f)
		}
	}
}

// The rates are those of the tables in IEEE 802.11-2020, 19.5 and 21.5.
func TestRatesOfHTAndVHT(t *testing.T) {
	var p Parser
	for radiotap, want := range map[string]float64{
		"00000800 07 00 00":                          6.5,
		"00000800 07 04 07":                          72.2,
		"00000800 07 05 0f":                          300,
		"00000800 07 02 1f":                          260, // the lower half of 40 MHz
		"00000800 02 05 03":                          26,  // flags that are not known
		"00000800 05 00 03":                          0,
		"00000800 07 00 4c":                          0,
		"00002000 4400 00 00 81000000 00 00 0000":    78,
		"00002000 4400 04 04 92000000 00 00 0000":    866.7,
		"00002000 4400 00 0b 01000000 00 00 0000":    58.5,
		"00002000 4400 00 05 00710000 00 00 0000":    135,
		"00002000 0400 00 04 92000000 00 00 0000":    0,
		"00002000 4400 00 04 f2000000 00 00 0000":    0,
		"04000800 02 07 00 01" /* both are given */ : 13,
	} {
		f, err := p.Parse(capture(radiotap, plainData))
		if err != nil || math.Abs(f.Rx.RateMbps-want) > 0.05 {
			t.Errorf("%s: %v Mb/s, %v; want %v", radiotap, f.Rx.RateMbps, err, want)
		}
	}
}

func TestParseBare(t *testing.T) {
	var p Parser
	for _, frame := range []string{plainData, plainData + fcs(plainData)} {
		if got, err := p.ParseLink(LinkBare, unhex(frame)); err != nil || !reflect.DeepEqual(got, ours(Frame{})) {
			t.Errorf("%s: %+v, %v", frame, got, err)
		}
	}
}

func TestOurFramesCostNoAllocation(t *testing.T) {
	var p Parser
	in, err := NewInjector(sender, drivers.PHY11n)
	if err != nil {
		t.Fatal(err)
	}
	buffer, body := make([]byte, 0, 2000), make([]byte, 1400)
	withFCS := capture("02000000 10", plainData+fcs(plainData))
	allocations := testing.AllocsPerRun(100, func() {
		injected, _ := in.Append(buffer, 13, body)
		_, _ = p.Parse(injected)
		_, _ = p.Parse(AppendFrame(buffer, sender, drivers.PHY11g, drivers.Rx{RateMbps: 6, SignalDBm: -50, FrequencyMHz: 2412}, body))
		_, _ = p.Parse(withFCS)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range wellFormed {
		f.Add(c.captured)
	}
	for _, captured := range malformed {
		f.Add(captured)
	}
	var used Parser
	f.Fuzz(func(t *testing.T, captured []byte) {
		before := slices.Clone(captured)
		_, _ = used.ParseLink(LinkBare, captured)
		got, err := used.Parse(captured)
		fresh, freshErr := new(Parser).Parse(captured)
		if !reflect.DeepEqual(got, fresh) || (err == nil) != (freshErr == nil) {
			t.Errorf("a used parser reads %+v, %v; a new one %+v, %v", got, err, fresh, freshErr)
		}
		if got.Body != nil && !bytes.Contains(captured, slices.Concat(snap[:], got.Body)) {
			t.Errorf("the body %x does not follow our type", got.Body)
		}
		if name, _ := used.LastBeacon(); err == nil && (len(name) > 32 || used.LastAirtime(got.Rx.RateMbps) <= 0) {
			t.Errorf("the network is %q, and the airtime %v", name, used.LastAirtime(got.Rx.RateMbps))
		}
		if !bytes.Equal(before, captured) {
			t.Error("the capture was changed")
		}
	})
}

func BenchmarkParse(b *testing.B) {
	var p Parser
	captured := AppendFrame(nil, sender, drivers.PHY11g, drivers.Rx{RateMbps: 54, SignalDBm: -50, FrequencyMHz: 2412}, make([]byte, 1400))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := p.Parse(captured); err != nil {
			b.Fatal(err)
		}
	}
}
