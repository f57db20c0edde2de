//go:build !linux

package dataplane

import (
	"errors"

	"github.com/overhear-testbed/overhear/agent"
	"github.com/overhear-testbed/overhear/drivers"
)

var errNeedsLinux = errors.New("deployed protocols and programs need Linux")

// Vet refuses.
func (Node) Vet() error { return errNeedsLinux }

// OpenKernel refuses.
func (Node) OpenKernel(drivers.Device, drivers.Settings, drivers.Tier, bool) (Kernel, error) {
	return nil, errNeedsLinux
}

// OpenApplication refuses.
func (Node) OpenApplication(agent.TunnelEnd) (Application, error) { return nil, errNeedsLinux }
