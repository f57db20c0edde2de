package dot11

import "github.com/google/gopacket/layers"

// bitsPerCarrier is the data bits on one subcarrier of one symbol, by MCS:
// modulation times code rate (IEEE 802.11-2020, 19.5 and 21.5).
var bitsPerCarrier = [...]float64{0.5, 1, 1.5, 2, 3, 4, 4.5, 5, 6, 20.0 / 3}

// The data subcarriers of each channel width.
const (
	carriers20  = 52
	carriers40  = 108
	carriers80  = 234
	carriers160 = 468
)

// rateMbps is the rate that a header states, or 0.
func rateMbps(header *layers.RadioTap) float64 {
	switch {
	case header.Present.VHT():
		return vhtRateMbps(header.VHT)
	case header.Present.MCS():
		return htRateMbps(header.MCS)
	}
	return float64(header.Rate) / 2
}

func htRateMbps(m layers.RadioTapMCS) float64 {
	const equalModulations = 32
	if !m.Known.MCSIndex() || m.MCS >= equalModulations {
		return 0
	}
	carriers := carriers20
	if m.Known.Bandwidth() && m.Flags.Bandwidth() == 1 {
		carriers = carriers40
	}
	return ofdmRateMbps(int(m.MCS%8), int(m.MCS/8)+1, carriers, m.Known.GuardInterval() && m.Flags.ShortGI())
}

func vhtRateMbps(v layers.RadioTapVHT) float64 {
	// The bandwidth code also names each narrower part of a wide channel.
	var carriers int
	switch code := v.Bandwidth & 0x1f; {
	case !v.Known.Bandwidth() || code > 25:
		return 0
	case code == 11:
		carriers = carriers160
	case code == 4 || code == 12 || code == 13:
		carriers = carriers80
	case code == 1 || code == 5 || code == 6 || code >= 14 && code <= 17:
		carriers = carriers40
	default:
		carriers = carriers20
	}
	for _, user := range v.MCSNSS {
		if mcs := int(user >> 4); user.Present() && mcs < len(bitsPerCarrier) {
			return ofdmRateMbps(mcs, int(user&0xf), carriers, v.Known.GI() && v.Flags.SGI())
		}
	}
	return 0
}

func ofdmRateMbps(mcs, streams, carriers int, shortGuard bool) float64 {
	symbolUS := 4.0
	if shortGuard {
		symbolUS = 3.6
	}
	return bitsPerCarrier[mcs] * float64(streams*carriers) / symbolUS
}
