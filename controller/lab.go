package controller

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/overhear-testbed/overhear/controller/internal/lab"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/pki"
)

// The largest labs. One emulated processor runs all of a virtual machine.
const maxLabNodes, maxVMNodes = 100, 12

// mockedAdapter is the one driver that has a mock chip to run on.
const mockedAdapter = "mt76x2u"

// LabOptions say what [Lab] starts.
type LabOptions = lab.Options

// Lab starts real agents on a modelled medium, writes their testbed file once
// they are ready, and stays until ctx ends. It needs no root.
func Lab(ctx context.Context, options LabOptions) error {
	if err := settleLab(&options); err != nil {
		return &experiments.InputError{Err: err}
	}
	started := lab.Lab{Options: options}
	return errors.Join(started.Run(ctx), ctx.Err())
}

func settleLab(o *LabOptions) (err error) {
	if o.Notify == nil {
		o.Notify = func(string) {}
	}
	if _, err := air.FindAdapter(o.Adapter); err != nil {
		return err
	}
	switch nodes := o.Table.Len(); {
	case nodes > maxLabNodes || o.VM && nodes > maxVMNodes:
		return fmt.Errorf("the link table has %d nodes, but a lab takes at most %d, or %d with --vm; the emulator takes more", nodes, maxLabNodes, maxVMNodes)
	case o.VM && o.Adapter != "" && o.Adapter != mockedAdapter:
		return fmt.Errorf("the virtual machine has a mock only for %s; leave out --vm to imitate %s", mockedAdapter, o.Adapter)
	case o.VM && o.NamespacePrefix != "":
		return errors.New("a virtual machine cannot reach this computer's network namespaces; leave out --vm or --netns")
	case slices.Contains(o.Table.Nodes(), pki.MediumName):
		return fmt.Errorf("the name %q is taken by the lab's medium; rename that node", pki.MediumName)
	}
	if _, err := os.ReadDir(o.Programs); err != nil && o.Programs != "" {
		return fmt.Errorf("%w; give --programs the folder that has the manifests", err)
	}
	if _, err := os.Stat(filepath.Dir(o.TestbedPath)); err != nil {
		return fmt.Errorf("%w; choose another --out", err)
	}
	if info, err := os.Stat(o.TestbedPath); !errors.Is(err, fs.ErrNotExist) && (err != nil || info.Size() > 0 || !info.Mode().IsRegular()) {
		if old, err := testbed.Read(o.TestbedPath); err != nil || old.Medium == "" {
			return fmt.Errorf("%s exists and is not a lab's testbed file; choose another --out", o.TestbedPath)
		}
	}
	if o.VM {
		if err := vm.Missing(); err != nil {
			return err
		}
	}
	if o.Agent == "" {
		o.Agent, err = findAgent()
	}
	return err
}

func findAgent() (string, error) {
	const name = "overhear-agent"
	if self, err := os.Executable(); err == nil {
		if beside, err := exec.LookPath(filepath.Join(filepath.Dir(self), name)); err == nil {
			return beside, nil
		}
	}
	path, err := exec.LookPath(name)
	if err != nil {
		return "", errors.New("overhear-agent is neither beside this program nor on PATH; build it with \"make\" or \"go install ./cmd/...\"")
	}
	return path, nil
}
