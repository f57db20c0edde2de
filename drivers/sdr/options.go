package sdr

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/frontend"
	"github.com/overhear-testbed/overhear/drivers/sdr/internal/iq"
	"github.com/overhear-testbed/overhear/internal/show"
)

// defaultDuty puts two or three senders near the best load of unslotted ALOHA, which is one half.
const defaultDuty = 0.2

var (
	textOptions = []string{"flowgraph", "rx", "tx", "format"}
	// numberOptions gives the least and the most of each.
	numberOptions = map[string][2]float64{
		"frequency_mhz": {2412, 5885}, "tx_gain_db": {-100, 100}, "sample_rate": {1e6, 20e6}, "duty": {0.001, 1},
		"snr_db": {leastSNRdB, mostSNRdB}, "offset_ppm": {-mostOffsetPPM, mostOffsetPPM}, "delay_spread_ns": {0, float64(mostDelaySpread)},
	}
)

type options struct {
	texts   map[string]string
	numbers map[string]*float64
}

// Parse reads a radio's options, such as "flowgraph=tcp://127.0.0.1:5550,frequency_mhz=5180,tx_gain_db=20".
// docs/sdr.md lists them. They name files and sockets, so they must come from the machine's owner. It opens nothing.
func Parse(text string) (*Config, error) {
	o := options{map[string]string{}, map[string]*float64{}}
	for option := range strings.SplitSeq(text, ",") {
		if key, value, _ := strings.Cut(option, "="); strings.TrimSpace(option) != "" {
			if err := o.add(strings.TrimSpace(key), strings.TrimSpace(value)); err != nil {
				return nil, err
			}
		}
	}
	c := &Config{
		frequencyMHz: int(o.number("frequency_mhz")), txGainDB: o.numbers["tx_gain_db"], duty: cmp.Or(o.number("duty"), defaultDuty),
		model: Channel{SNRdB: o.numbers["snr_db"], OffsetPPM: o.number("offset_ppm"), DelaySpread: time.Duration(o.number("delay_spread_ns"))},
	}
	if mhz := o.number("frequency_mhz"); mhz != 0 && !slices.ContainsFunc(channels, func(c drivers.Channel) bool { return float64(c.FrequencyMHz) == mhz }) {
		return nil, fmt.Errorf("frequency_mhz is %v, but must be the centre of an 802.11a/g channel, such as 2437 or 5180", mhz)
	}
	if (c.txGainDB != nil || o.texts["tx"] != "") && c.restriction(c.frequencyMHz) != "" {
		return nil, errors.New("transmitting needs both frequency_mhz and tx_gain_db")
	}
	var err error
	c.front, err = o.frontEnd()
	return c, err
}

func (o options) add(key, value string) error {
	limits, isNumber := numberOptions[key]
	switch {
	case !isNumber && !slices.Contains(textOptions, key):
		return fmt.Errorf("unknown option %q; %s", key, show.Hint(key, slices.Concat(textOptions, slices.Sorted(maps.Keys(numberOptions)))))
	case value == "":
		return fmt.Errorf("%s has no value; write %[1]s=VALUE", key)
	case o.texts[key] != "":
		return fmt.Errorf("%s is given twice", key)
	}
	if o.texts[key] = value; isNumber {
		number, err := strconv.ParseFloat(value, 64)
		if err != nil || !within(number, limits[0], limits[1]) {
			return fmt.Errorf("%s is %q, but must be a number from %g to %g", key, value, limits[0], limits[1])
		}
		o.numbers[key] = &number
	}
	return nil
}

func within(x, least, most float64) bool { return x >= least && x <= most }

func (o options) number(key string) float64 { return *cmp.Or(o.numbers[key], new(0.0)) }

func (o options) frontEnd() (frontend.FrontEnd, error) {
	control, rx, tx, format := o.texts["flowgraph"], o.texts["rx"], o.texts["tx"], o.texts["format"]
	badAddress := func(address string) error { _, _, err := frontend.SplitAddress(address); return err }
	switch {
	case control != "" && rx+tx+format+o.texts["sample_rate"] != "":
		return nil, errors.New("a flowgraph says itself where and how fast its samples are; leave out rx, tx, format and sample_rate")
	case control != "":
		return frontend.Flowgraph(control), badAddress(control)
	case rx+tx == "":
		return nil, errors.New("an SDR needs flowgraph=ADDRESS, or rx= and tx= with files or ZeroMQ addresses (docs/sdr.md)")
	case !frontend.IsAddress(rx + tx):
		given, err := Recording{Format: format, SampleRate: o.number("sample_rate")}.properties()
		return frontend.Files{RX: rx, TX: tx, Given: given}, err
	case rx == "":
		return nil, errors.New("rx is missing: the address of the flowgraph's sink")
	case format != "" && format != iq.CF32.Name:
		return nil, errors.New("ZeroMQ carries only cf32; leave out format")
	}
	return frontend.ZeroMQ{RX: rx, TX: tx, SampleRate: o.number("sample_rate")}, cmp.Or(badAddress(rx), badAddress(cmp.Or(tx, rx)))
}
