package dot11

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// LastAirtime is about how long the frame that was last parsed took. Without a rate it is taken for a fast one.
func (p *Parser) LastAirtime(rateMbps float64) time.Duration {
	const dsssPreamble, ofdmPreamble, fastMbps = 192, 20, 100
	preamble := float64(ofdmPreamble)
	if slices.Contains([]float64{1, 2, 5.5, 11}, rateMbps) {
		preamble = dsssPreamble
	}
	bits := float64(8 * (len(p.header) + len(p.rest) + fcsBytes))
	return time.Duration((preamble + bits/cmp.Or(rateMbps, fastMbps)) * float64(time.Microsecond))
}

// LastBeacon returns the network's name, if the frame that was last parsed is a beacon. A hidden name is empty.
func (p *Parser) LastBeacon() (name string, isBeacon bool) {
	// The name is the first element, behind the timestamp, interval and capabilities.
	const frameControlBeacon, fixedBytes, longestName = 0x80, 12, 32
	if len(p.header) == 0 || p.header[0] != frameControlBeacon || len(p.rest) < fixedBytes+2 {
		return "", false
	}
	if id, length, body := p.rest[fixedBytes], int(p.rest[fixedBytes+1]), p.rest[fixedBytes+2:]; id == 0 && length <= min(len(body), longestName) {
		name = strings.Trim(string(body[:length]), "\x00")
	}
	return name, true
}
