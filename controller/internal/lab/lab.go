// Package lab starts a testbed on this computer: real agents on a modelled
// medium, as processes or in a virtual machine. It runs no experiment.
package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/internal/pki"
	"github.com/overhear-testbed/overhear/mesh"
)

// Options say what to start.
type Options struct {
	// Table decides what is lost.
	Table *mesh.Table
	// TestbedPath is where the testbed file goes. Only another lab's file is replaced.
	TestbedPath string
	// VM runs the agents on the kernel's 802.11 stack, in a virtual machine.
	VM bool
	// Adapter makes the radios behave like those of a Linux driver, such as mt76x2u.
	// With VM, that driver itself runs, on mock chips.
	Adapter string
	// NamespacePrefix and a node's name make that of the network namespace for its ends of tunnels. Without it, a lab has no tunnels.
	NamespacePrefix string
	// Programs is a folder of manifests, for the programs that a spec may name.
	Programs string
	// Agent is the path of overhear-agent; by default, the one beside this program or on PATH.
	Agent string
	// Notify, if not nil, may be called from any goroutine.
	Notify func(message string)
}

// Lab is one to start, with every option filled in.
type Lab struct {
	Options
	// Kernel is the guest's series of Linux, which has a default.
	Kernel string
	// OnGuest, if set, gets the virtual machine, so that a test can look inside.
	OnGuest func(*vm.Guest)
	// BeforeBoot, if set, lets a test change the virtual machine.
	BeforeBoot func(*vm.Config)

	folder  string
	testbed *testbed.Testbed
	// group owns all that runs. The first part to fail ends the others.
	group *errgroup.Group
}

// Run writes the testbed file once every agent answers, and stays until ctx
// ends or the medium fails. It leaves nothing behind.
func (l *Lab) Run(ctx context.Context) (err error) {
	if l.folder, err = os.MkdirTemp("", "overhear-lab"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(l.folder)) }()
	l.testbed = &testbed.Testbed{Path: l.TestbedPath, Certificates: filepath.Join(l.folder, "certificates")}
	if err := pki.Init(l.testbed.Certificates, append(l.Table.Nodes(), pki.MediumName), time.Now()); err != nil {
		return err
	}
	l.group, ctx = errgroup.WithContext(ctx)
	l.group.Go(func() error {
		start := l.startProcesses
		if l.VM {
			start = l.startGuest
		}
		if err := start(ctx); err != nil {
			return err
		}
		return l.publish(ctx)
	})
	return l.group.Wait()
}

func (l *Lab) credentials(node string) string { return pki.AgentFile(l.testbed.Certificates, node) }

func (l *Lab) publish(ctx context.Context) error {
	if err := l.awaitAnswers(ctx); err != nil {
		return err
	}
	if err := l.testbed.Write(l.TestbedPath); err != nil {
		return err
	}
	l.Notify(fmt.Sprintf("%d agents are ready; use --testbed %s, and Ctrl-C here to stop them", l.Table.Len(), l.TestbedPath))
	<-ctx.Done()
	// Another lab may have taken the name since.
	if now, err := testbed.Read(l.TestbedPath); err == nil && now.Medium == l.testbed.Medium {
		return os.Remove(l.TestbedPath)
	}
	return nil
}

func (l *Lab) awaitAnswers(ctx context.Context) error {
	const timeout = 2 * time.Minute
	agents := fleet.New(l.testbed)
	defer agents.Close()
	deadline, waiting := time.Now().Add(timeout), l.Table.Nodes()
	for {
		_, err := agents.MediumStatus(ctx)
		for err == nil && len(waiting) > 0 {
			if _, err = agents.Describe(ctx, waiting[0]); err == nil {
				waiting = waiting[1:]
			}
		}
		if err == nil || time.Now().After(deadline) {
			return err
		}
		if err := fleet.Sleep(ctx, 200*time.Millisecond); err != nil {
			return err
		}
	}
}
