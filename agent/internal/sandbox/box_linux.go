package sandbox

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// processName is how the copy knows what it is.
	processName = "overhear-sandbox"
	// Inside, nobody is root, so a program gains no rights by starting another.
	keeperID, programID = 1, 2
	// nobodyID is who a program is outside, if the agent is root.
	nobodyID = 65534

	callTimeout = time.Minute
)

// Box is the outside of a sandbox. Its methods may be called side by side.
type Box struct {
	command *exec.Cmd
	calling sync.Mutex
	conn    conn
	closing atomic.Bool
	ended   chan struct{}

	log, stdout *tail
}

// Start makes a sandbox. If it ends before Close, as it does when its program fails, onEnd gets the program's last output.
func Start(onEnd func(lastOutput string)) (*Box, error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socketpair", err)
	}
	theirs := os.NewFile(uintptr(pair[1]), "sandbox")
	defer func() { _ = theirs.Close() }() // the copy has its own
	b := &Box{ended: make(chan struct{}), log: &tail{limit: logBytes}}
	if b.conn, err = newConn(os.NewFile(uintptr(pair[0]), "sandbox")); err != nil {
		return nil, err
	}
	b.stdout = &tail{limit: stdoutBytes, also: b.log}
	b.command = &exec.Cmd{
		Path: "/proc/self/exe", Args: []string{processName}, Env: []string{"GOMAXPROCS=1", "PATH=" + searchPath}, Dir: "/",
		Stdout: b.stdout, Stderr: b.log, ExtraFiles: []*os.File{theirs}, SysProcAttr: namespaces(),
	}
	if err := b.command.Start(); err != nil {
		return nil, errors.Join(fmt.Errorf("it cannot make namespaces (%w); set overhear_baselines: true in the inventory and run the playbook again, "+
			"or allow unprivileged user namespaces (docs/programs.md)", err), b.conn.Close())
	}
	go func() {
		defer close(b.ended)
		_ = b.command.Wait() // it has printed why
		if !b.closing.Load() {
			onEnd(b.log.lastLines())
		}
	}()
	return b, nil
}

func namespaces() *syscall.SysProcAttr {
	isRoot := os.Geteuid() == 0
	ids := func(own int) []syscall.SysProcIDMap {
		mapped := []syscall.SysProcIDMap{{ContainerID: keeperID, HostID: own, Size: 1}}
		if isRoot {
			mapped = append(mapped, syscall.SysProcIDMap{ContainerID: programID, HostID: nobodyID, Size: 1})
		}
		return mapped
	}
	return &syscall.SysProcAttr{
		Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNET | unix.CLONE_NEWNS | unix.CLONE_NEWPID | unix.CLONE_NEWIPC,
		UidMappings: ids(os.Geteuid()), GidMappings: ids(os.Getegid()), GidMappingsEnableSetgroups: isRoot,
		AmbientCaps: append([]uintptr{unix.CAP_SYS_ADMIN, unix.CAP_SETUID, unix.CAP_SETGID, unix.CAP_KILL}, networkRights...),
		Setsid:      true,
	}
}

// PID is that of its first process, by which its network namespace can be named.
func (b *Box) PID() int { return b.command.Process.Pid }

// Close kills all inside, and waits for that. It may be called again.
func (b *Box) Close() {
	b.closing.Store(true)
	_, _ = b.command.Process.Kill(), b.conn.Close() // either may be done already
	<-b.ended
}

// Output returns the end of all that the program printed, and of its standard output alone. It is whole after Close.
func (b *Box) Output() (log string, stdout []byte) { return b.log.text(), b.stdout.bytes() }

// Op is something that the outside can ask of the inside.
type Op[Request, Reply any] string

// Call also returns the files that the inside has handed over.
func (op Op[Request, Reply]) Call(b *Box, request Request) (reply Reply, files []*os.File, err error) {
	b.calling.Lock()
	defer b.calling.Unlock()
	body, err := json.Marshal(request)
	if err != nil {
		return reply, nil, err
	}
	var answer message
	if err = errors.Join(b.conn.SetDeadline(time.Now().Add(callTimeout)), b.conn.send(message{Op: string(op), Body: body}, nil)); err == nil {
		answer, files, err = b.conn.receive()
	}
	switch {
	case err != nil:
		_ = b.command.Process.Kill() // a late answer would pass for the next
		<-b.ended
		return reply, nil, fmt.Errorf("its sandbox has ended, with %s", b.log.lastLines())
	case answer.Error != "":
		return reply, nil, errors.New(answer.Error)
	}
	return reply, files, json.Unmarshal(answer.Body, &reply)
}

type message struct {
	Op, Error string
	Body      json.RawMessage
}

// conn carries one message in each packet, and files beside it.
type conn struct {
	*net.UnixConn
	received []byte
}

func newConn(file *os.File) (conn, error) {
	const longestMessage = 128 << 10
	socket, err := net.FileConn(file)
	if err = errors.Join(err, file.Close()); err != nil {
		return conn{}, err
	}
	return conn{socket.(*net.UnixConn), make([]byte, longestMessage)}, nil
}

// send closes the files.
func (c conn) send(m message, files []*os.File) error {
	var descriptors []int
	for _, file := range files {
		descriptors = append(descriptors, int(file.Fd()))
	}
	text, err := json.Marshal(m)
	if err == nil {
		_, _, err = c.WriteMsgUnix(text, unix.UnixRights(descriptors...), nil)
	}
	for _, file := range files {
		err = errors.Join(err, file.Close())
	}
	return err
}

func (c conn) receive() (m message, files []*os.File, err error) {
	const mostFiles = 4
	rights := make([]byte, unix.CmsgSpace(4*mostFiles))
	size, rightsSize, _, _, err := c.ReadMsgUnix(c.received, rights)
	if err != nil {
		return m, nil, err
	}
	controls, _ := unix.ParseSocketControlMessage(rights[:rightsSize]) // the kernel wrote them
	for _, control := range controls {
		descriptors, _ := unix.ParseUnixRights(&control)
		for _, descriptor := range descriptors {
			err = errors.Join(err, unix.SetNonblock(descriptor, true))
			files = append(files, os.NewFile(uintptr(descriptor), processName))
		}
	}
	return m, files, errors.Join(err, json.Unmarshal(c.received[:size], &m))
}
