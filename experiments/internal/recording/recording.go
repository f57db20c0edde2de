// Package recording reads what a trace replays, from a CSV or a capture. It knows nothing of flows.
package recording

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/drivers/dot11/pcap"
	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh/sizes"
)

const maxPackets, maxPacketBytes, maxTextBytes = 1_000_000, 1_000_000, 64 << 20

// ReadFile is [Read] for a path.
func ReadFile(path string) (r *run.Recording, notes []string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, disk.Cause(err))
	}
	defer func() { _ = file.Close() }()
	return Read(path, file)
}

// Read tells a capture by its first bytes. Times count from the earliest packet. Notes and errors begin with name.
func Read(name string, file io.Reader) (r *run.Recording, notes []string, err error) {
	var all packets
	in := bufio.NewReader(file)
	if magic, _ := in.Peek(4); pcap.IsCapture(magic) {
		notes, err = all.readCapture(name, in)
	} else {
		err = all.readTable(name, in)
	}
	if err != nil {
		return nil, nil, err
	} else if len(all) == 0 {
		return nil, nil, fmt.Errorf("%s: there is no packet to replay; a table needs rows, and a capture IP packets that are not encrypted by the link", name)
	}
	slices.SortStableFunc(all, func(a, b packet) int { return cmp.Compare(a.at, b.at) })
	r = &run.Recording{}
	for _, p := range all {
		r.Times, r.Bytes = append(r.Times, (p.at-all[0].at).Round(time.Microsecond)), append(r.Bytes, p.bytes)
	}
	return r, notes, nil
}

// CSV returns a table that [Read] turns back into the same recording.
func CSV(r *run.Recording) string {
	text := []byte("time_s,bytes\n")
	for i, at := range r.Times {
		text = fmt.Appendf(text, "%.6f,%d\n", at.Seconds(), r.Bytes[i])
	}
	return string(text)
}

type packet struct {
	at    time.Duration
	bytes int
}

type packets []packet

func (all *packets) add(at time.Duration, bytes int) error {
	if len(*all) == maxPackets {
		return fmt.Errorf("the trace has more than %d packets, which is the limit; cut it, and use repeat: true", maxPackets)
	} else if bytes > maxPacketBytes {
		return fmt.Errorf("the size is above the limit of %d bytes; split it over several rows", maxPacketBytes)
	}
	*all = append(*all, packet{at, bytes})
	return nil
}

func (all *packets) readTable(name string, in io.Reader) error {
	text, err := textfile.Read(name, in, maxTextBytes)
	if err != nil {
		return err
	}
	return sizes.Read(name, text, all.add)
}
