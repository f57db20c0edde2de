package mt7612u

import "time"

// The registers that mean something to the mock. The others only keep what was written.
const (
	asicVersion   = 0x0000
	wmmAIFSN      = 0x0214
	wmmCWMin      = 0x0218
	mcuClock      = 0x0708
	mcuStatus     = 0x0730
	macVersion    = 0x1000
	macControl    = 0x1004
	backoffSlot   = 0x1104
	channelBusy   = 0x1134
	ratePower     = 0x1314
	chainPower    = 0x13b0
	falseCarriers = 0x1704

	// configurationSpace sets apart the registers that have requests of their own.
	configurationSpace = 1 << 31
	powerControl       = configurationSpace | 0x0148
)

// The bits of macControl.
const (
	transmitter = 1 << 2
	receiver    = 1 << 3
)

// twoChainsDB is what two equal chains add to the power of one.
const twoChainsDB = 3

// readRegister is given the medium's busy time if that is what the driver asks for.
func (c *Chip) readRegister(address uint32, busy time.Duration) uint32 {
	value := c.registers[address]
	switch address {
	case asicVersion, macVersion:
		return 0x76120044
	case mcuClock, mcuStatus:
		return value | 1 // the patch is applied, and the firmware runs
	case powerControl:
		return value | 1<<12 | 1<<13 | 1<<28 // the power is up
	case channelBusy:
		unread := (busy - c.busyRead).Truncate(time.Microsecond)
		c.busyRead += unread
		return uint32(unread.Microseconds())
	case falseCarriers:
		// Calibration sets the gain by this count. The only other read comes before the MAC starts.
		if c.enabled(receiver) {
			c.calibrations++
		}
	}
	return value
}

func (c *Chip) enabled(parts uint32) bool { return c.registers[macControl]&parts == parts }

// access is that of the best-effort queue, which injected data frames use.
func (c *Chip) access() Access {
	return Access{
		Slot:  time.Duration(c.registers[backoffSlot]&0xff) * time.Microsecond,
		AIFSN: int(c.registers[wmmAIFSN] & 0xf),
		CWMin: 1<<(c.registers[wmmCWMin]&0xf) - 1,
	}
}

// powerDBm adds a chain's level and a rate's signed offset, each six bits of half
// decibels. The EEPROM favours no chain and no rate, so the first stands for all.
func (c *Chip) powerDBm() float64 {
	level, offset := int(c.registers[chainPower]&0x3f), int(int8(c.registers[ratePower]<<2)>>2)
	return float64(level+offset)/2 + twoChainsDB
}
