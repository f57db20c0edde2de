package dataplane

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/agent/internal/program"
	"github.com/overhear-testbed/overhear/agent/protocol/deployed"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/nic"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// kernel is the outside of a sandbox that has the radio.
type kernel struct {
	*sockets
	box   *boxed
	loan  *nic.Loan
	node  Node
	setup *deployed.Setup
	bss   *drivers.BSS
	// switches has the wish to be on or off that is yet to be carried out.
	switches chan bool

	join, close func() error
	watching    sync.WaitGroup

	mu sync.Mutex
	// warm is the state when the warmup ended, and last the latest.
	warm, last state
}

func (n Node) startRouting(setup *deployed.Setup) (*boxed, error) {
	// Asking for a batman-adv interface would load the module, and nothing would unload it.
	if _, err := os.Stat(batmanModule); setup.Routing == deployed.Batman && errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("the kernel module batman-adv is not loaded; set overhear_baselines: true in the inventory and run the playbook again, or run `sudo modprobe batman-adv`")
	}
	if setup.Routing == deployed.Daemon {
		return n.startBox("the program " + setup.Program)
	}
	return n.startBox(string(setup.Routing))
}

func (n Node) installDaemon(box *boxed, setup *deployed.Setup) error {
	if setup.Routing != deployed.Daemon {
		return nil
	}
	facts := program.Facts{Interface: radioInterface, Address: addressOf(n.Self).String()}
	for node := range mesh.NodeID(n.Scenario.Topology.Len()) {
		if node != n.Self {
			facts.Peers = append(facts.Peers, addressOf(node).String())
		}
	}
	return n.install(box, setup.Program, program.Daemon, setup.Parameters, facts)
}

// OpenKernel lends the radio to a sandbox, and sets all up there but for joining. The settings need a BSS.
func (n Node) OpenKernel(device drivers.Device, settings drivers.Settings, tier drivers.Tier, capture bool) (Kernel, error) {
	adapter, ok := device.(*nic.Device)
	if !ok {
		return nil, errors.New("its radio is not one of the kernel's")
	}
	k := &kernel{node: n, setup: deployed.SetupOf(n.Scenario.Algorithm), bss: settings.BSS, switches: make(chan bool, 1)}
	k.sockets = &sockets{
		info:   drivers.Info{Tier: tier, PHY: settings.PHY, RateMbps: settings.RateMbps, RatesMbps: settings.PHY.RatesMbps(), Access: settings.Access},
		closed: make(chan struct{}),
	}
	k.join, k.close = sync.OnceValue(k.joinAndLaunch), sync.OnceValue(k.release)
	var err error
	if k.box, err = n.startRouting(k.setup); err != nil {
		return nil, err
	}
	if k.loan, err = adapter.Lend(settings, k.box.PID()); err != nil {
		return nil, errors.Join(err, k.Close())
	}
	plan := networkPlan{Terms: k.loan.Terms, Settings: settings, BSS: *settings.BSS, Setup: *k.setup, Self: n.Self, Nodes: n.Scenario.Topology.Len()}
	for _, flow := range n.Scenario.Carried() {
		if plan.Sinks = append(plan.Sinks, flow.To[0]); flow.From == n.Self {
			plan.OwnSinks = append(plan.OwnSinks, flow.To[0])
		}
	}
	plan.Sinks, plan.OwnSinks = distinct(plan.Sinks), distinct(plan.OwnSinks)
	plan.Monitor = capture || slices.ContainsFunc(n.Scenario.Events, func(e run.Event) bool { return e.Kind == run.Interfere && e.Node == n.Self })
	_, files, err := openNetwork.Call(k.box.Box, plan)
	if err == nil {
		err = cmp.Or(k.open(files, settings, len(plan.OwnSinks)), n.installDaemon(k.box, k.setup))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("setting up %s: %w", n.Scenario.Algorithm.Algorithm().Name, err), k.Close())
	}
	return k, nil
}

func distinct(nodes []mesh.NodeID) []mesh.NodeID {
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func (k *kernel) joinAndLaunch() error {
	if _, _, err := switchNetwork.Call(k.box.Box, true); err != nil {
		return err
	}
	return k.box.launch()
}

func (k *kernel) Converge() (*time.Duration, error) {
	if err := k.join(); err != nil {
		return nil, err
	}
	took, _, err := probeRoutes.Call(k.box.Box, true)
	return took, err
}

// SetListening must not block, and a radio may take a while.
func (k *kernel) SetListening(on bool) error {
	select {
	case <-k.switches: // the two cancel out
	default:
		k.switches <- on
	}
	return nil
}

func (k *kernel) Begin(epoch time.Time) {
	k.watching.Go(func() {
		if err := k.watch(epoch); err != nil {
			k.node.Fail(err)
		}
	})
}

// watch reads the state when the warmup ends, and then a little before each of the agent's readings.
func (k *kernel) watch(epoch time.Time) error {
	const lead = 100 * time.Millisecond
	s := k.node.Scenario
	_, _, err := probeRoutes.Call(k.box.Box, false)
	for due := s.Warmup; err == nil && due <= s.Length(); {
		select {
		case <-k.closed:
			return nil
		case on := <-k.switches:
			_, _, err = switchNetwork.Call(k.box.Box, on)
		case <-time.After(time.Until(epoch.Add(due - lead))):
			err = k.read(due == s.Warmup)
			due += time.Second
		}
	}
	return err
}

func (k *kernel) read(isWarm bool) error {
	now, _, err := readNetwork.Call(k.box.Box, struct{}{})
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.last = now; isWarm {
		k.warm = now
	}
	return err
}

func (k *kernel) NextHops() map[mesh.NodeID]mesh.NodeID {
	k.mu.Lock()
	defer k.mu.Unlock()
	return maps.Clone(k.last.NextHops)
}

func (k *kernel) Status() (drivers.Status, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.last.Status, nil
}

func (k *kernel) Finish(report *run.NodeReport) error {
	k.watching.Wait()
	if err := k.read(false); err != nil {
		return err
	}
	since := func(now, then *int64) *int64 {
		if now == nil || then == nil {
			return nil
		}
		return new(*now - *then)
	}
	report.Kernel = &run.KernelReport{
		Version: k.version(), Settings: k.settings(),
		Frames: since(k.last.Frames, k.warm.Frames), Retries: since(k.last.Retries, k.warm.Retries), Failed: since(k.last.Failed, k.warm.Failed),
	}
	return k.box.finish(report)
}

func (k *kernel) version() string {
	line := func(path string) string {
		text, _ := os.ReadFile(path) // without it, the version is unknown
		return strings.TrimSpace(string(text))
	}
	switch k.setup.Routing {
	case deployed.HWMP:
		return "Linux " + line("/proc/sys/kernel/osrelease")
	case deployed.Batman:
		return "batman-adv " + line(batmanModule+"/version")
	}
	return k.box.report.Version
}

func (k *kernel) settings() map[string]string {
	settings := map[string]string{"link": "ibss", "rates_mbps": strings.Trim(fmt.Sprint(k.bss.RatesMbps), "[]")}
	if k.bss.Mesh {
		settings["link"] = "mesh"
	}
	if k.setup.Routing == deployed.Batman {
		settings["algorithm"], settings["originator_interval"], settings["bridge_loop_avoidance"] = k.setup.BatmanAlgorithm, k.setup.OriginatorInterval.String(), "off"
	}
	maps.Copy(settings, k.box.report.Parameters)
	return settings
}

func (k *kernel) Close() error { return k.close() }

func (k *kernel) release() error {
	// Each socket keeps the namespace alive, and so the radio away.
	k.shut()
	k.box.Close()
	if k.watching.Wait(); k.loan == nil {
		return nil
	}
	return k.loan.Close()
}
