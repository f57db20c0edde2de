// Package sdr is a radio whose 802.11a/g physical layer is software. Its samples
// come from and go to files, GNU Radio or an emulated channel. It also decodes and
// encodes recordings. It has no carrier sense; docs/sdr.md says what that means.
package sdr

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/frontend"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/ofdm"
)

// Config is a radio as its owner set it up.
type Config struct {
	front frontend.FrontEnd
	// frequencyMHz is 0 for the channel of each run. Sending needs both it and txGainDB.
	frequencyMHz int
	txGainDB     *float64
	duty         float64
	// model is what is done to each burst before the front end gets it.
	model Channel
}

// Device returns the radio. Its address follows from the node's name.
func (c *Config) Device(node string) drivers.Device {
	sum := sha256.Sum256([]byte(node))
	return device{*c, [6]byte(append([]byte{0x02}, sum[:5]...))}
}

type device struct {
	Config
	address [6]byte
}

// channels are those of 802.11a/g.
var channels = func() (all []drivers.Channel) {
	for _, band := range []struct{ first, last, step, baseMHz int }{{1, 13, 1, 2407}, {36, 64, 4, 5000}, {100, 144, 4, 5000}, {149, 177, 4, 5000}} {
		for number := band.first; number <= band.last; number += band.step {
			all = append(all, drivers.Channel{Number: number, FrequencyMHz: band.baseMHz + 5*number})
		}
	}
	return all
}()

// restriction says why the radio may not send on a frequency.
func (c *Config) restriction(frequencyMHz int) string {
	switch {
	case c.frequencyMHz != 0 && c.frequencyMHz != frequencyMHz:
		return fmt.Sprintf("not the %d MHz that the agent's --radio gives", c.frequencyMHz)
	case c.frequencyMHz == 0 || c.txGainDB == nil:
		return "for listening only, until the agent's --radio gives both frequency_mhz and tx_gain_db"
	}
	return ""
}

func (d device) tier(facts frontend.Facts) drivers.Tier {
	if facts.Hardware && d.model == (Channel{}) {
		return drivers.Hardware
	}
	return drivers.Lab
}

func (d device) Describe() (drivers.Description, error) {
	facts, err := d.front.Describe()
	if err != nil {
		return drivers.Description{}, err
	}
	// Results keep Firmware, so it holds all that shapes them.
	setup := fmt.Sprintf("%s, %g MS/s, duty %g", facts.Device, facts.SampleRate/1e6, d.duty)
	if d.txGainDB != nil {
		setup += fmt.Sprintf(", transmit gain %g dB", *d.txGainDB)
	}
	description := drivers.Description{
		Tier: d.tier(facts), Name: "sdr", Address: net.HardwareAddr(d.address[:]).String(), Driver: "sdr/" + facts.Kind, Firmware: setup + d.model.describe(),
	}
	for _, channel := range channels {
		channel.Restriction = d.restriction(channel.FrequencyMHz)
		description.Channels = append(description.Channels, channel)
	}
	return description, nil
}

func (d device) Open(s drivers.Settings) (drivers.Port, error) {
	channel, err := d.check(s)
	if err != nil {
		return nil, err
	}
	facts, err := d.front.Describe()
	if err != nil {
		return nil, err
	}
	tuning := frontend.Tuning{FrequencyHz: float64(channel.FrequencyMHz) * 1e6}
	if channel.Restriction = d.restriction(channel.FrequencyMHz); channel.Restriction == "" {
		tuning.TxGainDB = d.txGainDB
	}
	stream, err := d.front.Open(tuning)
	if err != nil {
		return nil, err
	}
	info := drivers.Info{Tier: d.tier(facts), PHY: s.PHY, RateMbps: s.RateMbps, RatesMbps: s.PHY.RatesMbps(), Aloha: true}
	return newPort(d, stream, info, channel, facts.SampleRate)
}

func (d device) check(s drivers.Settings) (drivers.Channel, error) {
	if s.PHY != drivers.PHY11a && s.PHY != drivers.PHY11g {
		return drivers.Channel{}, fmt.Errorf("an SDR has no phy %s; use 11a or 11g", s.PHY)
	} else if s.TxPowerDBm != nil {
		return drivers.Channel{}, errors.New("an SDR's power is not calibrated; leave out tx_power_dbm, and give tx_gain_db in the agent's --radio")
	} else if _, err := ofdm.RateOf(s.RateMbps); err != nil {
		return drivers.Channel{}, err
	}
	for _, channel := range channels {
		if channel.Number != s.Channel {
			continue
		}
		if d.frequencyMHz != 0 && d.frequencyMHz != channel.FrequencyMHz {
			return channel, fmt.Errorf("channel %d is %s; change one of them", s.Channel, d.restriction(channel.FrequencyMHz))
		}
		return channel, nil
	}
	return drivers.Channel{}, fmt.Errorf("802.11a/g has no channel %d", s.Channel)
}
