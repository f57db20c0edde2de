package hwsim

import (
	"encoding/binary"
	"slices"
)

// Stage is a step of a frame's retry chain, which the kernel's rate control has filled.
type Stage struct {
	RateMbps float64
	Tries    int
}

// station is an interface that is up, and so acknowledges the frames for its address.
type station struct {
	radio   int
	address [6]byte
}

// Unicast reports whether the sender waits for an ACK.
func (f *Frame) Unicast() bool {
	return f.flags&flagNoACK == 0 && len(f.Bytes) >= receiverAt+6 && f.Bytes[receiverAt]&1 == 0
}

// IsData tells data frames from management frames, such as beacons.
func (f *Frame) IsData() bool {
	const typeMask, data = 0x0c, 0x08
	return len(f.Bytes) > 0 && f.Bytes[0]&typeMask == data
}

// noteStation follows the kernel's news of an interface that has come up or gone down.
func (c *Conn) noteStation(s station, up bool) {
	if c.stations = slices.DeleteFunc(c.stations, func(known station) bool { return known == s }); up && s.radio >= 0 {
		delete(c.frequencies, s.radio)
		c.stations = append(c.stations, s)
	}
}

// receiverOf finds the radio that would acknowledge a frame. A station beacons, so its last frame tells its channel.
func (c *Conn) receiverOf(f *Frame) int {
	if c.frequencies[f.Radio] = f.FrequencyMHz; !f.Unicast() {
		return Nobody
	}
	for _, s := range c.stations {
		if mhz := c.frequencies[s.radio]; s.address == [6]byte(f.Bytes[receiverAt:]) && s.radio != f.Radio && (mhz == 0 || mhz == f.FrequencyMHz) {
			return s.radio
		}
	}
	return Nobody
}

// DeliverTry hands one try of a unicast frame, counted from 0, to a radio.
func (c *Conn) DeliverTry(f *Frame, try, hearer, signalDBm int) error {
	const flagsAt, retry = 1, 0x08
	if err := c.checkDelivery(f, []int{hearer}); err != nil || hearer == f.Radio {
		return err
	}
	if try > 0 {
		f.Bytes[flagsAt] |= retry // by which the receiver knows a duplicate
	}
	stage := 0
	for ; stage < len(f.Chain)-1 && try >= f.Chain[stage].Tries; stage++ {
		try -= f.Chain[stage].Tries
	}
	c.writing.Lock()
	defer c.writing.Unlock()
	c.request = c.appendDelivery(c.request[:0], f, f.attempts[2*stage], hearer, signalDBm)
	_, err := c.socket.Write(c.request)
	return err
}

// FinishUnicast tells the sender how many tries its frame took, and whether the last was acknowledged.
func (c *Conn) FinishUnicast(f *Frame, tries int, acked bool) error {
	for i, stage := range f.Chain {
		used := min(stage.Tries, tries)
		if f.attempts[2*i+1], tries = byte(used), tries-used; used == 0 {
			binary.LittleEndian.PutUint16(f.attempts[2*i:], unusedStage)
		}
	}
	if acked {
		f.flags |= flagACK
	}
	return c.Finish(f, nil, nil)
}
