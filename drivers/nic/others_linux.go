package nic

import (
	"cmp"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/nic/internal/nl80211"
)

const (
	mostNetworks = 64
	// longestCapture holds 802.11ac's longest frame behind its radiotap header.
	longestCapture = 12 << 10
)

// others adds up the frames of other networks. It has a socket of its own, so that they never delay ours.
type others struct {
	conn    *packet.Conn
	since   time.Time
	reading sync.WaitGroup

	mu       sync.Mutex
	frames   int64
	airtime  time.Duration
	networks map[[6]byte]drivers.Network
}

func listenToOthers(index int) (*others, error) {
	// The last two instructions of ourFrames pass and drop.
	filter, err := bpf.Assemble(append(slices.Clone(ourFrames[:len(ourFrames)-2]), bpf.RetConstant{Val: 0}, bpf.RetConstant{Val: longestCapture}))
	if err != nil {
		return nil, err
	}
	o := &others{since: time.Now(), networks: map[[6]byte]drivers.Network{}}
	if o.conn, err = packet.Listen(&net.Interface{Index: index}, packet.Raw, unix.ETH_P_ALL, &packet.Config{Filter: filter}); err != nil {
		return nil, err
	}
	o.reading.Go(func() {
		var parser dot11.Parser
		// An error here is also the port's, which explains it.
		for captured := make([]byte, longestCapture); ; {
			n, _, err := o.conn.ReadFrom(captured)
			if err != nil {
				return
			}
			// A damaged frame may be one of ours that collided.
			if f, err := parser.Parse(captured[:n]); err == nil && !f.BadFCS && !f.Echo && f.Body == nil {
				o.add(f, &parser)
			}
		}
	})
	return o, nil
}

func (o *others) add(f dot11.Frame, parser *dot11.Parser) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.frames++
	o.airtime += parser.LastAirtime(f.Rx.RateMbps)
	if name, isBeacon := parser.LastBeacon(); isBeacon && len(o.networks) < mostNetworks {
		o.networks[f.Transmitter] = drivers.Network{Name: strings.ToValidUTF8(name, "?"), Address: net.HardwareAddr(f.Transmitter[:]).String(), SignalDBm: f.Rx.SignalDBm}
	}
}

// heard is nil without a socket.
func (o *others) heard() *drivers.Others {
	if o == nil {
		return nil
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	return &drivers.Others{Listened: time.Since(o.since), Airtime: o.airtime, Networks: slices.Collect(maps.Values(o.networks))}
}

func (o *others) load() drivers.Load {
	if o == nil {
		return drivers.Load{}
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	return drivers.Load{ForeignFrames: o.frames, ForeignAirtime: o.airtime}
}

func (o *others) close() {
	if o != nil {
		_ = o.conn.Close() // it was only read
		o.reading.Wait()
	}
}

// otherLinks lists the channels on which the machine's other radios are connected, or serve.
func (m *machine) otherLinks(ours *radio) (links []drivers.OtherLink) {
	widths := map[int]int{unix.NL80211_CHAN_WIDTH_40: 40, unix.NL80211_CHAN_WIDTH_80: 80, unix.NL80211_CHAN_WIDTH_80P80: 80, unix.NL80211_CHAN_WIDTH_160: 160}
	for _, r := range m.radios() {
		var interfaces []nl80211.Interface
		if r.index != ours.index {
			interfaces, _ = m.Interfaces(r.index) // it may have been unplugged
		}
		for _, i := range interfaces {
			if t := i.Tuning; !i.Monitor && t.FrequencyMHz != 0 {
				links = append(links, drivers.OtherLink{Name: i.Name, CentreMHz: cmp.Or(t.CentreMHz, t.FrequencyMHz), WidthMHz: max(widths[t.Width], 20)})
			}
		}
	}
	return links
}
