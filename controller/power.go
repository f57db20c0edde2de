package controller

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/api"
)

// PowerAction is what [Testbed.Power] does.
type PowerAction string

// The actions.
const (
	PowerOn    PowerAction = "on"
	PowerOff   PowerAction = "off"
	PowerCycle PowerAction = "cycle"
)

// commandTimeout bounds a program that switches power.
const commandTimeout = 30 * time.Second

// Power switches a node's supply as the testbed file says. Unless forced, it
// does not cut the power of a node that somebody is using.
func (t *Testbed) Power(ctx context.Context, node string, action PowerAction, force bool) error {
	described, err := t.file.Lookup(node)
	switch {
	case action != PowerOn && action != PowerOff && action != PowerCycle:
		err = fmt.Errorf("unknown action %q; use on, off or cycle", action)
	case err == nil && described.Power == nil:
		err = fmt.Errorf("%s does not say how to switch %q; give that node a power key (docs/power.md)", t.file.Path, node)
	}
	if err != nil {
		return &experiments.InputError{Err: err}
	}
	if action != PowerOn && !force {
		if err := t.fleet.CheckFree(ctx, described.Name); err != nil {
			return err
		}
	}
	if err := t.switchPower(ctx, described.Power, action); err != nil {
		return fmt.Errorf("switching the power of %s: %w", described.Name, err)
	}
	return nil
}

func (t *Testbed) switchPower(ctx context.Context, s *testbed.Switch, action PowerAction) error {
	if s.Relay != "" {
		request := api.RelayRequest{Line: s.Relay, On: action == PowerOn}
		if action == PowerCycle {
			request.Cycle = t.file.Cycling.Off()
		}
		return t.fleet.Relay(ctx, s.Host, request)
	}
	switch action {
	case PowerOn:
		return t.runCommand(ctx, s.OnCommand)
	case PowerOff:
		return t.runCommand(ctx, s.OffCommand)
	}
	err := t.runCommand(ctx, s.OffCommand)
	if err == nil {
		_ = fleet.Sleep(ctx, t.file.Cycling.Off())
	}
	// Whatever went wrong, a cycle must not leave the node off.
	return errors.Join(err, t.runCommand(context.WithoutCancel(ctx), s.OnCommand))
}

func (t *Testbed) runCommand(ctx context.Context, words []string) error {
	const mostBytes = 400
	ctx, cancel := context.WithTimeoutCause(ctx, commandTimeout, fmt.Errorf("it did not end within %v", commandTimeout))
	defer cancel()
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	command.Dir, command.WaitDelay = filepath.Dir(t.file.Path), time.Second
	output, err := command.CombinedOutput()
	if err == nil {
		return nil
	} else if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	// The arguments may hold a password, and this text goes into results.
	if said := strings.TrimSpace(string(output[max(len(output)-mostBytes, 0):])); said != "" {
		return fmt.Errorf("%s: %w: %s", words[0], err, said)
	}
	return fmt.Errorf("%s: %w", words[0], err)
}
