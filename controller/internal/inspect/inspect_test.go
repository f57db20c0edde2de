package inspect

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/dot11/pcap"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func capture(frames ...[]byte) []byte {
	var file bytes.Buffer
	w := must(pcap.NewWriter(&file))
	for i, f := range frames {
		_ = w.Write(time.Duration(i)*time.Millisecond, f)
	}
	return file.Bytes()
}

func ours(sender byte, rate float64, dBm int, kind frame.Type, seq uint32) []byte {
	body := make([]byte, 60)
	frame.Seal(body, frame.Header{Type: kind, Sender: 4, Run: 0xc0ffee, Seq: seq})
	return dot11.AppendFrame(nil, [6]byte{2, 0, 0, 0, 0, sender}, drivers.PHY11b, drivers.Rx{RateMbps: rate, SignalDBm: dBm, FrequencyMHz: 2437}, body)
}

// announceFCS sets the flag, which is the first field of the header.
func announceFCS(f []byte) []byte {
	f[8] |= 0x10
	return f
}

func mixture() [][]byte {
	damaged, whole := ours(2, 1, 0, frame.Data, 3), announceFCS(ours(1, 11, -50, frame.Data, 9))
	damaged[len(damaged)-1]++
	return [][]byte{
		ours(1, 11, -40, frame.Data, 7), ours(1, 5.5, -61, frame.Control, 8),
		binary.LittleEndian.AppendUint32(whole, crc32.ChecksumIEEE(whole[whole[2]:])),
		damaged,
		[]byte("\x00\x00\x08\x00\x00\x00\x00\x00\xd4\x00\x00\x00\x02\x00\x00\x00\x00\x01"), // an ACK
	}
}

func read(t *testing.T, file []byte) (*Summary, []Frame) {
	var frames []Frame
	return must(Read(t.Context(), bytes.NewReader(file), func(f Frame) { frames = append(frames, f) })), frames
}

func TestSummary(t *testing.T) {
	// The lengths and presence bits that make gopacket panic.
	s, frames := read(t, capture(append(mixture(), []byte{0, 0, 0xff, 0, 0, 0, 0, 0}, []byte{0, 0, 8, 0, 1, 0, 0, 0x80}, nil)...))
	if got := []int64{s.Frames, s.Malformed, s.NoSender, s.BadFCS, s.Overhear.Frames, s.Overhear.BadChecksum}; !slices.Equal(got, []int64{8, 3, 1, 0, 4, 1}) {
		t.Errorf("the counts are %v", got)
	}
	for got, want := range map[any]string{
		&s.Senders: `[{"address":"02:00:00:00:00:01","frames":3,"bad_fcs":0,"own":0,"rates":[{"rate_mbps":5.5,"frames":1},{"rate_mbps":11,"frames":2}],"signal_dbm":{"min":-61,"mean":-50.3,"max":-40}},` +
			`{"address":"02:00:00:00:00:02","frames":1,"bad_fcs":0,"own":0,"rates":[{"rate_mbps":1,"frames":1}],"signal_dbm":null}]`,
		&s.Overhear.Streams: `[{"run":"00c0ffee","node":4,"address":"02:00:00:00:00:01","frames":3,"types":{"control":1,"data":2},"min_seq":7,"max_seq":9}]`,
		&frames[3]:          `{"number":4,"time_s":0.003,"sender":"02:00:00:00:00:02","rate_mbps":1,"frequency_mhz":2437,"overhear":{"run":"00c0ffee","node":4,"type":"data","seq":3,"checksum":"bad"}}`,
	} {
		if text := string(must(json.Marshal(got))); text != want {
			t.Errorf("got  %s\nwant %s", text, want)
		}
	}
}

func TestOurChecksumOutranksAWrongFCSFlag(t *testing.T) {
	if _, frames := read(t, capture(announceFCS(ours(1, 11, 0, frame.Data, 1)))); frames[0].FCS != bad || frames[0].Overhear.Checksum != good {
		t.Errorf("got %+v, %+v", frames[0], frames[0].Overhear)
	}
}

func TestASnappedFrameIsNotCalledDamaged(t *testing.T) {
	file := capture(mixture()[2][:80])
	file[24+12] = 200 // its length on the air
	if s, frames := read(t, file); s.Snapped != 1 || s.BadFCS != 0 || frames[0].Overhear.Checksum != unknown {
		t.Errorf("got %+v, %+v", s, frames[0].Overhear)
	}
}

func TestWhatCameBeforeABreakIsKept(t *testing.T) {
	file := capture(mixture()...)
	if s, _ := read(t, file[:len(file)-1]); s.Frames != 4 || s.Incomplete != "the file is cut short after 4 whole frames" {
		t.Errorf("got %+v", s)
	}
	s, err := Read(t.Context(), bytes.NewReader(append(file, bytes.Repeat([]byte{0xff}, 16)...)), nil)
	if err == nil || s.Frames != 5 || !strings.Contains(s.Incomplete, "damaged") {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestEndlessAddressesTakeBoundedMemory(t *testing.T) {
	counts := newTally()
	for i := range maxEntries + 50 {
		counts.add(Frame{Sender: strconv.Itoa(i), RateMbps: 1})
	}
	counts.add(Frame{Sender: "0", RateMbps: 1})
	if s := counts.summary(0); len(s.Senders) != maxEntries || s.Unlisted != 50 || s.Senders[0].Frames != 2 {
		t.Errorf("%d senders, %d unlisted", len(s.Senders), s.Unlisted)
	}
}

var tsharkFields = []string{"frame.number", "wlan.ta", "radiotap.datarate", "radiotap.dbm_antsignal", "radiotap.flags.fcs"}

func askTshark(t *testing.T, path string) string {
	args := []string{"-n", "-r", path, "-T", "fields", "-E", "header=y", "-E", "occurrence=f", "-e", tsharkFields[0]}
	for _, field := range tsharkFields[1:] {
		args = append(args, "-e", field)
	}
	return string(must(exec.Command(testenv.Program(t, "tshark"), args...).Output()))
}

func compare(t *testing.T, path, table string) {
	t.Helper()
	s, frames := read(t, must(os.ReadFile(path)))
	rows := strings.Split(strings.TrimSuffix(table, "\n"), "\n")[1:]
	if len(rows) != len(frames) || s.Frames != int64(len(rows)) || s.Malformed != 0 || s.BadFCS != 0 {
		t.Fatalf("%d rows, but %+v", len(rows), s)
	}
	want, got := map[string]int64{"": 0}, map[string]int64{"": s.NoSender}
	for i, row := range rows {
		cells, f := strings.Split(row, "\t"), frames[i]
		rate, _ := strconv.ParseFloat(cells[2], 64)
		signal, _ := strconv.Atoi(cells[3])
		if hasFCS := cells[4] == "1" || cells[4] == "True"; f.Sender != cells[1] || math.Abs(f.RateMbps-rate) > 0.05 || f.SignalDBm != signal || hasFCS != (f.FCS == good) {
			t.Errorf("got %+v, want %q", f, row)
		}
		want[cells[1]]++
	}
	for _, sender := range s.Senders {
		got[sender.Address] = sender.Frames
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the senders are %v, want %v", got, want)
	}
}

func TestAgreesWithTsharkOnOurFrames(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ours.pcap")
	if err := os.WriteFile(path, capture(mixture()...), 0o600); err != nil {
		t.Fatal(err)
	}
	compare(t, path, askTshark(t, path))
}

func TestAgreesWithTsharkOnRealCaptures(t *testing.T) {
	for _, name := range []string{"ath9k-extended-bitmap.pcap", "mixed-traffic.pcap", "no-fcs.pcapng"} {
		t.Run(name, func(t *testing.T) {
			path := testenv.Reference(t, "data/captures/"+name)
			compare(t, path, string(must(os.ReadFile(strings.TrimSuffix(path, filepath.Ext(path))+".tsv"))))
			compare(t, path, askTshark(t, path))
		})
	}
}

func FuzzRead(f *testing.F) {
	f.Add(capture(mixture()...))
	f.Fuzz(func(t *testing.T, file []byte) {
		s, _ := Read(t.Context(), bytes.NewReader(file), func(f Frame) { must(json.Marshal(f)) })
		if s == nil {
			return
		}
		accounted := s.Malformed + s.NoSender + s.Unlisted
		for _, sender := range s.Senders {
			accounted += sender.Frames
		}
		if accounted != s.Frames {
			t.Errorf("%d frames of %d are accounted for", accounted, s.Frames)
		}
	})
}
