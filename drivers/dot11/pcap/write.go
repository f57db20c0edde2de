// Package pcap writes and reads captures of 802.11 frames. It knows the files'
// formats, and nothing of what is in a frame.
package pcap

import (
	"io"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
)

// maxFrameBytes is the longest frame of a capture, as in libpcap.
const maxFrameBytes = 256 << 10

// Writer writes a pcap file of radiotap frames, with times in nanoseconds. It does not buffer.
type Writer struct{ file *pcapgo.Writer }

// NewWriter writes the file's header.
func NewWriter(w io.Writer) (*Writer, error) {
	file := pcapgo.NewWriterNanos(w)
	if err := file.WriteFileHeader(maxFrameBytes, layers.LinkTypeIEEE80211Radio); err != nil {
		return nil, err
	}
	return &Writer{file}, nil
}

// Write adds a frame. Its time counts from the Unix epoch, and an earlier one is written as 0.
func (w *Writer) Write(at time.Duration, radiotapFrame []byte) error {
	kept := radiotapFrame[:min(len(radiotapFrame), maxFrameBytes)]
	return w.file.WritePacket(gopacket.CaptureInfo{
		Timestamp: time.Unix(0, int64(max(at, 0))), CaptureLength: len(kept), Length: len(radiotapFrame),
	}, kept)
}
