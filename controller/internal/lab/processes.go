package lab

import (
	"bufio"
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/internal/pki"
)

const (
	anyLoopbackPort = "127.0.0.1:0"
	// restartPause is how long a dead agent stays dead, as under a service manager.
	restartPause = time.Second
)

func (l *Lab) socket() string { return filepath.Join(l.folder, "air") }

func (l *Lab) startProcesses(ctx context.Context) error {
	if err := l.startMedium(ctx); err != nil {
		return err
	}
	for i, name := range l.Table.Nodes() {
		a := &agentProcess{lab: l, node: name, state: filepath.Join(l.folder, strconv.Itoa(i)), address: anyLoopbackPort}
		if err := a.start(ctx); err != nil {
			return err
		}
		l.testbed.Nodes = append(l.testbed.Nodes, testbed.Node{Name: name, Address: a.address})
		l.group.Go(func() error { return a.supervise(ctx) })
	}
	return nil
}

func (l *Lab) startMedium(ctx context.Context) error {
	config, _, err := pki.AgentConfig(l.credentials(pki.MediumName))
	if err != nil {
		return err
	}
	adapter, err := air.FindAdapter(l.Adapter)
	if err != nil {
		return err
	}
	channel, err := air.New(l.Table)
	if err != nil {
		return err
	}
	channel.Adapter = adapter
	l.group.Go(func() error {
		<-ctx.Done()
		channel.Close()
		return nil
	})
	radios, err := net.ListenUnix("unix", &net.UnixAddr{Name: l.socket()})
	if err != nil {
		return fmt.Errorf("%w; if the path is too long, set TMPDIR=/tmp", err)
	}
	l.group.Go(func() error { return channel.ServeSockets(ctx, radios) })
	control, err := net.Listen("tcp", anyLoopbackPort)
	if err != nil {
		return err
	}
	l.testbed.Medium = control.Addr().String()
	l.group.Go(func() error { return channel.ServeControl(ctx, control, config, slog.New(slog.DiscardHandler)) })
	return nil
}

type agentProcess struct {
	lab                  *Lab
	node, state, address string
	command              *exec.Cmd
}

func (a *agentProcess) logPath() string { return a.state + ".log" }

// start returns once the agent listens. It stops when its standard input closes.
func (a *agentProcess) start(ctx context.Context) error {
	log, err := os.Create(a.logPath())
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }() // the agent has its own copy
	a.command = exec.CommandContext(ctx, a.lab.Agent,
		"--lab", a.lab.socket(), "--lab-adapter="+a.lab.Adapter, "--listen", a.address, "--state", a.state, "--credentials", a.lab.credentials(a.node))
	if prefix := a.lab.NamespacePrefix; prefix != "" {
		a.command.Args = append(a.command.Args, "--tunnel-netns="+prefix+a.node)
	}
	if a.lab.Programs != "" {
		a.command.Args = append(a.command.Args, "--programs="+a.lab.Programs)
	}
	// Many agents share few cores, and idle threads would spin on them.
	a.command.Env = append([]string{"GOMAXPROCS=1"}, os.Environ()...)
	a.command.Stderr, a.command.WaitDelay = log, time.Second
	lifeline, err := a.command.StdinPipe()
	if err != nil {
		return err
	}
	a.command.Cancel = lifeline.Close
	announcement, err := a.command.StdoutPipe()
	if err != nil {
		return err
	}
	if err := a.command.Start(); err != nil {
		return err
	}
	address, err := bufio.NewReader(announcement).ReadString('\n')
	if err != nil {
		return fmt.Errorf("the agent of %s did not start: %s", a.node, a.await())
	}
	a.address = strings.TrimSpace(address)
	a.lab.Notify(fmt.Sprintf("%s is process %d on %s", a.node, a.command.Process.Pid, a.address))
	return nil
}

// await says how the agent ended, with the end of its log if it had something to say.
func (a *agentProcess) await() string {
	const mostBytes = 600
	_ = a.command.Wait() // the state says more
	log, _ := os.ReadFile(a.logPath())
	if a.command.ProcessState.ExitCode() <= 0 {
		return a.command.ProcessState.String()
	}
	return fmt.Sprintf("%v: %s", a.command.ProcessState, strings.TrimSpace(string(log[max(len(log)-mostBytes, 0):])))
}

func (a *agentProcess) supervise(ctx context.Context) error {
	for {
		ending := a.await()
		// Ctrl-C reaches agents and lab alike, in any order.
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(restartPause):
		}
		a.lab.Notify(fmt.Sprintf("the agent of %s ended (%s), and is started again", a.node, ending))
		if err := a.start(ctx); err != nil {
			return err
		}
	}
}
