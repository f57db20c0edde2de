// Package vm boots a Linux guest with simulated 802.11 radios under QEMU. It
// needs no root on the host, and knows nothing of the programs it carries.
//
// The guest has no disk that it can write to, and no way out: the host reaches it only through Exec
// and the ports of the Config.
package vm

import (
	"context"
	"fmt"
	"io"
	"regexp"
)

// maxRadios is the most that mac80211_hwsim creates when it is loaded.
const maxRadios = 100

// Config describes a guest.
type Config struct {
	// Kernel is a series of Linux, such as 6.12. Empty takes the host's, or else Debian's default.
	Kernel string
	// Arch is amd64, the default, or arm64, whose Programs must be static and which lacks iw.
	Arch string
	// Radios are named phy0, phy1 and so on. Their interfaces, wlan0 and so on, are down.
	Radios int
	// SpareMB is memory beyond what the kernel, the Radios and the Files need.
	SpareMB int
	// Country is the regulatory domain, such as US. Without one, no radio may send on 5 GHz.
	Country string
	// Programs are paths on the host. They are copied to /bin with the libraries
	// they need, beside busybox and, if the host has it, iw.
	Programs []string
	// HostPrograms shows the host's /usr to an amd64 guest, which cannot change it.
	HostPrograms bool
	// Modules are further kernel modules to load, with their parameters.
	Modules map[string]string
	// Files maps absolute paths in the guest to their contents.
	Files map[string][]byte
	// Script is started by busybox sh once the radios are ready. The guest
	// outlives it, unless it ends with poweroff -f.
	Script string
	// Ports are TCP ports to reach from the host. The guest must listen on all its addresses.
	Ports []int
	// Console receives what the script and the kernel print, and a notice before a download.
	Console io.Writer
}

var (
	countryCode  = regexp.MustCompile(`^([A-Z]{2})?$`)
	kernelSeries = regexp.MustCompile(`^(\d+\.\d+)?$`)
)

func (c *Config) check() error {
	if !kernelSeries.MatchString(c.Kernel) {
		return fmt.Errorf("the kernel is %q, but must be a series of Linux, such as 6.12", c.Kernel)
	}
	if _, known := architectures[c.target().arch]; !known {
		return fmt.Errorf("a guest is amd64 or arm64, not %q", c.Arch)
	}
	if c.Radios < 0 || c.Radios > maxRadios {
		return fmt.Errorf("a guest has at most %d radios, not %d", maxRadios, c.Radios)
	}
	if !countryCode.MatchString(c.Country) {
		return fmt.Errorf("the country is %q, but must be two capital letters, such as US", c.Country)
	}
	for _, port := range c.Ports {
		if port < 1 || port > 65535 {
			return fmt.Errorf("%d is not a TCP port", port)
		}
	}
	return nil
}

// Guest is a running virtual machine. Its methods may be called side by side.
type Guest struct {
	addresses map[int]string
	shell     *shell
	kill      func()
	done      chan struct{}
}

// Missing is [Config.Missing] for the default guest.
func Missing() error { return new(Config).Missing() }

// Missing returns nil if the guest can be booted here, if need be after
// downloading a kernel. Otherwise it says what to correct, install or set.
func (c *Config) Missing() error {
	if err := c.check(); err != nil {
		return err
	}
	return missing(c.target())
}

// Fetch downloads the guest's kernel, if the host lacks it, so that Boot need not.
func Fetch(ctx context.Context, c Config) error {
	if err := c.prepare(); err != nil {
		return err
	}
	return fetch(ctx, &c)
}

func (c *Config) prepare() error {
	if c.Console == nil {
		c.Console = io.Discard
	}
	return c.Missing()
}

// Boot starts a guest, and returns when its radios are ready and its script has
// been started. The context bounds only that wait.
func Boot(ctx context.Context, c Config) (*Guest, error) {
	if err := c.prepare(); err != nil {
		return nil, err
	}
	return boot(ctx, &c)
}

// Address is where on the host's loopback one of the Config's ports is reached.
func (g *Guest) Address(port int) string { return g.addresses[port] }

// Exec runs a shell script in the guest, and returns all that it printed. A
// status other than 0 is an [ExitError]. When the context ends, the script runs on.
func (g *Guest) Exec(ctx context.Context, script string) (output string, err error) {
	return g.shell.run(ctx, script)
}

// Done is closed when the guest has stopped, for whatever reason.
func (g *Guest) Done() <-chan struct{} { return g.done }

// Close stops the guest at once. It also stops when this process dies, and leaves no file behind.
func (g *Guest) Close() error {
	g.kill()
	<-g.done
	return nil
}
