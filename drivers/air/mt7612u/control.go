package mt7612u

import "time"

const (
	vendorID, productID = 0x0e8d, 0x7612
	// manufacturer is how package nic tells a mock from an adapter.
	manufacturer = "overhear mock"

	framesIn, responsesIn, commandsOut = 4, 5, 8
)

// The requests of endpoint 0, as their type and number.
const (
	getStatus          = 0x80_00
	getDescriptor      = 0x80_06
	readRegister       = 0xc0_07
	readEEPROM         = 0xc0_09
	readConfiguration  = 0xc0_47
	writeRegisters     = 0x40_06
	announceFirmware   = 0x40_42
	writeConfiguration = 0x40_46
)

// mostRegisters is more than the chip has.
const mostRegisters = 1 << 16

// control answers a request of endpoint 0.
func (c *Chip) control(t transfer, inbound bool, setup, data []byte) error {
	request, value, index := big.Uint16(setup), little.Uint16(setup[2:]), little.Uint16(setup[4:])
	address := uint32(value)<<16 | uint32(index)
	if request == readConfiguration || request == writeConfiguration {
		address |= configurationSpace
	}
	var busy time.Duration
	if address == channelBusy {
		busy = c.medium.Busy()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !inbound {
		// Resets, and the choice of the only configuration, need no action.
		switch request {
		case writeRegisters, writeConfiguration:
			for ; len(data) >= 4 && len(c.registers) < mostRegisters; address, data = address+4, data[4:] {
				c.registers[address] = little.Uint32(data)
			}
		case announceFirmware:
			c.firmwareNext = true
		}
		return c.acknowledge(t)
	}
	var word [4]byte
	switch request {
	case readRegister, readConfiguration:
		little.PutUint32(word[:], c.readRegister(address, busy))
		return c.answer(t, word[:])
	case readEEPROM:
		return c.answer(t, c.eeprom[min(int(index), len(c.eeprom)):])
	case getStatus:
		return c.answer(t, word[:2])
	case getDescriptor:
		if d := descriptor(value); d != nil {
			return c.answer(t, d)
		}
	}
	return c.stall(t)
}

// descriptor returns one by its type and index, as chapter 9 of USB 2.0 lays them out.
func descriptor(which uint16) []byte {
	const device, configuration, text, function, endpoint = 1, 2, 3, 4, 5
	switch which {
	case device << 8:
		// USB 2.0, control packets of 64 bytes, a manufacturer's name and one configuration.
		return []byte{18, device, 0, 2, 0, 0, 0, 64, vendorID & 0xff, vendorID >> 8, productID & 0xff, productID >> 8, 0, 1, 1, 0, 0, 1}
	case configuration << 8:
		// The driver goes by their order. After commands come the queues of frames.
		const in, bulk, vendorClass = 0x80, 2, 0xff
		endpoints := []byte{in | framesIn, in | responsesIn, commandsOut, 4, 5, 6, 7, 9}
		d := []byte{
			9, configuration, byte(9 + 9 + 7*len(endpoints)), 0, 1, 1, 0, 0x80, 250,
			9, function, 0, 0, byte(len(endpoints)), vendorClass, vendorClass, vendorClass, 0,
		}
		for _, address := range endpoints {
			d = append(d, 7, endpoint, address, bulk, 0, 512>>8, 0)
		}
		return d
	case text << 8:
		return []byte{4, text, 0x09, 0x04} // the only language is English
	case text<<8 | 1:
		d := []byte{byte(2 + 2*len(manufacturer)), text}
		for _, letter := range manufacturer {
			d = little.AppendUint16(d, uint16(letter))
		}
		return d
	}
	return nil
}
