package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/drivers/air/mt7612u"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/internal/pki"
)

const (
	// mediumPort is the medium's in the guest. The agents have those after it.
	mediumPort = 7000
	// MockReport is where, inside the guest, the medium tells the state of its mock adapters.
	MockReport = "127.0.0.1:6999"
)

// guestConfig names files by number, so that no node's name reaches the shell.
func (l *Lab) guestConfig() (vm.Config, error) {
	table, err := l.Table.MarshalJSON()
	if err != nil {
		return vm.Config{}, err
	}
	// Any domain that allows 5 GHz would do: nothing is radiated.
	config := vm.Config{Kernel: l.Kernel, Country: "US", Programs: []string{l.Agent}, Files: map[string][]byte{"/lab/links.json": table}, Console: &console{notify: l.Notify}}
	roles := l.addRadios(&config)
	if err := l.addPrograms(&config); err != nil {
		return vm.Config{}, err
	}
	// With a monitor up, the kernel logs an error for each frame that it forwards, and a serial console is slow.
	config.Script = fmt.Sprintf(`dmesg -n 3
keep() {
	name=$1; shift
	while :; do
		GOMAXPROCS=1 '/bin/%s' --credentials /lab/$name.pem --state /lab/$name "$@" 2>/lab/$name.log &
		echo $! >/lab/$name.pid
		wait $! 2>/dev/null
		echo "part $name of the lab ended with status $?, and is started again: $(tail -n 1 /lab/$name.log)"
		sleep 1
	done
}
`, strings.ReplaceAll(filepath.Base(l.Agent), "'", `'\''`))
	for i, name := range append([]string{pki.MediumName}, l.Table.Nodes()...) {
		if config.Files[fmt.Sprintf("/lab/%d.pem", i)], err = os.ReadFile(l.credentials(name)); err != nil {
			return vm.Config{}, err
		}
		config.Script += fmt.Sprintf("keep %d --listen :%d %s &\n", i, mediumPort+i, roles[i])
		config.Ports = append(config.Ports, mediumPort+i)
	}
	return config, nil
}

// addRadios gives the guest a radio for each node, and returns the flags of the medium and of each agent.
func (l *Lab) addRadios(config *vm.Config) (roles []string) {
	// Half of the memory is the disk, which "overhear check" wants room on.
	roles, config.SpareMB = []string{"--guest-medium /lab/links.json"}, 256
	if l.Adapter == "" {
		config.Radios, config.Modules = l.Table.Len(), map[string]string{"batman-adv": ""}
		for node := range l.Table.Len() {
			roles = append(roles, fmt.Sprint("--radio phy", node))
		}
		return roles
	}
	config.Modules, config.SpareMB = mt7612u.Modules(), config.SpareMB+48*l.Table.Len()
	maps.Copy(config.Files, mt7612u.Firmware())
	roles[0] += fmt.Sprintf(" --mock-queue %d --mock-report %s", mt7612u.DefaultDepth, MockReport)
	// A medium that is started again plugs in new radios, which keep only their addresses.
	for node := range l.Table.Len() {
		roles = append(roles, fmt.Sprint("--radio ", mt7612u.Address(node)))
	}
	return roles
}

// addPrograms gives the guest this computer's installed programs, and a copy of the folder of manifests.
func (l *Lab) addPrograms(config *vm.Config) error {
	const mostBytes = 64 << 20
	config.HostPrograms, config.Modules["tun"] = true, ""
	config.SpareMB += 24 * l.Table.Len()
	if l.Programs == "" {
		return nil
	}
	folder, total := os.DirFS(l.Programs), int64(0)
	return fs.WalkDir(folder, ".", func(name string, _ fs.DirEntry, err error) error {
		info, statErr := fs.Stat(folder, name)
		if err = cmp.Or(err, statErr); err != nil || !info.Mode().IsRegular() {
			return err
		}
		if total += info.Size(); total > mostBytes {
			return fmt.Errorf("%s has over %d MB, which is the most for a virtual machine; install large programs under /usr", l.Programs, mostBytes>>20)
		}
		config.Files["/etc/overhear/programs/"+name], err = fs.ReadFile(folder, name)
		return err
	})
}

func (l *Lab) startGuest(ctx context.Context) error {
	config, err := l.guestConfig()
	if err != nil {
		return err
	}
	if l.BeforeBoot != nil {
		l.BeforeBoot(&config)
	}
	l.Notify("starting a virtual machine")
	guest, err := vm.Boot(ctx, config)
	if err != nil {
		return err
	}
	l.group.Go(func() error {
		select {
		case <-ctx.Done():
			return guest.Close()
		case <-guest.Done():
			return errors.Join(errors.New("the virtual machine has stopped"), guest.Close())
		}
	})
	if l.OnGuest != nil {
		l.OnGuest(guest)
	}
	l.testbed.Medium = guest.Address(mediumPort)
	for i, name := range l.Table.Nodes() {
		l.testbed.Nodes = append(l.testbed.Nodes, testbed.Node{Name: name, Address: guest.Address(mediumPort + 1 + i)})
	}
	return nil
}

// console passes on what the guest prints, which a serial port delivers in pieces.
type console struct {
	notify func(string)
	mu     sync.Mutex
	line   []byte
}

func (c *console) Write(text []byte) (int, error) {
	const longestLine = 1000
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, b := range text {
		if c.line = append(c.line, b); b == '\n' || len(c.line) == longestLine {
			if line := strings.TrimSpace(string(c.line)); line != "" {
				c.notify(line)
			}
			c.line = c.line[:0]
		}
	}
	return len(text), nil
}
