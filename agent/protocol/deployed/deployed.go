// Package deployed has the algorithms whose forwarding is the kernel's: 802.11s, batman-adv, Babel and
// any routing daemon. Their protocol only hands packets over at the source and takes them at the sink.
// It says what to set up, and knows nothing of how.
package deployed

import (
	"errors"
	"strconv"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
)

// Routing is what chooses the next hops.
type Routing string

// The kinds of routing.
const (
	HWMP   Routing = "80211s"
	Batman Routing = "batman-adv"
	Daemon Routing = "program"
)

// MaxBatmanPacketBytes leaves room for headers within batman-adv's MTU, which cannot be raised.
const MaxBatmanPacketBytes = 1400

// Setup is what a node needs for one of these algorithms.
type Setup struct {
	Routing Routing
	// Mesh is true of an 802.11s link, and false of an IBSS.
	Mesh      bool
	FixedRate bool
	// Converge is the longest wait for routes.
	Converge time.Duration
	// These are batman-adv's.
	BatmanAlgorithm    string
	OriginatorInterval time.Duration
	// These are a daemon's.
	Program    string
	Parameters map[string]string
}

// SetupOf returns nil if the algorithm forwards by itself.
func SetupOf(c *protocol.Configured) *Setup {
	if !c.Algorithm().Kernel {
		return nil
	}
	return new(c.Params().(interface{ setup() Setup }).setup())
}

// Common are the parameters that all of them have.
type Common struct {
	FixedRate bool          `param:"fixed_rate" help:"send at the spec's rate, in place of the adapter's own rate control"`
	Converge  time.Duration `param:"converge" help:"the longest wait for routes before the warmup, up to 10m"`
}

var defaults = Common{Converge: time.Minute}

// CheckRadio refuses the tiers that have no kernel below them.
func (c Common) CheckRadio(radio drivers.Info) error {
	switch {
	case radio.Tier != drivers.VM && radio.Tier != drivers.Hardware:
		return errors.New("Linux forwards for it, which needs its 802.11 stack; use --testbed, with radios or with \"overhear lab up --vm\"") //nolint:staticcheck // a name
	case c.Converge > 10*time.Minute:
		return errors.New("converge may be at most 10m")
	}
	return nil
}

// ChoosesRate is true unless the rate is fixed.
func (c Common) ChoosesRate() bool { return !c.FixedRate }

// Overlay are the parameters of those that route above a plain link.
type Overlay struct {
	Link string `param:"link" choices:"mesh,ibss" help:"the 802.11 mode below it: 802.11s without forwarding, or ad hoc"`
	Common
}

var overlayDefaults = Overlay{"mesh", defaults}

func (o Overlay) of(routing Routing) Setup {
	return Setup{Routing: routing, Mesh: o.Link == "mesh", FixedRate: o.FixedRate, Converge: o.Converge}
}

type hwmpParams struct{ Common }

func (p hwmpParams) setup() Setup { return Overlay{"mesh", p.Common}.of(HWMP) }

type batmanParams struct {
	Version  string `param:"version" choices:"IV,V" help:"IV routes by link quality, and V by throughput"`
	Interval int    `param:"interval" unit:"ms" min:"40" max:"60000" help:"the time between originator messages"`
	Overlay
}

func (p batmanParams) setup() Setup {
	s := p.of(Batman)
	s.BatmanAlgorithm, s.OriginatorInterval = "BATMAN_"+p.Version, time.Duration(p.Interval)*time.Millisecond
	return s
}

type babelParams struct {
	Hello float64 `param:"hello" unit:"s" min:"0.1" max:"600" help:"the time between hellos"`
	Overlay
}

func (p babelParams) setup() Setup {
	s := p.of(Daemon)
	s.Program, s.Parameters = "babel", map[string]string{"hello": strconv.FormatFloat(p.Hello, 'f', -1, 64)}
	return s
}

type programParams struct {
	Program    string            `param:"program" required:"true" help:"the name of a routing daemon that is installed on the nodes"`
	Parameters map[string]string `param:"parameters" help:"values for the parameters that its manifest declares"`
	Overlay
}

func (p programParams) setup() Setup {
	s := p.of(Daemon)
	s.Program, s.Parameters = p.Program, p.Parameters
	return s
}

// Algorithms returns their registry entries.
func Algorithms() []protocol.Algorithm {
	return []protocol.Algorithm{
		define("80211s", "Linux's 802.11s mesh, with HWMP and the airtime metric", hwmpParams{defaults}),
		define("batman-adv", "Linux's B.A.T.M.A.N. advanced", batmanParams{"IV", 1000, overlayDefaults}),
		define("babel", "the Babel routing protocol, by babeld", babelParams{4, overlayDefaults}),
		define("program", "a routing daemon of your own", programParams{Overlay: overlayDefaults}),
	}
}

func define[P interface{ setup() Setup }](name, summary string, defaults P) protocol.Algorithm {
	return protocol.Define(protocol.Algorithm{Name: name, Summary: summary, Kernel: true}, defaults,
		func(_ P, env *protocol.Env) protocol.Protocol { return newEndpoint(env) })
}
