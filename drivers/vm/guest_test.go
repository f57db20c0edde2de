package vm_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/drivers/vm/vmtest"
)

func TestGuest(t *testing.T) {
	began := time.Now()
	guest := vmtest.Boot(t, vm.Config{
		Radios:  3,
		Country: "DE",
		Files:   map[string][]byte{"/etc/deep/greeting": []byte("hello")},
		Script:  "nc -ll -p 7000 -e cat /etc/deep/greeting",
		Ports:   []int{7000},
	})
	run := func(t *testing.T, script string) string {
		t.Helper()
		output, err := guest.Exec(t.Context(), script)
		if err != nil {
			t.Errorf("%s: %v\n%s", script, err, output)
		}
		return output
	}
	t.Logf("booted in %v: %s", time.Since(began), run(t, "uname -r; nproc; cat /sys/devices/system/clocksource/*/current_clocksource"))

	t.Run("has its radios and country", func(t *testing.T) {
		if got := run(t, "ls /sys/class/ieee80211"); got != "phy0\nphy1\nphy2\n" {
			t.Errorf("radios: %q", got)
		}
		if got := run(t, "iw reg get"); !strings.Contains(got, "country DE") {
			t.Errorf("domain: %s", got)
		}
	})
	t.Run("shows Ansible which radios are in use", func(t *testing.T) { testDiscovery(t, guest) })
	t.Run("knows the time", func(t *testing.T) {
		before := time.Now().Unix()
		seconds, err := strconv.ParseInt(strings.TrimSpace(run(t, "date +%s")), 10, 64)
		if after := time.Now().Unix(); err != nil || seconds < before-2 || seconds > after+2 {
			t.Errorf("the guest says %d (%v), between %d and %d", seconds, err, before, after)
		}
	})
	t.Run("serves its ports on loopback", func(t *testing.T) {
		run(t, "until netstat -ltn | grep -q :7000; do usleep 10000; done")
		conn, err := net.Dial("tcp", guest.Address(7000))
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = conn.Close() }()
		if got, err := io.ReadAll(conn); string(got) != "hello" || !strings.HasPrefix(guest.Address(7000), "127.0.0.1:") {
			t.Errorf("%s said %q, %v", guest.Address(7000), got, err)
		}
	})
	t.Run("cannot reach the host", func(t *testing.T) { testIsolation(t, guest) })
	t.Run("gives each script its own output and status", func(t *testing.T) {
		var scripts sync.WaitGroup
		for i := 1; i <= 4; i++ {
			scripts.Go(func() {
				output, err := guest.Exec(t.Context(), fmt.Sprintf("yes %d | head -n 50000\necho \"it's over\" >&2; exit %[1]d", i))
				if want := strings.Repeat(fmt.Sprintln(i), 50000) + "it's over\n"; output != want || !errors.Is(err, vm.ExitError(i)) {
					t.Errorf("script %d: %d bytes, %v", i, len(output), err)
				}
			})
		}
		scripts.Wait()
	})
	t.Run("is not held up by a script that hangs", func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if _, err := guest.Exec(ctx, "sleep 1000"); !errors.Is(err, context.DeadlineExceeded) {
			t.Error(err)
		}
		run(t, "sleep 1000 &")
	})
	t.Run("tells when it has stopped", func(t *testing.T) {
		if _, err := guest.Exec(t.Context(), "poweroff -f"); err == nil {
			t.Error("a guest that is off has replied")
		}
		<-guest.Done()
	})
}

// testDiscovery is here because this guest has a real kernel's radios, and Ansible's test hosts have none.
func testDiscovery(t *testing.T, guest *vm.Guest) {
	script, err := os.ReadFile("../../ansible/roles/agent/files/adapters.sh")
	if err != nil {
		t.Fatal(err)
	}
	found, err := guest.Exec(t.Context(), "ip address add 192.0.2.1/24 dev wlan1\n"+string(script))
	for i, inUse := range []bool{false, true, false} {
		want := fmt.Sprintf(`{"mac": "02:00:00:00:0%d:00", "port": "hwsim%[1]d", "driver": "mac80211_hwsim", "interface": "wlan%[1]d", "monitor": true, "in_use": %t}`, i, inUse)
		if err != nil || !strings.Contains(found, want) {
			t.Errorf("%s is not in %s (%v)", want, found, err)
		}
	}
}

func testIsolation(t *testing.T, guest *vm.Guest) {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			fmt.Fprintln(conn, "reached")
			_ = conn.Close()
		}
	}()
	// Unrestricted, QEMU would pass 10.0.2.2 on to the host's loopback.
	output, err := guest.Exec(t.Context(), fmt.Sprint("nc -w 1 10.0.2.2 ", listener.Addr().(*net.TCPAddr).Port))
	if err == nil || strings.Contains(output, "reached") {
		t.Errorf("%q, %v", output, err)
	}
}

func TestTheChosenKernelBoots(t *testing.T) {
	vmtest.EachKernel(t, func(t *testing.T, kernel string) {
		if !vmtest.Inside(t, vm.Config{Kernel: kernel, Modules: map[string]string{"vhci-hcd": "", "mt76x2u": ""}}) {
			return
		}
		if got := vmtest.Shell(t, "uname -r; ls -d /sys/bus/usb/drivers/mt76x2u /sys/devices/platform/vhci_hcd.0"); !strings.HasPrefix(got, kernel+".") {
			t.Error(got)
		}
	})
}

func TestBootRefusesBadConfigs(t *testing.T) {
	for want, c := range map[string]vm.Config{
		"at most 100 radios":  {Radios: 101},
		"two capital letters": {Country: "de x=1"},
		"a series of Linux":   {Kernel: "6.12.9"},
		"amd64 or arm64":      {Arch: "mips"},
		"not a TCP port":      {Ports: []int{0}},
	} {
		if _, err := vm.Boot(t.Context(), c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v", c, err)
		}
	}
}
