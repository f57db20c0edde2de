package recording

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/overhear-testbed/overhear/drivers/dot11/pcap"
	"github.com/overhear-testbed/overhear/internal/show"
)

// readCapture takes the length of each IP packet from its header, so a capture of headers alone will do.
func (all *packets) readCapture(name string, in io.Reader) (notes []string, err error) {
	capture, err := pcap.NewReaderOfAnyLink(in)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	var sender gopacket.Endpoint
	var notIP, ofOthers int
	for {
		p, err := capture.Next()
		if errors.Is(err, pcap.ErrCutShort) {
			notes = append(notes, name+": the capture is cut short, so its last packet is left out")
			break
		}
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		from, bytes := ipPacket(p)
		switch at := p.At.Sub(time.Unix(0, 0)); {
		case bytes == 0:
			notIP++
		case at < 0:
			return nil, fmt.Errorf("%s: packet %d has no time; capture again, as pcap", name, p.Number)
		default:
			if len(*all) == 0 {
				sender = from
			} else if from != sender {
				ofOthers++
			}
			if err := all.add(at, bytes); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	if notIP > 0 {
		notes = append(notes, fmt.Sprintf("%s: left out %s without IP", name, show.Count(notIP, "frame")))
	}
	if ofOthers > 0 {
		notes = append(notes, fmt.Sprintf("%s: %d of its %d packets have another sender than the first, but all are replayed one way; to keep one direction, filter it with tshark or tcpdump",
			name, ofOthers, len(*all)))
	}
	return notes, nil
}

// ipPacket returns 0 bytes if the frame holds none that can be read.
func ipPacket(p pcap.Packet) (from gopacket.Endpoint, bytes int) {
	// gopacket does not know the header of "tcpdump -i any", which begins with an EtherType.
	const cookedV2, cookedV2Bytes, ipv6HeaderBytes = 276, 20, 40
	var first gopacket.Decoder = layers.LinkType(p.Link)
	switch data := p.Data; {
	case p.Link == cookedV2 && len(data) > cookedV2Bytes:
		first, p.Data = layers.EthernetType(data[0])<<8|layers.EthernetType(data[1]), data[cookedV2Bytes:]
	case p.Link == uint16(layers.LinkTypeIPv4) || p.Link == uint16(layers.LinkTypeIPv6):
		first = layers.LinkTypeRaw
	case p.Link > 255:
		return from, 0
	}
	switch ip := gopacket.NewPacket(p.Data, first, gopacket.DecodeOptions{Lazy: true, NoCopy: true}).NetworkLayer().(type) {
	case *layers.IPv4:
		return layers.NewIPEndpoint(ip.SrcIP), int(ip.Length)
	case *layers.IPv6:
		return layers.NewIPEndpoint(ip.SrcIP), ipv6HeaderBytes + int(ip.Length)
	}
	return from, 0
}
