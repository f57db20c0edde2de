package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	searchPath = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
	// grace is how long a program has after SIGTERM to print its figures.
	grace = 5 * time.Second
)

// networkRights hold only for the sandbox's own network.
var networkRights = []uintptr{unix.CAP_NET_ADMIN, unix.CAP_NET_RAW, unix.CAP_NET_BIND_SERVICE}

// Program is what a sandbox runs.
type Program struct {
	Words, Environment []string
	// Version is a command that prints it, or is empty.
	Version []string
	// A Daemon gets the network rights, and must not end before it is told to.
	Daemon bool
	Confinement
}

// The operations on a sandbox's program, in their order.
const (
	// Install confines the sandbox, finds the program and returns its version. Afterwards nothing can be set in /proc.
	Install Op[Program, string] = "install"
	Launch  Op[struct{}, bool]  = "launch"
	// Listens reports whether the program has opened a TCP or UDP socket.
	Listens Op[struct{}, bool] = "listens"
	// Stop returns when it has ended, or has had its time.
	Stop Op[struct{}, bool] = "stop"
)

type process struct {
	Program
	command  *exec.Cmd
	stopping atomic.Bool
	ended    chan struct{}
}

func handleProgram() {
	var p process
	Install.Handle(p.install)
	Launch.Handle(p.launch)
	Listens.Handle(listens)
	Stop.Handle(p.stop)
}

func (p *process) install(program Program) (version string, _ []*os.File, err error) {
	p.Program = program
	// Rights that are not ambient end at exec.
	err = cmp.Or(p.confine(), unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0), unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
	if err != nil {
		return "", nil, fmt.Errorf("confining it: %w; this needs Linux 5.12, and overhear_baselines: true in the inventory", err)
	}
	if _, err := exec.LookPath(p.Words[0]); err != nil {
		return "", nil, fmt.Errorf("%q cannot be run (%w); install it, as overhear_baselines and overhear_program_packages do. A lab has its computer's programs", p.Words[0], errors.Unwrap(err))
	}
	if len(p.Version) == 0 {
		return "", nil, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*grace)
	defer cancel()
	// Some programs print their version and fail.
	output, _ := p.prepare(ctx, p.Version).CombinedOutput()
	version, _, _ = strings.Cut(strings.TrimSpace(string(output)), "\n")
	return fmt.Sprintf("%.200s", version), nil, nil
}

func (p *process) prepare(ctx context.Context, words []string) *exec.Cmd {
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	command.Dir, command.WaitDelay = scratch, time.Second
	command.Env = append([]string{"PATH=" + searchPath, "HOME=" + scratch, "LANG=C.UTF-8"}, p.Environment...)
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if p.Daemon {
		command.SysProcAttr.AmbientCaps = networkRights
	}
	if ids, _ := os.ReadFile("/proc/self/uid_map"); strings.Count(string(ids), "\n") > 1 {
		command.SysProcAttr.Credential = &syscall.Credential{Uid: programID, Gid: programID}
	}
	return command
}

func (p *process) launch(struct{}) (bool, []*os.File, error) {
	p.command, p.ended = p.prepare(context.Background(), p.Words), make(chan struct{})
	p.command.Stdout, p.command.Stderr = os.Stdout, os.Stderr
	if err := p.command.Start(); err != nil {
		p.command = nil
		return false, nil, err
	}
	go func() {
		defer close(p.ended)
		switch err := p.command.Wait(); {
		case p.stopping.Load():
		case err != nil:
			quit(err)
		case p.Daemon:
			quit("it ended by itself, but a daemon must stay in the foreground")
		}
	}()
	return true, nil, nil
}

func listens(struct{}) (bool, []*os.File, error) {
	for _, table := range []string{"tcp", "tcp6", "udp", "udp6"} {
		if rows, _ := os.ReadFile("/proc/self/net/" + table); strings.Count(string(rows), "\n") > 1 {
			return true, nil, nil
		}
	}
	return false, nil, nil
}

func (p *process) stop(struct{}) (bool, []*os.File, error) {
	if p.stopping.Store(true); p.command == nil {
		return true, nil, nil
	}
	_ = unix.Kill(-p.command.Process.Pid, unix.SIGTERM) // it may have ended
	select {
	case <-p.ended:
		return true, nil, nil
	case <-time.After(grace):
		return false, nil, nil
	}
}
