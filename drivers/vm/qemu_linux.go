package vm

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func boot(ctx context.Context, c *Config) (g *Guest, err error) {
	k, err := findKernel(ctx, c.target(), c.Console)
	if err != nil {
		return nil, err
	}
	files, err := guestTree(ctx, k, c)
	if err != nil {
		return nil, err
	}
	initramfs, err := files.initramfs()
	if err != nil {
		return nil, err
	}
	defer func() { _ = initramfs.Close() }()
	m := machine{config: c, image: k.image, initramfs: initramfs, memoryMB: 512 + 48*c.Radios + c.SpareMB}
	for _, contents := range files {
		m.memoryMB += 3 * len(contents) >> 20
	}
	emulated := emulation(c.target().architecture())
	if c.target().foreign() || !kvmMayWork() {
		return m.start(ctx, emulated)
	}
	if g, err = m.start(ctx, kvm); err == nil || ctx.Err() != nil {
		return g, err
	}
	fmt.Fprintln(c.Console, "The guest did not boot under KVM; emulating its processor instead")
	if g, err = m.start(ctx, emulated); err == nil {
		noteKVMFailed()
	}
	return g, err
}

// machine is all that QEMU needs.
type machine struct {
	config    *Config
	image     string
	initramfs *os.File
	memoryMB  int
}

func (m *machine) command(a accelerator, addresses map[int]string, shellPort *os.File) *exec.Cmd {
	network := "user,id=net,restrict=on,ipv6=off"
	for port, address := range addresses {
		network += fmt.Sprintf(",hostfwd=tcp:%s-:%d", address, port)
	}
	arch := m.config.target().architecture()
	command := exec.Command(findProgram(arch.qemu), "-machine", arch.board,
		"-accel", a.name, "-cpu", a.model, "-smp", fmt.Sprint(a.cores), "-m", fmt.Sprint(m.memoryMB),
		"-nodefaults", "-no-user-config", "-no-reboot", "-display", "none", "-serial", "stdio",
		"-kernel", m.image, "-initrd", "/proc/self/fd/3",
		"-append", "console="+arch.console+" quiet panic=-1 no_timer_check cryptomgr.notests overhear.guest=1",
		"-netdev", network, "-device", "virtio-net-pci,netdev=net,romfile=",
		"-chardev", "socket,id=shell,fd=4", "-device", "virtio-serial-pci", "-device", "virtserialport,chardev=shell,name=shell")
	if m.config.sharesPrograms() {
		command.Args = append(command.Args, "-virtfs", "local,path=/usr,mount_tag=usr,security_model=none,readonly=on,multidevs=remap")
	}
	command.ExtraFiles = []*os.File{m.initramfs, shellPort}
	// In a group of its own, QEMU is spared the terminal's interrupt, and its owner can stop in order.
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	return command
}

func (m *machine) start(ctx context.Context, a accelerator) (*Guest, error) {
	addresses, err := freeAddresses(m.config.Ports)
	if err != nil {
		return nil, err
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, os.NewSyscallError("socketpair", err)
	}
	ours, theirs := os.NewFile(uintptr(pair[0]), "shell"), os.NewFile(uintptr(pair[1]), "shell")
	command := m.command(a, addresses, theirs)
	console := &console{to: m.config.Console}
	command.Stdout, command.Stderr = console, console
	g := &Guest{addresses: addresses, shell: newShell(ours), done: make(chan struct{}), kill: func() { _ = command.Process.Kill() }}

	started := make(chan error)
	go g.shell.listen()
	go func() {
		// The parent whose death kills QEMU is the thread that started it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := command.Start()
		_ = theirs.Close()
		started <- err
		if err == nil {
			_ = command.Wait()
		}
		<-g.shell.ended
		_ = ours.Close()
		close(g.done)
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	select {
	case <-g.shell.ready:
		return g, nil
	case <-ctx.Done():
		return nil, errors.Join(ctx.Err(), g.Close())
	case <-g.done:
		select {
		case <-g.shell.ready: // a short script has powered it off
			return g, nil
		default:
			err = errors.New("the guest stopped while booting")
		}
	case <-time.After(a.timeout):
		err = errors.Join(fmt.Errorf("the guest did not boot within %v", a.timeout), g.Close())
	}
	return nil, fmt.Errorf("%w; its last words:\n%s", err, console.tail)
}

// freeAddresses picks a port on the host's loopback for each of the guest's.
func freeAddresses(ports []int) (map[int]string, error) {
	addresses := map[int]string{}
	for _, port := range ports {
		listener, err := net.Listen("tcp4", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer func() { _ = listener.Close() }()
		addresses[port] = listener.Addr().String()
	}
	return addresses, nil
}

// console passes on what the serial line prints, and keeps the end of it.
type console struct {
	to   io.Writer
	tail string
}

func (c *console) Write(p []byte) (int, error) {
	const kept = 4000
	text := strings.ReplaceAll(string(p), "\r", "")
	c.tail += text
	c.tail = c.tail[max(len(c.tail)-kept, 0):]
	// A reader that has gone must not stall the guest.
	_, _ = io.WriteString(c.to, text)
	return len(p), nil
}
