package dot11

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/testenv"
)

func TestRealCapturesReadAsInTShark(t *testing.T) {
	for _, name := range []string{"ath9k-extended-bitmap.pcap", "mixed-traffic.pcap", "no-fcs.pcapng"} {
		path := testenv.Reference(t, "data/captures/"+name)
		table, err := os.ReadFile(strings.TrimSuffix(path, filepath.Ext(path)) + ".tsv")
		if err != nil {
			t.Fatal(err)
		}
		rows := strings.Split(strings.TrimSuffix(string(table), "\n"), "\n")[1:]
		frames := readCapture(t, path)
		if len(frames) != len(rows) {
			t.Fatalf("%s: %d frames for %d rows", name, len(frames), len(rows))
		}
		var p Parser
		for i, captured := range frames {
			f, err := p.Parse(captured)
			// A flag that is absent reads like one that is clear.
			got, want := fmt.Sprint(i+1, "\t", row(f)), strings.TrimSuffix(rows[i], "0")
			if err != nil || got != want || f.BadFCS || f.Body != nil {
				t.Errorf("%s: %q (%+v, %v), but TShark reads %q", name, got, f, err, want)
			}
		}
	}
}

func row(f Frame) string {
	cells := []string{"", fmt.Sprintf("%.6g", f.Rx.RateMbps), "", ""}
	if f.HasTransmitter {
		cells[0] = net.HardwareAddr(f.Transmitter[:]).String()
	}
	if f.Rx.SignalDBm != 0 {
		cells[2] = fmt.Sprint(f.Rx.SignalDBm)
	}
	if f.HasFCS {
		cells[3] = "1"
	}
	return strings.Join(cells, "\t")
}

func readCapture(t *testing.T, path string) (frames [][]byte) {
	t.Helper()
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var source gopacket.PacketDataSource
	if filepath.Ext(path) == ".pcapng" {
		source, err = pcapgo.NewNgReader(bytes.NewReader(file), pcapgo.DefaultNgReaderOptions)
	} else {
		source, err = pcapgo.NewReader(bytes.NewReader(file))
	}
	for err == nil {
		var frame []byte
		if frame, _, err = source.ReadPacketData(); err == nil {
			frames = append(frames, frame)
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return frames
}

func TestTSharkReadsWhatWeWrite(t *testing.T) {
	tshark := testenv.Program(t, "tshark")
	var file bytes.Buffer
	writer := pcapgo.NewWriter(&file)
	err := writer.WriteFileHeader(4096, layers.LinkTypeIEEE80211Radio)
	var want []string
	add := func(frame []byte, rate float64, rest string) {
		err = errors.Join(err, writer.WritePacket(gopacket.CaptureInfo{CaptureLength: len(frame), Length: len(frame)}, frame))
		want = append(want, fmt.Sprintf("02:00:00:00:00:07,ff:ff:ff:ff:ff:ff,0x88b5,68656c6c6f,,%v,%s", rate, rest))
	}
	for _, phy := range drivers.PHYs() {
		in, newErr := NewInjector(sender, phy)
		if newErr != nil {
			t.Fatal(newErr)
		}
		for i, rate := range phy.RatesMbps() {
			add(AppendFrame(nil, sender, phy, drivers.Rx{RateMbps: rate, SignalDBm: -71, FrequencyMHz: 2437}, []byte("hello")), rate, "-71,2437,,0")
			injected, appendErr := in.Append(nil, rate, []byte("hello"))
			err = errors.Join(err, appendErr)
			add(injected, rate, fmt.Sprint(",,0x0038,", i+1))
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	command := exec.Command(tshark, "-n", "-r", "-", "-T", "fields", "-E", "separator=,")
	for _, field := range strings.Fields(`wlan.ta wlan.ra llc.type data.data _ws.malformed radiotap.datarate
		radiotap.dbm_antsignal radiotap.channel.freq radiotap.txflags wlan.seq`) {
		command.Args = append(command.Args, "-e", field)
	}
	command.Stdin = &file
	output, err := command.Output()
	if got := strings.Fields(string(output)); err != nil || !slices.Equal(got, want) {
		t.Errorf("TShark reads (%v)\n%s\nwant\n%s", err, output, strings.Join(want, "\n"))
	}
}
