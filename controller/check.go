package controller

import (
	"context"
	"fmt"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/check"
	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/pki"
)

type (
	// Checkup is the state of a testbed. Its fields are those of "overhear check --json".
	Checkup = check.Report
	// NodeCheckup is the state of one node.
	NodeCheckup = check.Node
)

// CheckOptions say how the nodes send. What is zero comes from the testbed file, or is chosen to fit the rest.
type CheckOptions struct {
	PHY      drivers.PHY
	RateMbps float64
	Channel  int
	// Notify, if set, gets lines of progress.
	Notify func(string)
}

// Check has each node of the testbed at path send, and its neighbours confirm
// what went on the air. A node that fails is a finding, not an error.
func Check(ctx context.Context, path string, options CheckOptions) (*Checkup, error) {
	wish := turns.Wish{PHY: options.PHY, Channel: options.Channel}
	if options.RateMbps != 0 {
		wish.RatesMbps = []float64{options.RateMbps}
	}
	s, err := openSounder(ctx, path, wish, options.Notify)
	if err != nil {
		return nil, err
	}
	defer s.fleet.Close()
	return check.Run(ctx, s.fleet, s.bed, s.settings[0], s.notify)
}

// sounder is what a check and a survey start from.
type sounder struct {
	bed      *testbed.Testbed
	fleet    *fleet.Fleet
	settings []drivers.Settings
	notify   func(string)
}

func openSounder(ctx context.Context, path string, wish turns.Wish, notify func(string)) (*sounder, error) {
	bed, err := testbed.Read(path)
	if err == nil && len(bed.Nodes) == 0 {
		err = fmt.Errorf("%s lists no nodes; add them with \"overhear init NAME=ADDRESS...\"", path)
	}
	if err == nil {
		_, err = pki.ControllerConfig(bed.Certificates, bed.Nodes[0].Name)
	}
	if err != nil {
		return nil, &experiments.InputError{Err: err}
	}
	s := &sounder{bed: bed, fleet: fleet.New(bed), notify: notify}
	if notify == nil {
		s.notify = func(string) {}
	}
	if s.settings, err = turns.Settings(ctx, s.fleet, bed, wish); err != nil {
		s.fleet.Close()
		return nil, &experiments.InputError{Err: err}
	}
	if expires, err := pki.ControllerExpiry(bed.Certificates); err == nil {
		if warning := pki.ExpiryWarning(expires, time.Now()); warning != "" {
			s.notify("warning: the controller: " + warning)
		}
	}
	return s, nil
}
