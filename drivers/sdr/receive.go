package sdr

import (
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/ofdm"
)

const (
	// mostBacklog is how many samples may wait for the receiver: 0.2 s at the full rate.
	mostBacklog             = 4 << 20
	mostBlocks, spareBlocks = 8192, 64
	mostEvents              = 256
	// lull is how long a stream of bursts must pause before a frame that seems to go on is given up.
	lull = 100 * time.Millisecond
)

type block struct {
	samples  []complex64
	afterGap bool
}

// fetch never waits for the receiver, so samples are lost only here, where they are counted.
func (p *port) fetch() {
	var b block
	for {
		var err error
		if b.samples, err = p.stream.Read(b.samples[:0]); err != nil {
			p.fail(err)
			return
		}
		if p.backlog.Load() > mostBacklog || len(p.blocks) == cap(p.blocks) {
			if !b.afterGap {
				p.overruns.Add(1)
			}
			b.afterGap = true
			continue
		}
		p.backlog.Add(int64(len(b.samples)))
		p.blocks <- b
		b = block{}
		select {
		case b.samples = <-p.spare:
		default:
		}
	}
}

func (p *port) decode() {
	var parser dot11.Parser
	receiver := ofdm.NewReceiver(func(f *ofdm.Frame) { p.hear(f, &parser) })
	quiet := time.NewTimer(lull)
	for {
		select {
		case b := <-p.blocks:
			if b.afterGap {
				receiver.Flush()
			}
			receiver.Write(b.samples)
			p.backlog.Add(-int64(len(b.samples)))
			select {
			case p.spare <- b.samples:
			default:
			}
			quiet.Reset(lull)
		case <-quiet.C:
			if len(p.blocks) == 0 {
				receiver.Flush()
			}
		case <-p.alive.Done():
			return
		}
	}
}

func (p *port) hear(f *ofdm.Frame, parser *dot11.Parser) {
	if !f.Intact {
		p.badFCS.Add(1)
		return
	}
	captured := dot11.AppendWhole(nil, drivers.Rx{RateMbps: f.Rate.Mbps, FrequencyMHz: p.channel.FrequencyMHz}, f.Bytes, true)
	parsed, err := parser.Parse(captured)
	if err != nil {
		p.malformed.Add(1)
	}
	// A radio with two antennas hears itself.
	if parsed.Body == nil || parsed.Transmitter == p.address {
		return
	}
	select {
	case p.events <- drivers.Event{Frame: parsed.Body, Rx: parsed.Rx, Captured: captured}:
	default:
		if p.wanted.Load() {
			p.dropped.Add(1)
		}
	}
}
