//go:build unix

package cli

import (
	"net"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestSharedTestbedScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Files: []string{"testdata/shared/refusals.txtar", "testdata/shared/serve.txtar", "testdata/release1/opens.txtar"}, RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			release, err := filepath.Abs("testdata/release1")
			env.Setenv("RELEASE", release)
			env.Setenv("TZ", "UTC")
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "await": await, "address": freeAddress, "keep": keep, "terminate": terminate},
	})
}

// await PROGRAM ARGS... runs a command until it succeeds.
func await(ts *testscript.TestScript, _ bool, args []string) {
	for deadline := time.Now().Add(time.Minute); ts.Exec(args[0], args[1:]...) != nil; time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			ts.Fatalf("it never succeeded")
		}
	}
}

// address VARIABLE finds a port on loopback.
func freeAddress(ts *testscript.TestScript, _ bool, args []string) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	ts.Setenv(args[0], listener.Addr().String())
	ts.Check(listener.Close())
}

// keep VARIABLE sets it to the last command's output.
func keep(ts *testscript.TestScript, _ bool, args []string) {
	ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile("stdout")))
}

// terminate sends SIGTERM to the last command that was started in the background.
func terminate(ts *testscript.TestScript, _ bool, _ []string) {
	all := ts.BackgroundCmds()
	ts.Check(all[len(all)-1].Process.Signal(syscall.SIGTERM))
}
