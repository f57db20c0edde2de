package dot11

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/overhear-testbed/overhear/internal/testenv"
)

func packed(order binary.ByteOrder, fields ...any) (packed []byte) {
	for _, field := range fields {
		packed, _ = binary.Append(packed, order, field)
	}
	return packed
}

func prism(order binary.ByteOrder) []byte {
	header := packed(order, uint32(0x44), uint32(144), [16]byte{'w'})
	for item, value := range []int32{0, 0, 36, 0, 0, -61, -95, 48, 0, 0} {
		header = append(header, packed(order, uint32(item+1)<<16|0x44, uint16(0), uint16(4), value)...)
	}
	return header
}

// Each of these says 24 Mb/s and -61 dBm on channel 36.
var (
	ppiHeader = packed(binary.LittleEndian, []uint8{0, 1}, uint16(40), uint32(LinkBare), []uint16{40000, 4}, [4]byte{},
		[]uint16{2, 20}, uint64(0), []uint16{0, 48, 5180, 0x140, 0}, []int8{-61, -95})
	avsHeader = packed(binary.BigEndian, []uint32{0x80211001, 64}, [2]uint64{}, []int32{8, 36, 240, 0, 0, 2, -61, -95, 0, 0})
	null      = unhex("48000000 020000000001 020000000002 020000000001 0000")

	linkHeaders = []struct {
		link   uint16
		header []byte
	}{{LinkPPI, ppiHeader}, {LinkAVS, avsHeader}, {LinkPrism, avsHeader}, {LinkPrism, prism(binary.LittleEndian)}, {LinkPrism, prism(binary.BigEndian)}}
)

func TestOtherHeadersReadAsInTShark(t *testing.T) {
	const want = "02:00:00:00:00:02 24 -61 5180"
	for i, c := range linkHeaders {
		captured := slices.Concat(c.header, null)
		f, err := new(Parser).ParseLink(c.link, captured)
		if got := fmt.Sprint(net.HardwareAddr(f.Transmitter[:]), " ", f.Rx.RateMbps, f.Rx.SignalDBm, f.Rx.FrequencyMHz); err != nil || got != want {
			t.Errorf("header %d: got %q, %v", i, got, err)
		}
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			var file bytes.Buffer
			w := pcapgo.NewWriter(&file)
			_ = w.WriteFileHeader(4096, layers.LinkType(c.link))
			_ = w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(captured), Length: len(captured)}, captured)
			tshark := exec.Command(testenv.Program(t, "tshark"), strings.Fields("-n -r - -T fields -e wlan.ta -e wlan_radio.data_rate -e wlan_radio.channel")...)
			tshark.Stdin = &file
			if read, err := tshark.Output(); err != nil || string(read) != "02:00:00:00:00:02\t24\t36\n" {
				t.Errorf("TShark reads %q, %v", read, err)
			}
		})
	}
}

func TestControlFramesThatLackTheirAnnouncedFCS(t *testing.T) {
	announcing := unhex("00000900 02000000 10")
	for frame, namesSender := range map[string]bool{
		"d4000000 020000000001": false, "c4000000 020000000001": false, "b4000000 020000000001 020000000002": true,
		"84000000 020000000001 020000000002 0400 1000": true, "94000000 020000000001 020000000002 0400 1000 ff00000000000000": true,
	} {
		if f, err := new(Parser).Parse(slices.Concat(announcing, unhex(frame))); err != nil || f.HasFCS || f.BadFCS || f.HasTransmitter != namesSender {
			t.Errorf("%s: got %+v, %v", frame, f, err)
		}
		if f, err := new(Parser).Parse(slices.Concat(announcing, unhex(frame+"00000000"))); err != nil || !f.BadFCS {
			t.Errorf("%s with a wrong FCS: got %+v, %v", frame, f, err)
		}
	}
}

func FuzzParseLink(f *testing.F) {
	for _, c := range linkHeaders {
		f.Add(c.link, slices.Concat(c.header, null))
	}
	f.Fuzz(func(t *testing.T, link uint16, captured []byte) {
		if got, err := new(Parser).ParseLink(link, captured); err == nil && got.HasTransmitter && !bytes.Contains(captured, got.Transmitter[:]) {
			t.Errorf("the sender %x is not in the frame", got.Transmitter)
		}
	})
}
