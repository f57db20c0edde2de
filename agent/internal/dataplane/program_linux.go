package dataplane

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/agent/internal/program"
	"github.com/overhear-testbed/overhear/agent/internal/sandbox"
	"github.com/overhear-testbed/overhear/agent/internal/tun"
	"github.com/overhear-testbed/overhear/agent/protocol/deployed"
	"github.com/overhear-testbed/overhear/internal/run"
)

const openTunnel sandbox.Op[tun.Config, bool] = "tunnel"

// Any program that links this package can be the inside of a sandbox, before its own main begins.
func init() {
	openTunnel.Handle(func(config tun.Config) (bool, []*os.File, error) {
		device, err := tun.Open(config)
		if err != nil {
			return false, nil, err
		}
		return true, []*os.File{device}, raise("lo")
	})
	handleNetwork()
	sandbox.Serve()
}

// boxed is a sandbox, and the program in it if there is one.
type boxed struct {
	*sandbox.Box
	manifest *program.Manifest
	report   run.ProgramReport
}

func (n Node) startBox(what string) (*boxed, error) {
	box, err := sandbox.Start(func(lastOutput string) { n.Fail(fmt.Errorf("%s failed; its last output was %s", what, lastOutput)) })
	return &boxed{Box: box}, err
}

// install leaves the box without a program if the role has no command, as a sink need not.
func (n Node) install(b *boxed, name string, role program.Role, parameters map[string]string, facts program.Facts) error {
	manifest, err := program.Load(n.Programs, name)
	if err != nil {
		return err
	}
	facts.Node, facts.Folder, facts.DurationS = n.Scenario.Topology.Name(n.Self), sandbox.Folder, n.Scenario.Duration.Seconds()
	command, err := manifest.Command(role, parameters, facts)
	if err != nil || len(command.Words) == 0 {
		return err
	}
	version, _, err := sandbox.Install.Call(b.Box, sandbox.Program{
		Words: command.Words, Environment: command.Environment, Version: manifest.Version, Daemon: role == program.Daemon,
		Confinement: sandbox.Confinement{Folder: n.Programs, Hidden: n.Secrets},
	})
	if err != nil {
		return fmt.Errorf("the program %s: %w", name, err)
	}
	b.manifest, b.report = manifest, run.ProgramReport{Name: name, Role: string(role), Version: version, Parameters: command.Parameters}
	return nil
}

func (b *boxed) launch() error {
	if b.manifest == nil {
		return nil
	}
	if _, _, err := sandbox.Launch.Call(b.Box, struct{}{}); err != nil {
		return fmt.Errorf("starting the program %s: %w", b.manifest.Name, err)
	}
	return nil
}

// finish also closes the box.
func (b *boxed) finish(report *run.NodeReport) error {
	_, _, err := sandbox.Stop.Call(b.Box, struct{}{})
	if b.Close(); b.manifest != nil {
		log, stdout := b.Output()
		b.report.Log, b.report.Metrics = log, b.manifest.ReadMetrics(stdout)
		report.Programs = append(report.Programs, b.report)
	}
	return err
}

type application struct {
	*boxed
	node     Node
	isSource bool
	device   *os.File

	closed   chan struct{}
	close    sync.Once
	starting sync.WaitGroup
}

func (n Node) installApplication(end agent.TunnelEnd) (*application, error) {
	role := program.Sink
	if end.IsSource {
		role = program.Source
	}
	box, err := n.startBox(fmt.Sprintf("the %s of the program %s", role, end.Program))
	if err != nil {
		return nil, err
	}
	a := &application{boxed: box, node: n, isSource: end.IsSource, closed: make(chan struct{})}
	_, files, err := openTunnel.Call(a.Box, tun.Config{Name: end.Device, Local: end.Local, Peer: end.Peer, MTU: end.MTU})
	if err == nil {
		a.device = files[0]
		err = n.install(box, end.Program, role, end.Parameters, program.Facts{Interface: end.Device, Address: end.Local.String(), Peers: []string{end.Peer.String()}})
	}
	if err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

// OpenApplication starts a sink at once, and waits a while for it to listen. A source starts when the warmup ends.
func (n Node) OpenApplication(end agent.TunnelEnd) (Application, error) {
	const longestWait = 10 * time.Second
	a, err := n.installApplication(end)
	if err != nil {
		return nil, err
	} else if a.isSource || a.manifest == nil {
		return a, nil
	}
	err = a.launch()
	for listens, deadline := false, time.Now().Add(longestWait); err == nil && !listens && time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		listens, _, err = sandbox.Listens.Call(a.Box, struct{}{})
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("the sink of the program %s: %w", end.Program, err), a.Close())
	}
	return a, nil
}

func (a *application) Device() *os.File { return a.device }

func (a *application) Begin(epoch time.Time) {
	if !a.isSource {
		return
	}
	a.starting.Go(func() {
		select {
		case <-a.closed:
		case <-time.After(time.Until(epoch.Add(a.node.Scenario.Warmup))):
			if err := a.launch(); err != nil {
				a.node.Fail(err)
			}
		}
	})
}

func (a *application) Finish(report *run.NodeReport) error { return a.finish(report) }

func (a *application) Close() error {
	a.close.Do(func() { close(a.closed) })
	a.starting.Wait()
	a.Box.Close()
	_ = a.device.Close() // it may be nil, or closed by its reader
	return nil
}

// Vet reports why this node could not run its programs or its kernel's protocol, and what to do. It leaves the radio alone.
func (n Node) Vet() error {
	n.Fail = func(error) {}
	if setup := deployed.SetupOf(n.Scenario.Algorithm); setup != nil {
		box, err := n.startRouting(setup)
		if err != nil {
			return err
		}
		defer box.Close()
		if err := n.installDaemon(box, setup); err != nil {
			return err
		}
	}
	for _, end := range agent.TunnelEnds(n.Scenario) {
		if end.Node != n.Self || end.Program == "" {
			continue
		}
		a, err := n.installApplication(end)
		if err != nil {
			return err
		}
		_ = a.Close() // it never fails
	}
	return nil
}
