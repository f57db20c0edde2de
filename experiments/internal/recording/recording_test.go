package recording

import (
	"bytes"
	"net"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/overhear-testbed/overhear/internal/run"
)

const clean = "time_s,bytes\n0,100\n0.02,1500\n1.5,60\n"

var want = &run.Recording{Times: []time.Duration{0, 20 * time.Millisecond, 1500 * time.Millisecond}, Bytes: []int{100, 1500, 60}}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for name, text := range map[string]string{
		"clean":         clean,
		"a spreadsheet": "\ufeffMy call;\r\nTime (s);Size (bytes)\r\n0;100\r\n0,02;1.500\r\n1,5;60\r\n;\r\n",
		"milliseconds":  "bytes\ttime_ms\n60\t1600\n100\t100\n1500\t120\n",
		"Wireshark":     `"No.","Time","Info","Length"` + "\n" + `"1","0.000000","a, b","100"` + "\n" + `"2","0.020000","","1500"` + "\n" + `"3","1.500000","","60"`,
		"tshark":        "frame.time_epoch,ip.len\n1700000000.000000000,100\n1700000000.020000000,1500\n1700000001.500000000,60\n",
		"NumPy":         "# time size\n0.0e+00 1.0e+02\n2.0e-02 1.5e+03\n1.5e+00 6.0e+01\n",
		"joined files":  "time,len\n0,100\n# a remark\ntime,len\n0.02,\"1,500\"\n1.5,60\n",
	} {
		if got, _, err := Read("f", strings.NewReader(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
}

func TestBadTables(t *testing.T) {
	for text, message := range map[string]string{
		"":                          "f: found no header",
		"0,100\n1,200\n":            "f: found no header",
		"time,bytes\n":              "f: there is no packet",
		"time,bytes,size\n0,1,2\n":  `f:1: the columns "bytes" and "size" could both be meant`,
		"time,bytes\n0,1\n0,5,20\n": "f:3: the row has 3 cells",
		"time,bytes\nsoon,1\n":      `f:2: the time is "soon"`,
		"time,bytes\n0,\n":          "f:2: the size is",
		"time,bytes\n0,-4\n":        "f:2: the size is",
		"time,bytes\n0,1.000\n":     "f:2: the size is 1.000, which is ambiguous",
		"time,bytes\n0,1e30\n":      "f:2: the size is above the limit",
		"time,bytes\n0,\xff\n":      "f:2: this is not UTF-8",
	} {
		if _, _, err := Read("f", strings.NewReader(text)); err == nil || !strings.HasPrefix(err.Error(), message) {
			t.Errorf("%q: %v, want %s", text, err, message)
		}
	}
}

// capture has the wanted packets, cut to 60 bytes, and an ARP. The last is an answer.
func capture(t testing.TB, ng bool) []byte {
	var file bytes.Buffer
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	classic := pcapgo.NewWriter(&file)
	write := classic.WritePacket
	if ng {
		w, err := pcapgo.NewNgWriter(&file, layers.LinkTypeEthernet)
		check(err)
		write = func(info gopacket.CaptureInfo, data []byte) error { check(w.WritePacket(info, data)); return w.Flush() }
	} else {
		check(classic.WriteFileHeader(60, layers.LinkTypeEthernet))
	}
	add := func(at time.Duration, kind layers.EthernetType, inside ...gopacket.SerializableLayer) {
		frame, mac := gopacket.NewSerializeBuffer(), make(net.HardwareAddr, 6)
		check(gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true}, append([]gopacket.SerializableLayer{&layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: kind}}, inside...)...))
		check(write(gopacket.CaptureInfo{Timestamp: time.Unix(1.7e9, 0).Add(at), CaptureLength: 60, Length: len(frame.Bytes())}, frame.Bytes()[:60]))
	}
	add(-time.Second, layers.EthernetTypeARP)
	for i, size := range want.Bytes {
		ip := &layers.IPv4{Version: 4, Protocol: layers.IPProtocolNoNextHeader, SrcIP: net.IP{192, 0, 2, byte(1 + i/2)}, DstIP: net.IP{192, 0, 2, byte(2 - i/2)}}
		add(want.Times[i], layers.EthernetTypeIPv4, ip, gopacket.Payload(make([]byte, size-20)))
	}
	return file.Bytes()
}

func TestCaptures(t *testing.T) {
	for _, ng := range []bool{false, true} {
		file := capture(t, ng)
		got, notes, err := Read("f", bytes.NewReader(file))
		if text := strings.Join(notes, "\n"); err != nil || !reflect.DeepEqual(got, want) || !strings.Contains(text, "1 frame without IP") || !strings.Contains(text, "1 of its 3 packets have another sender") {
			t.Errorf("pcapng %v: %v, %q, %v", ng, got, notes, err)
		}
		if got, notes, err := Read("f", bytes.NewReader(file[:len(file)-20])); err != nil || len(got.Times) != 2 || !strings.Contains(notes[0], "cut short") {
			t.Errorf("pcapng %v, cut short: %v, %q, %v", ng, got, notes, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(clean))
	f.Add(capture(f, false))
	f.Add(capture(f, true))
	f.Fuzz(func(t *testing.T, file []byte) {
		got, _, err := Read("f", bytes.NewReader(file))
		if err != nil || got.Times[len(got.Times)-1] > run.MaxLength {
			return
		}
		if again, _, err := Read("f", strings.NewReader(CSV(got))); err != nil || !reflect.DeepEqual(again, got) {
			t.Errorf("%v became %v, %v", got, again, err)
		}
	})
}
