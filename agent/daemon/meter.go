package daemon

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/power"
)

// meter stands in for a job's port, so that it closes with it, and so that an emulated meter learns of the airtime.
type meter struct {
	drivers.Port
	chip       power.Chip
	instrument power.Meter
	info       drivers.Info
	airtime    atomic.Int64
}

func openMeter(config power.Config, port drivers.Port) (_ *meter, err error) {
	m := &meter{Port: port, chip: config.Chip, info: port.Info()}
	m.instrument, err = power.Open(config, func() time.Duration { return time.Duration(m.airtime.Load()) })
	return m, err
}

func (m *meter) Send(frame []byte, rateMbps float64) error {
	err := m.Port.Send(frame, rateMbps)
	if err == nil {
		m.airtime.Add(int64(m.info.Airtime(drivers.Tx{Bytes: len(frame), RateMbps: rateMbps})))
	}
	return err
}

// asPort returns the meter with all abilities of the port that it stands in for.
func (m *meter) asPort() drivers.Port {
	if port, ok := m.Port.(drivers.UnicastPort); ok {
		return unicastMeter{m, port}
	}
	return m
}

// unicastMeter also counts the airtime of the frames that the MAC reports.
type unicastMeter struct {
	*meter
	port drivers.UnicastPort
}

func (m unicastMeter) SendUnicast(frame []byte, tx drivers.Tx) error {
	return m.port.SendUnicast(frame, tx)
}

func (m unicastMeter) SetListening(on bool) error { return m.port.SetListening(on) }

func (m unicastMeter) Read(event *drivers.Event) error {
	err := m.port.Read(event)
	if err == nil && !event.MAC.Heard {
		m.airtime.Add(int64(event.MAC.Airtime))
	}
	return err
}

func (m *meter) Close() error { return errors.Join(m.instrument.Close(), m.Port.Close()) }

func (j *job) startMeter() (stop func() (missed int, err error)) {
	if j.meter == nil {
		return func() (int, error) { return 0, nil }
	}
	recorder := power.Record(j.meter.instrument, j.epoch, j.epoch.Add(j.length))
	j.measure(string(j.meter.chip), recorder)
	return recorder.Stop
}
