package air

import (
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/internal/alarm"
	"github.com/overhear-testbed/overhear/drivers/internal/quickio"
	"github.com/overhear-testbed/overhear/mesh"
)

// backlogFrames may wait for an agent that is slow to read.
const backlogFrames = 4096

// socketRadio is one agent's adapter, from its driver down.
type socketRadio struct {
	air     *Air
	node    mesh.NodeID
	channel int
	// address is its node's number in the run. A deaf radio acknowledges nothing.
	address atomic.Int32
	deaf    atomic.Bool
	outbox  chan []byte
	// polled holds the echoes that the driver has yet to find.
	polled chan timedMessage

	mu sync.Mutex
	// held counts the frames in driver and chip, and pollAt is when the driver last read the chip's status.
	held   int
	pollAt time.Time
}

type timedMessage struct {
	at      time.Time
	encoded []byte
}

// ServeSockets carries the frames of agents that connect through a [Device], until ctx ends.
func (a *Air) ServeSockets(ctx context.Context, listener *net.UnixListener) error {
	var connections sync.WaitGroup
	defer connections.Wait()
	serving, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(serving, func() { _ = listener.Close() })
	for {
		conn, err := listener.AcceptUnix()
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		connections.Go(func() { a.serveSocket(serving, conn) })
	}
}

func (a *Air) serveSocket(ctx context.Context, socket *net.UnixConn) {
	var workers sync.WaitGroup
	defer workers.Wait()
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = socket.Close() })
	conn, err := quickio.Wrap(socket)
	if err != nil {
		return
	}

	r := newReader(conn)
	m, err := readMessage(r)
	if err != nil || m.kind != hello {
		return
	}
	node, known := a.table.Lookup(string(m.bytes))
	if !known {
		_, _ = conn.Write(message{kind: welcome, bytes: fmt.Appendf(nil, "the lab's link table has no node %.200q", m.bytes)}.appendTo(nil))
		return
	}
	radio := &socketRadio{air: a, node: node, channel: int(m.number), outbox: make(chan []byte, backlogFrames)}
	radio.address.Store(int32(mesh.NoNode))
	radio.outbox <- message{kind: welcome}.appendTo(nil)
	a.radios[node].Store(radio)
	defer a.radios[node].CompareAndSwap(radio, nil)
	workers.Go(func() { radio.write(ctx, conn) })
	if a.Adapter.Polled {
		radio.polled = make(chan timedMessage, backlogFrames)
		workers.Go(func() { radio.poll(ctx) })
	}
	if a.Adapter.CountsBusy {
		workers.Go(func() { radio.survey(ctx) })
	}

	for {
		if m, err = readMessage(r); err != nil || !radio.take(m) {
			return
		}
	}
}

// take acts on a message from the agent, and reports whether an agent may send it.
func (r *socketRadio) take(m message) bool {
	switch m.kind {
	case send:
		m = frameMessage(heard, r.air.Adapter.rateMbps(r.channel, m.rateMbps()), slices.Clone(m.bytes))
		r.hold(1)
		r.air.submit(r.node, drivers.Tx{Bytes: len(m.bytes), RateMbps: m.rateMbps()}, &socketFrame{r, m, time.Now()})
	case sendUnicast:
		r.sendUnicast(m)
	case listening:
		r.address.Store(int32(m.number))
		r.deaf.Store(m.bytes[0] == 0)
	default:
		return false
	}
	return true
}

// write sends whatever has gathered in one call, so that the agent wakes once for it.
func (r *socketRadio) write(ctx context.Context, conn io.Writer) {
	for batch := []byte(nil); ; {
		select {
		case encoded := <-r.outbox:
			batch = append(batch[:0], encoded...)
			for range len(r.outbox) {
				batch = append(batch, <-r.outbox...)
			}
			if _, err := conn.Write(batch); err != nil {
				return
			}
		case <-ctx.Done():
			return
		}
	}
}

func (r *socketRadio) post(encoded []byte) error {
	select {
	case r.outbox <- encoded:
		return nil
	default:
		return fmt.Errorf("the medium overflowed: node %q is %d frames behind", r.air.table.Name(r.node), backlogFrames)
	}
}

// hold counts a frame in or out, and tells the agent when the driver fills and when it has room again.
func (r *socketRadio) hold(frames int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	limit := r.air.Adapter.QueueFrames + driverFrames
	// An outbox that is full fails the job at its next frame.
	if r.held += frames; frames > 0 && r.held == limit {
		_ = r.post(message{kind: full}.appendTo(nil))
	} else if frames < 0 && r.held == limit-1 {
		_ = r.post(message{kind: room}.appendTo(nil))
	}
}

// survey passes the busy counter up as often as an agent reads a real one.
func (r *socketRadio) survey(ctx context.Context) {
	ticker := time.NewTicker(drivers.SurveyInterval)
	defer ticker.Stop()
	for opened, before := time.Now(), r.air.busy(r.node); ; {
		select {
		case <-ticker.C:
			busy := r.air.busy(r.node) - before
			_ = r.post(surveyMessage(time.Since(opened), busy).appendTo(nil)) // the next one makes up for it
		case <-ctx.Done():
			return
		}
	}
}

// poll passes each echo up at its time.
func (r *socketRadio) poll(ctx context.Context) {
	timer, err := alarm.New()
	if err != nil {
		r.air.fail(err)
		return
	}
	defer timer.Close()
	for {
		select {
		case echo := <-r.polled:
			if wait := time.Until(echo.at); wait > 0 {
				timer.Set(wait)
				timer.Wait()
			}
			r.air.fail(r.post(echo.encoded))
		case <-ctx.Done():
			return
		}
	}
}

// nextPoll is when the driver finds that a frame has ended. It stops polling while it waits for none.
func (r *socketRadio) nextPoll(givenAt time.Time) time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.pollAt.Before(givenAt) {
		r.pollAt = givenAt.Add(firstPoll)
	}
	if late := time.Since(r.pollAt); late > 0 {
		r.pollAt = r.pollAt.Add(late.Truncate(pollInterval) + pollInterval)
	}
	return r.pollAt
}

type socketFrame struct {
	sender *socketRadio
	message
	givenAt time.Time
}

func (f *socketFrame) finish(hearers []mesh.NodeID) error {
	f.sender.hold(-1)
	err, encoded := f.echo(), f.appendTo(nil)
	for _, node := range hearers {
		if radio := f.sender.air.radios[node].Load(); radio != nil && radio.channel == f.sender.channel && err == nil {
			err = radio.post(encoded)
		}
	}
	return err
}

func (f *socketFrame) echo() error {
	adapter, m := f.sender.air.Adapter, message{echo, f.number, f.bytes}
	switch {
	case adapter.Silent:
	case adapter.Polled:
		select {
		case f.sender.polled <- timedMessage{f.sender.nextPoll(f.givenAt), m.appendTo(nil)}:
		default: // its agent has gone
		}
	default:
		return f.sender.post(m.appendTo(nil))
	}
	return nil
}
