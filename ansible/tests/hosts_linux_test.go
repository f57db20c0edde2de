package tests

import (
	"context"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/internal/pki"
	"github.com/overhear-testbed/overhear/mesh"
)

const links = "from,to,p\npi-01,pi-02,0.9\npi-02,pi-01,0.9\n"

// hostNumbers are the last bytes of the addresses in inventory.yml.
var hostNumbers = map[string]int{"pi-01": 1, "pi-02": 2, "server": 9}

// architectures are those of the hosts' systems. One is 32-bit, on this machine's 64-bit kernel.
var architectures = map[string]string{"pi-01": "amd64", "pi-02": "i386", "server": "amd64"}

// password is what sudo asks of the user pi.
const password = "for the test only"

// debianTrees returns each host's. Making them, the first time, needs the network.
func debianTrees(t *testing.T) map[string]string {
	trees := map[string]string{}
	for host, architecture := range architectures {
		lines := strings.Split(run(t, "./debian-tree", architecture), "\n")
		trees[host] = lines[len(lines)-1]
	}
	return trees
}

// site is the hosts, and the folder from which Ansible works on them.
type site struct{ folder string }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func run(t *testing.T, words ...string) string {
	t.Helper()
	output, err := exec.Command(words[0], words[1:]...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", words, err, output)
	}
	return strings.TrimSpace(string(output))
}

func expect(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(text) {
			t.Errorf("%q is not in:\n%s", pattern, text)
		}
	}
}

// bootSite needs mount and network namespaces of its own.
func bootSite(t *testing.T, folder string, trees map[string]string) site {
	s, cgroup := site{folder}, filepath.Join("/sys/fs/cgroup", filepath.Base(folder))
	t.Setenv("HOME", folder)
	t.Setenv("ANSIBLE_HOME", filepath.Join(folder, "ansible"))
	t.Setenv("ANSIBLE_SSH_ARGS", strings.Join(s.sshOptions(), " "))
	run(t, "sh", "-ec", `mount -t tmpfs tmpfs /run; mount -t cgroup2 cgroup2 /sys/fs/cgroup; mkdir "$1" "$0/air"
		ip link set lo up; ip link add br0 up type bridge; ip address add 192.0.2.254/24 dev br0
		ssh-keygen -q -t ed25519 -N '' -f "$0/key"; cp inventory.yml "$0"`, folder, cgroup)
	t.Cleanup(func() {
		var groups []string
		_ = filepath.WalkDir(cgroup, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() {
				groups = append(groups, path)
			}
			return err
		})
		for _, group := range slices.Backward(groups) {
			check(t, os.Remove(group))
		}
	})
	for name, number := range hostNumbers {
		console, err := os.Create(filepath.Join(folder, name+".log"))
		check(t, err)
		host := exec.CommandContext(t.Context(), "./boot-host", name, fmt.Sprint(number), trees[name], folder, password)
		host.Stdout, host.Stderr, host.WaitDelay = console, console, time.Minute
		host.Cancel = func() error { return host.Process.Signal(syscall.SIGTERM) }
		check(t, host.Start())
		t.Cleanup(func() { _, _ = host.Wait(), console.Close() })
	}
	run(t, "ansible-galaxy", "collection", "install", "--offline", "..")
	for name := range hostNumbers {
		for deadline := time.Now().Add(time.Minute); s.ssh(name, "true").Run() != nil; time.Sleep(200 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("%s did not boot:\n%s", name, run(t, "tail", "-n", "30", filepath.Join(folder, name+".log")))
			}
		}
	}
	s.serveAir(t)
	return s
}

func (s site) sshOptions() []string {
	return []string{
		"-F", "/dev/null", "-i", filepath.Join(s.folder, "key"), "-o", "UserKnownHostsFile=/run/known_hosts", "-o", "StrictHostKeyChecking=accept-new",
		"-o", "LogLevel=error", "-o", "ControlMaster=auto", "-o", "ControlPersist=10m", "-o", "ControlPath=/run/ssh-%r-%h",
	}
}

func (s site) ssh(host, script string) *exec.Cmd {
	command := exec.Command("ssh", append(s.sshOptions(), fmt.Sprint("root@192.0.2.", hostNumbers[host]), "sh -es")...)
	command.Stdin = strings.NewReader(script)
	return command
}

// on runs a script as root on a host.
func (s site) on(t *testing.T, host, script string) string {
	t.Helper()
	output, err := s.ssh(host, script).CombinedOutput()
	if err != nil {
		t.Fatalf("on %s, %s: %v\n%s", host, script, err, output)
	}
	return strings.TrimSpace(string(output))
}

// play returns what a playbook printed, which must end as the caller expects.
func (s site) play(t *testing.T, succeeds bool, playbook string, flags ...string) string {
	t.Helper()
	command := exec.Command("ansible-playbook", append([]string{"-K", "-i", "inventory.yml", "overhear.testbed." + playbook}, flags...)...)
	// In a session with no terminal, -K reads the input.
	command.Dir, command.Stdin, command.SysProcAttr = s.folder, strings.NewReader(password+"\n"), &syscall.SysProcAttr{Setsid: true}
	output, err := command.CombinedOutput()
	if (err == nil) != succeeds {
		t.Fatalf("%s %s: %v\n%s", playbook, flags, err, output)
	}
	if warning := regexp.MustCompile(`.*(DEPRECATION WARNING|reserved name).*`).Find(output); warning != nil {
		t.Errorf("%s %s: %s", playbook, flags, warning)
	}
	return string(output)
}

// serveAir is the lab's medium, which waits for the controller to make its certificate.
func (s site) serveAir(t *testing.T) {
	table, _, err := mesh.Read("links", strings.NewReader(links))
	check(t, err)
	medium, err := air.New(table)
	check(t, err)
	socket := filepath.Join(s.folder, "air", "socket")
	radios, err := net.ListenUnix("unix", &net.UnixAddr{Name: socket})
	check(t, err)
	check(t, os.Chmod(socket, 0o666))
	control, err := net.Listen("tcp", "192.0.2.254:7450")
	check(t, err)
	var servers sync.WaitGroup
	t.Cleanup(medium.Close)
	t.Cleanup(servers.Wait)
	serve := func(server func(context.Context) error) {
		servers.Go(func() {
			if err := server(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	serve(func(ctx context.Context) error { return medium.ServeSockets(ctx, radios) })
	serve(func(ctx context.Context) error {
		credentials := pki.AgentFile(filepath.Join(s.folder, "server/root/var/lib/overhear-controller/certificates"), pki.MediumName)
		for ; ctx.Err() == nil; time.Sleep(200 * time.Millisecond) {
			if config, _, err := pki.AgentConfig(credentials); err == nil {
				return medium.ServeControl(ctx, control, config, slog.New(slog.DiscardHandler))
			}
		}
		return control.Close()
	})
}
