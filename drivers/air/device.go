package air

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/drivers/internal/quickio"
)

// Device is an agent's radio in a lab.
type Device struct {
	// Socket is the path that [Air.ServeSockets] listens on.
	Socket, Node string
	// Adapter is the medium's.
	Adapter Adapter
}

// Describe offers the channels that most of the world allows.
func (d Device) Describe() (drivers.Description, error) {
	described := drivers.Description{Tier: drivers.Lab, Name: "lab", Driver: "lab", Unicast: d.Adapter.Name == ""}
	if d.Adapter.Name != "" {
		described.Driver, described.OwnAccess = "lab:"+d.Adapter.Name, true
	}
	for _, number := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 36, 40, 44, 48} {
		described.Channels = append(described.Channels, drivers.Channel{Number: number, FrequencyMHz: frequencyMHz(number), MaxPowerDBm: 20})
	}
	return described, nil
}

const highest2GHzChannel = 13

func frequencyMHz(channel int) int {
	if channel <= highest2GHzChannel {
		return 2407 + 5*channel
	}
	return 5000 + 5*channel
}

// Open connects to the medium. The link table decides loss, whatever the power.
func (d Device) Open(settings drivers.Settings) (drivers.Port, error) {
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: d.Socket, Net: "unix"})
	if err != nil {
		return nil, gone(err)
	}
	_ = conn.SetDeadline(time.Now().Add(10 * time.Second)) // a closed socket fails below too
	p := &port{reader: newReader(conn), settings: settings, opened: time.Now()}
	if d.Adapter.Name != "" {
		p.settings.Access = cmp.Or(settings.Access, settings.PHY.AdapterTiming().Access())
	}
	var answer message
	if _, err = conn.Write(message{hello, uint16(settings.Channel), []byte(d.Node)}.appendTo(nil)); err == nil {
		answer, err = readMessage(p.reader)
	}
	if err == nil && len(answer.bytes) > 0 {
		return nil, errors.Join(errors.New(string(answer.bytes)), conn.Close())
	}
	if err = errors.Join(err, conn.SetDeadline(time.Time{})); err != nil {
		return nil, errors.Join(gone(err), conn.Close())
	}
	if p.conn, err = quickio.Stream(conn); err != nil {
		return nil, err
	}
	early, _ := p.reader.Peek(p.reader.Buffered()) // it has that many
	p.reader = newReader(io.MultiReader(bytes.NewReader(early), p.conn))
	if err := p.SetListening(true); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p, nil
}

func gone(err error) error {
	return fmt.Errorf("the lab's medium is gone (%w); start \"overhear lab up\" again", err)
}

var _ drivers.UnicastPort = (*port)(nil)

type port struct {
	conn               io.ReadWriteCloser
	reader             *bufio.Reader
	settings           drivers.Settings
	encoded, addressed []byte
	opened             time.Time
	full               atomic.Bool

	mu   sync.Mutex
	load drivers.Load
}

func (p *port) Info() drivers.Info {
	return drivers.Info{Tier: drivers.Lab, PHY: p.settings.PHY, RateMbps: p.settings.RateMbps, RatesMbps: p.settings.PHY.RatesMbps(), Access: p.settings.Access}
}

// Send does not block, since the socket's buffer holds far more than a radio's queue.
func (p *port) Send(frame []byte, rateMbps float64) error {
	if p.full.Load() {
		return drivers.ErrBusy
	}
	return p.write(frameMessage(send, rateMbps, frame))
}

// SendUnicast leaves the exchange to the medium's MAC.
func (p *port) SendUnicast(frame []byte, tx drivers.Tx) error {
	if p.full.Load() {
		return drivers.ErrBusy
	}
	m := unicastMessage(sendUnicast, p.settings.Address, tx, frame, p.addressed)
	p.addressed = m.bytes
	return p.write(m)
}

func (p *port) SetListening(on bool) error {
	return p.write(message{listening, uint16(p.settings.Address), []byte{flag(on)}})
}

func (p *port) write(m message) error {
	p.encoded = m.appendTo(p.encoded[:0])
	if _, err := p.conn.Write(p.encoded); err != nil {
		return gone(err)
	}
	return nil
}

func (p *port) Read(event *drivers.Event) error {
	for {
		m, err := readMessage(p.reader)
		switch {
		case err != nil:
			return gone(err)
		case m.kind == full || m.kind == room:
			p.full.Store(m.kind == full)
		case m.kind == survey:
			p.count(m)
		case m.kind == macReport:
			*event = drivers.Event{MAC: m.macFrame()}
			return nil
		case m.kind == heardUnicast || m.kind == outcome:
			from, tx, bytes := m.unicast()
			*event = drivers.Event{Echo: m.kind == outcome, Frame: bytes, Acked: tx.Acked, Tries: tx.Tries, Rx: drivers.Rx{
				RateMbps: tx.RateMbps, FrequencyMHz: frequencyMHz(p.settings.Channel), Unicast: true, Retry: tx.Tries > 1, From: from, To: tx.To,
			}}
			return nil
		default:
			if m.kind == heard && !frame.SeemsOurs(m.bytes) {
				p.count(m)
			}
			*event = drivers.Event{Echo: m.kind == echo, Frame: m.bytes, Rx: drivers.Rx{RateMbps: m.rateMbps(), FrequencyMHz: frequencyMHz(p.settings.Channel)}}
			return nil
		}
	}
}

// count takes in a survey, or a frame that no agent sent.
func (p *port) count(m message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if m.kind == survey {
		p.load.Observed, p.load.Busy = m.survey()
	} else {
		p.load.ForeignFrames++
		p.load.ForeignAirtime += p.settings.PHY.Airtime(m.rateMbps(), drivers.FramingBytes+len(m.bytes))
	}
}

func (p *port) Load() drivers.Load {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.load
}

func (p *port) Status() (drivers.Status, error) {
	load := p.Load()
	return drivers.Status{
		Channel: p.settings.Channel, TxPowerDBm: p.settings.TxPowerDBm, Observed: load.Observed, Busy: load.Busy,
		Others: &drivers.Others{Listened: time.Since(p.opened), Airtime: load.ForeignAirtime},
	}, nil
}

func (p *port) Close() error { return p.conn.Close() }
