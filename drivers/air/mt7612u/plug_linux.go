package mt7612u

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const (
	usbController = "/sys/devices/platform/vhci_hcd.0"
	highSpeed     = 3
	// sendBufferBytes holds an answer to every read that the driver can have pending.
	sendBufferBytes = 2 << 20
)

// Plug connects a device to a port of the kernel's virtual USB controller, and
// returns the device's end, for [Chip.Serve]. Closing that unplugs it.
func Plug(ctx context.Context, port int) (*os.File, error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socketpair", err)
	}
	ours, theirs := pair[0], pair[1]
	defer func() { _ = unix.Close(theirs) }() // the kernel keeps its own reference
	err = errors.Join(unix.SetNonblock(ours, true), unix.SetsockoptInt(ours, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, sendBufferBytes))
	if err == nil {
		// The port of a process that has died stays taken for a moment, and its device for longer.
		// Until that has gone, the hub would take this one for it, and the driver would never start it.
		err = await(ctx, func() (bool, error) {
			if devices, _ := filepath.Glob(fmt.Sprintf("%s/usb*/*-%d", usbController, port+1)); len(devices) > 0 {
				return false, fmt.Errorf("port %d still has a device", port)
			}
			err := os.WriteFile(usbController+"/attach", fmt.Append(nil, port, theirs, port+1, highSpeed), 0)
			return !errors.Is(err, unix.EBUSY), err
		})
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("plugging in a mock adapter, which takes root and the module vhci-hcd: %w", err), unix.Close(ours))
	}
	return os.NewFile(uintptr(ours), "usbip"), nil
}

// AwaitDriver returns once the driver has made a radio of the chip, which is being served.
func (c *Chip) AwaitDriver(ctx context.Context) error {
	return await(ctx, func() (bool, error) {
		// Until the driver has spoken to this chip, a radio of its address is a predecessor's.
		if c.State().Slot != 0 {
			paths, _ := filepath.Glob("/sys/class/net/*/phy80211/macaddress")
			for _, path := range paths {
				if address, _ := os.ReadFile(path); strings.TrimSpace(string(address)) == c.address.String() {
					return true, nil
				}
			}
		}
		return false, fmt.Errorf("mt76x2u has made no radio of the mock adapter %v; see dmesg", c.address)
	})
}

// await tries until an attempt is final or it is time to give up, and returns the last error.
func await(ctx context.Context, attempt func() (final bool, err error)) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for {
		final, err := attempt()
		if final {
			return err
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-ctx.Done():
			return err
		}
	}
}
