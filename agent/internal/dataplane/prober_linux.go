package dataplane

import (
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/mesh"
)

const (
	probeInterval = 250 * time.Millisecond
	// enoughAnswers show that a route has not only come for a moment.
	enoughAnswers = 4

	question, answer = 'q', 'a'
)

// prober finds out when packets reach a node's sinks and come back. That holds for any
// protocol, where a routing table would not: 802.11s looks for a path only when it needs one.
type prober struct {
	conn *net.UDPConn

	mu      sync.Mutex
	began   time.Time
	stopped bool
	answers map[mesh.NodeID]int
	// took is the time until the last sink first answered.
	took time.Duration
}

func newProber(sinks []mesh.NodeID) (*prober, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{Port: echoPort})
	if err != nil {
		return nil, err
	}
	p := &prober{conn: conn, answers: map[mesh.NodeID]int{}}
	for _, sink := range sinks {
		p.answers[sink] = 0
	}
	go p.listen() // both goroutines end with the sandbox
	return p, nil
}

func (p *prober) listen() {
	for kind := make([]byte, 1); ; {
		size, from, err := p.conn.ReadFromUDPAddrPort(kind)
		if err != nil || size == 0 {
			continue
		}
		if kind[0] == question {
			_, _ = p.conn.WriteToUDPAddrPort([]byte{answer}, from) // there may be no route back yet
			continue
		}
		p.mu.Lock()
		if count, asked := p.answers[nodeAt(from.Addr())]; asked {
			if p.answers[nodeAt(from.Addr())]++; count == 0 {
				p.took = time.Since(p.began)
			}
		}
		p.mu.Unlock()
	}
}

// unconfirmed needs the lock.
func (p *prober) unconfirmed() (sinks []mesh.NodeID) {
	for sink, count := range p.answers {
		if count < enoughAnswers {
			sinks = append(sinks, sink)
		}
	}
	return sinks
}

func (p *prober) ask() {
	for ; ; time.Sleep(probeInterval) {
		p.mu.Lock()
		sinks, stopped := p.unconfirmed(), p.stopped
		p.mu.Unlock()
		if stopped || len(sinks) == 0 {
			return
		}
		for _, sink := range sinks {
			_, _ = p.conn.WriteToUDPAddrPort([]byte{question}, netip.AddrPortFrom(addressOf(sink), echoPort)) // there may be no route yet
		}
	}
}

// probe starts or stops asking, and returns nil unless all sinks have answered.
func (p *prober) probe(on bool) *time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopped = !on; on && p.began.IsZero() {
		p.began = time.Now()
		go p.ask()
	}
	if len(p.unconfirmed()) > 0 {
		return nil
	}
	return new(p.took)
}
