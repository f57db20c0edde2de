package emu

import (
	"errors"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// radio is a Radio to its station and a Transceiver to the medium. In between
// it runs the station's timers.
type radio struct {
	network *Network
	node    mesh.NodeID
	station drivers.Station
	// observer is the station again, if it follows the MAC's own frames.
	observer drivers.MACObserver
}

func (r *radio) Info() drivers.Info {
	info := r.network.medium.Info()
	info.Tier = drivers.Emulated
	return info
}

func (r *radio) Start(station drivers.Station) error {
	if r.station != nil {
		return errors.New("the radio is already started")
	}
	r.station = station
	r.observer, _ = station.(drivers.MACObserver)
	r.network.medium.Attach(r.node, r)
	r.Wake()
	return nil
}

func (r *radio) Wake() {
	if r.station != nil {
		r.network.timers.Set(int(r.node), r.network.now)
	}
}

func (r *radio) Stop() error {
	r.station, r.observer = nil, nil
	r.network.medium.Attach(r.node, nil)
	r.network.timers.Set(int(r.node), drivers.Never)
	return r.network.medium.Err()
}

func (r *radio) tick() {
	now := r.network.now
	wakeAt := r.station.Tick(now)
	if wakeAt <= now {
		wakeAt = now + time.Microsecond // or a careless station would stop the clock
	}
	r.network.timers.Set(int(r.node), wakeAt)
}

func (r *radio) Receive(now drivers.Time, frame []byte, rx drivers.Rx) {
	r.station.Receive(now, frame, rx)
	r.tick()
}

func (r *radio) Intents(now drivers.Time, dst []drivers.Intent) []drivers.Intent {
	return r.station.Intents(now, dst)
}

func (r *radio) Next(now drivers.Time, grant drivers.Grant, buf []byte) (drivers.Tx, bool) {
	tx, ok := r.station.Next(now, grant, buf)
	if ok || grant.Chosen != nil {
		r.tick()
	}
	return tx, ok
}

func (r *radio) Sent(now drivers.Time, tx drivers.Tx) {
	r.station.Sent(now, tx)
	r.tick()
}

func (r *radio) Listening(now drivers.Time) bool {
	return r.observer == nil || r.observer.Listening(now)
}

func (r *radio) OnMACFrame(now drivers.Time, frame drivers.MACFrame) {
	if r.observer != nil {
		r.observer.OnMACFrame(now, frame)
	}
}
