package hwsim

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

const (
	socketBufferBytes = 16 << 20
	// longestMessage is more than the kernel sends, which is at most a page.
	longestMessage = 64 << 10
)

func register() (*Conn, error) {
	c := &Conn{received: make([]byte, longestMessage), frequencies: map[int]int{}}
	var err error
	if c.family, err = findFamily(); err != nil {
		return nil, err
	}
	if err := c.findRadios(); err != nil {
		return nil, err
	}
	s, err := socket.Socket(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_GENERIC, "hwsim", nil)
	if err != nil {
		return nil, err
	}
	c.socket = s
	err = errors.Join(
		s.Bind(&unix.SockaddrNetlink{Family: unix.AF_NETLINK}),
		s.SetReadBuffer(socketBufferBytes),
		s.SetWriteBuffer(socketBufferBytes),
		// A refusal need not quote the whole frame.
		s.SetsockoptInt(unix.SOL_NETLINK, unix.NETLINK_CAP_ACK, 1))
	if err == nil {
		err = c.announce()
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func findFamily() (uint16, error) {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return 0, err
	}
	defer func() { _ = conn.Close() }()
	family, err := conn.GetFamily(familyName)
	if errors.Is(err, os.ErrNotExist) {
		return 0, errors.New("the kernel has no simulated radios: run `modprobe mac80211_hwsim radios=N`")
	}
	return family.ID, err
}

// announce asks to be the medium, and waits for the kernel's answer.
func (c *Conn) announce() error {
	if _, err := c.socket.Write(seal(c.appendHeaders(nil, commandRegister, netlinkRequest|netlinkAcknowledge), 0)); err != nil {
		return err
	}
	for {
		kind, payload, err := c.nextMessage()
		if err != nil {
			return err
		}
		if kind != netlinkError || len(payload) < 4 {
			continue
		}
		switch errno := unix.Errno(-int32(host.Uint32(payload))); errno {
		case 0:
			return nil
		case unix.EBUSY:
			return errors.New("mac80211_hwsim already has a medium: stop the other one, such as wmediumd")
		case unix.EPERM:
			return errors.New("being the medium of mac80211_hwsim needs root or CAP_NET_ADMIN")
		default:
			return fmt.Errorf("registering with mac80211_hwsim: %w", errno)
		}
	}
}

// findRadios lists the simulated radios, and the address by which the medium
// knows each: the second of the two that it has.
func (c *Conn) findRadios() error {
	const class = "/sys/class/ieee80211"
	entries, err := os.ReadDir(class)
	if err != nil {
		return err
	}
	words := func(radio, file string) []string {
		text, _ := os.ReadFile(filepath.Join(class, radio, file))
		return append(strings.Fields(string(text)), "", "")
	}
	c.indexes = map[string]int{}
	for _, entry := range entries {
		if driver, _ := os.Readlink(filepath.Join(class, entry.Name(), "device/driver")); filepath.Base(driver) == "mac80211_hwsim" {
			c.names = append(c.names, entry.Name())
			c.indexes[entry.Name()], _ = strconv.Atoi(words(entry.Name(), "index")[0])
		}
	}
	slices.SortFunc(c.names, func(a, b string) int { return cmp.Compare(c.indexes[a], c.indexes[b]) })
	for _, name := range c.names {
		address, err := net.ParseMAC(words(name, "addresses")[1])
		if err != nil {
			return fmt.Errorf("reading the addresses of %s: %w", name, err)
		}
		c.addresses = append(c.addresses, [6]byte(address))
	}
	return nil
}
