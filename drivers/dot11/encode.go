package dot11

import (
	"fmt"
	"math"
	"slices"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/mesh"
)

// mcsKnown, with no flag set, pins an MCS to 20 MHz, long guard interval, HT-mixed, BCC and no STBC.
const mcsKnown = layers.RadioTapMCSKnownMCSIndex | layers.RadioTapMCSKnownBandwidth | layers.RadioTapMCSKnownGuardInterval |
	layers.RadioTapMCSKnownHTFormat | layers.RadioTapMCSKnownFECType | layers.RadioTapMCSKnownSTBC

var htRatesMbps = drivers.PHY11n.RatesMbps()

// AppendFrame appends a radiotap header, an 802.11 data header,
// LLC/SNAP and body, as a capture would show them, for tiers that have no real
// 802.11 frame. What is 0 in rx is left out.
func AppendFrame(dst []byte, sender [6]byte, phy drivers.PHY, rx drivers.Rx, body []byte) []byte {
	const flagsAt, retryFlag = 1, 0x08
	dst = appendRadiotap(dst, 0, phy, rx)
	start := len(dst)
	if dst = AppendData(dst, sender, 0, body); rx.Unicast {
		*(*[6]byte)(dst[start+receiverAt:]) = NodeAddress(rx.To)
	}
	if rx.Retry {
		dst[start+flagsAt] |= retryFlag
	}
	return dst
}

// NodeAddress makes up a node's MAC address, for captures on tiers that have none.
func NodeAddress(node mesh.NodeID) [6]byte { return StationAddress(0, node) }

// StationAddress is a node's address in a [drivers.BSS]. It is locally administered.
func StationAddress(bss uint32, node mesh.NodeID) [6]byte {
	return [6]byte{0x02, byte(bss >> 16), byte(bss >> 8), byte(bss), byte((node + 1) >> 8), byte(node + 1)}
}

// StationOf undoes StationAddress, and returns false for any other address.
func StationOf(bss uint32, address [6]byte) (mesh.NodeID, bool) {
	node := mesh.NodeID(address[4])<<8 + mesh.NodeID(address[5]) - 1
	return node, node >= 0 && StationAddress(bss, node) == address
}

// AppendWhole appends a radiotap header and an 802.11a/g frame that ends in its FCS.
func AppendWhole(dst []byte, rx drivers.Rx, frame []byte, intact bool) []byte {
	flags := layers.RadioTapFlagsFCS
	if !intact {
		flags |= layers.RadioTapFlagsBadFCS
	}
	return append(appendRadiotap(dst, flags, drivers.PHY11a, rx), frame...)
}

func appendRadiotap(dst []byte, flags layers.RadioTapFlags, phy drivers.PHY, rx drivers.Rx) []byte {
	mcs := -1
	if phy == drivers.PHY11n {
		mcs = slices.Index(htRatesMbps, rx.RateMbps)
	}
	header := startHeader(dst)
	header.add(fieldFlags, byte(flags))
	if halves := math.Round(2 * rx.RateMbps); mcs < 0 && halves > 0 && halves <= math.MaxUint8 {
		header.add(fieldRate, byte(halves))
	}
	if mhz := rx.FrequencyMHz; mhz != 0 {
		flags := channelFlags(phy, mhz)
		header.add(fieldChannel, byte(mhz), byte(mhz>>8), byte(flags), byte(flags>>8))
	}
	if rx.SignalDBm != 0 {
		header.add(fieldSignal, byte(min(max(rx.SignalDBm, math.MinInt8), math.MaxInt8)))
	}
	if mcs >= 0 {
		header.add(fieldMCS, byte(mcsKnown), 0, byte(mcs))
	}
	return header.finish()
}

func channelFlags(phy drivers.PHY, frequencyMHz int) layers.RadioTapChannelFlags {
	switch {
	case frequencyMHz > 4000:
		return layers.RadioTapChannelFlagsGhz5 | layers.RadioTapChannelFlagsOFDM
	case phy == drivers.PHY11b:
		return layers.RadioTapChannelFlagsGhz2 | layers.RadioTapChannelFlagsCCK
	}
	return layers.RadioTapChannelFlagsGhz2 | layers.RadioTapChannelFlagsOFDM
}

// Linux honours these two of radiotap's transmit flags since 5.11.
const keepSequenceNumber, keepOrder = 0x0010, 0x0020

// Injector builds the frames that one sender writes to a monitor interface. It
// is for one goroutine at a time.
type Injector struct {
	sender   [6]byte
	phy      drivers.PHY
	rates    []float64
	headers  [][]byte
	sequence uint16
}

// NewInjector encodes a radiotap header for each of the PHY's rates.
func NewInjector(sender [6]byte, phy drivers.PHY) (*Injector, error) {
	in := &Injector{sender: sender, phy: phy, rates: phy.RatesMbps()}
	if len(in.rates) == 0 {
		return nil, fmt.Errorf("unknown PHY %q; use one of %v", phy, drivers.PHYs())
	}
	for i, rate := range in.rates {
		header := layers.RadioTap{
			Present: layers.RadioTapPresentTxFlags,
			TxFlags: layers.RadioTapTxFlagsNoACK | keepSequenceNumber | keepOrder,
		}
		if phy == drivers.PHY11n {
			header.Present |= layers.RadioTapPresentMCS
			header.MCS = layers.RadioTapMCS{Known: mcsKnown, MCS: uint8(i)}
		} else {
			header.Present |= layers.RadioTapPresentRate
			header.Rate = layers.RadioTapRate(2 * rate)
		}
		buffer := gopacket.NewSerializeBuffer()
		if err := header.SerializeTo(buffer, gopacket.SerializeOptions{FixLengths: true}); err != nil {
			return nil, err
		}
		in.headers = append(in.headers, buffer.Bytes())
	}
	return in, nil
}

// AppendUnicast appends the next frame for one station, which is to acknowledge it. With AutoRate it
// names neither a rate nor the retries, and so gets the kernel's chain.
func (in *Injector) AppendUnicast(dst []byte, to [6]byte, tx drivers.Tx, body []byte) ([]byte, error) {
	i, err := in.indexOf(tx.RateMbps)
	if err != nil {
		return dst, err
	}
	header := startHeader(dst)
	if !tx.AutoRate && in.phy != drivers.PHY11n {
		header.add(fieldRate, byte(2*tx.RateMbps))
	}
	if header.add(fieldTxFlags, keepSequenceNumber|keepOrder, 0); !tx.AutoRate {
		header.add(fieldDataRetries, min(tx.Retries, math.MaxUint8-1)) // the kernel adds one, in a byte
	}
	if !tx.AutoRate && in.phy == drivers.PHY11n {
		header.add(fieldMCS, byte(mcsKnown), 0, byte(i))
	}
	in.sequence++
	dst = header.finish()
	start := len(dst)
	dst = AppendData(dst, in.sender, in.sequence, body)
	*(*[6]byte)(dst[start+receiverAt:]) = to
	return dst, nil
}

func (in *Injector) indexOf(rateMbps float64) (int, error) {
	i := slices.Index(in.rates, rateMbps)
	if i < 0 {
		return 0, fmt.Errorf("%s has no rate of %v Mb/s; use one of %v", in.phy, rateMbps, in.rates)
	}
	return i, nil
}

// Append appends the next broadcast, to be sent once and unacknowledged at one of the PHY's rates.
func (in *Injector) Append(dst []byte, rateMbps float64, body []byte) ([]byte, error) {
	i, err := in.indexOf(rateMbps)
	if err != nil {
		return dst, err
	}
	in.sequence++
	return AppendData(append(dst, in.headers[i]...), in.sender, in.sequence, body), nil
}
