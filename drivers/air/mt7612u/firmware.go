package mt7612u

import "net"

// Modules are the kernel modules that a guest needs for a mock, with their parameters.
func Modules() map[string]string { return map[string]string{"vhci-hcd": "", "mt76x2u": ""} }

// Firmware returns the files that the driver insists on uploading, by their paths
// in a guest. They are headers and zeros, since the mock runs none of it.
func Firmware() map[string][]byte {
	const patchHeaderBytes, programHeaderBytes, partBytes = 30, 32, 4
	program := make([]byte, programHeaderBytes+2*partBytes)
	little.PutUint32(program, partBytes)     // instructions
	little.PutUint32(program[4:], partBytes) // data
	return map[string][]byte{
		"/lib/firmware/mt7662_rom_patch.bin": make([]byte, patchHeaderBytes+partBytes),
		"/lib/firmware/mt7662.bin":           program,
	}
}

// newEEPROM describes two chains for both bands, of 20 dBm together. Zero means no correction.
func newEEPROM(address net.HardwareAddr) []byte {
	const (
		addressAt, chainsAt      = 0x04, 0x34
		power2GHzAt, power5GHzAt = 0x58, 0x64
		chains, groups5GHz       = 2, 6
		halfDBm                  = 2 * (20 - twoChainsDB)
	)
	eeprom := make([]byte, 512)
	little.PutUint16(eeprom, productID)
	copy(eeprom[addressAt:], address)
	eeprom[chainsAt] = chains<<4 | chains
	for chain := range chains {
		eeprom[power2GHzAt+6*chain] = halfDBm
	}
	for group := range chains * groups5GHz {
		eeprom[power5GHzAt+5*group] = halfDBm
	}
	return eeprom
}

// command takes a message for the chip's microcontroller, of which only tuning has an effect.
func (c *Chip) command(message []byte) {
	const switchChannel, sequenceBits, mostResponses = 30, 0xf << 16, 16
	if c.firmwareNext || len(message) < 8 {
		c.firmwareNext = false
		return
	}
	header := little.Uint32(message)
	if header>>20&0x7f == switchChannel {
		c.channel = int(message[4])
	}
	if sequence := header & sequenceBits; sequence != 0 && len(c.responses) < mostResponses {
		c.responses = append(c.responses, sequence)
	}
}

// respond tells the driver of a command that is done, once it asks.
func (c *Chip) respond() error {
	if len(c.responses) == 0 || len(c.responseReads) == 0 {
		return nil
	}
	var response [8]byte
	little.PutUint32(response[:], shift(&c.responses))
	return c.answer(shift(&c.responseReads), response[:])
}
