// Package vmtest boots guests for tests. Only tests import it.
package vmtest

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/drivers/vm"
)

// setting must be 1 for tests to boot a guest, since the first boot may download a kernel.
const setting = "OVERHEAR_VM"

// Require skips the test, with the reason, unless it may and can boot a guest.
func Require(tb testing.TB) {
	tb.Helper()
	RequireFor(tb, vm.Config{})
}

// RequireFor is Require for a guest with the Config's kernel and architecture.
func RequireFor(tb testing.TB, c vm.Config) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("boots a virtual machine, which -short leaves out")
	}
	if os.Getenv(setting) != "1" {
		tb.Skipf("boots a virtual machine, and may download a kernel for it: set %s=1", setting)
	}
	if err := (&vm.Config{Kernel: c.Kernel, Arch: c.Arch}).Missing(); err != nil {
		tb.Skip(err)
	}
}

// Kernels are the series of Debian 12 and of Debian 13.
var Kernels = []string{"6.1", "6.12"}

// EachKernel runs a subtest for each of the Kernels, which may call Inside.
func EachKernel(t *testing.T, test func(t *testing.T, kernel string)) {
	for _, kernel := range Kernels {
		t.Run("Linux "+kernel, func(t *testing.T) { test(t, kernel) })
	}
}

// Build compiles for an architecture with "go build" or "go test -c" and the
// further arguments, and returns the path of the static program.
func Build(tb testing.TB, arch, name string, arguments ...string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	command := exec.CommandContext(tb.Context(), "go", slices.Insert(arguments, 1, "-o", path)...)
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "GOARCH="+arch, "GOARM=6") // as the armhf packages
	if output, err := command.CombinedOutput(); err != nil {
		tb.Fatalf("%s: %v\n%s", command, err, output)
	}
	return path
}

// Boot starts a guest that stops with the test. Unless the Config takes the
// console, a failed test shows it.
func Boot(tb testing.TB, c vm.Config) *vm.Guest {
	tb.Helper()
	RequireFor(tb, c)
	var console bytes.Buffer
	if c.Console == nil {
		c.Console = &console
	}
	guest, err := vm.Boot(tb.Context(), c)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := guest.Close(); err != nil {
			tb.Error(err)
		}
		if tb.Failed() && console.Len() > 0 {
			tb.Logf("the guest's console:\n%s", &console)
		}
	})
	return guest
}

// InGuest reports whether this process runs in a guest of package vm.
func InGuest() bool {
	arguments, _ := os.ReadFile("/proc/cmdline")
	return bytes.Contains(arguments, []byte("overhear.guest=1"))
}

// Inside moves a test into a guest. On the host it boots one, runs
// the same test there, takes over its verdict and returns false; the test must
// then return. In the guest it returns true.
func Inside(t *testing.T, c vm.Config) bool {
	t.Helper()
	if InGuest() {
		return true
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	if RequireFor(t, c); c.Arch != "" && c.Arch != runtime.GOARCH {
		self = Build(t, c.Arch, filepath.Base(self), "test", "-c", "-vet=off", "-ldflags=-s -w")
	}
	c.Programs = append(c.Programs, self)
	pattern := strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^")
	command := fmt.Sprintf("'%s' -test.v -test.timeout 4m -test.run '^%s$'", filepath.Base(self), pattern)
	output, err := Boot(t, c).Exec(t.Context(), command)
	t.Logf("in the guest:\n%s", output)
	if err != nil || !strings.Contains(output, "--- PASS: "+t.Name()) {
		t.Errorf("the test did not pass in the guest: %v", err)
	}
	return false
}

// Shell runs a script from a test that is inside a guest, and returns what it
// printed. The test ends at the first command that fails.
func Shell(tb testing.TB, script string) string {
	tb.Helper()
	if !InGuest() {
		tb.Fatal("this script is for a guest, and must not run on the host")
	}
	output, err := exec.Command("sh", "-ec", script).CombinedOutput()
	if err != nil {
		tb.Fatalf("%s: %v\n%s", script, err, output)
	}
	return string(output)
}
