package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/overhear-testbed/overhear/controller/internal/backup"
	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/controller/internal/monitor"
	"github.com/overhear-testbed/overhear/controller/internal/service"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// ServeOptions say how to share a testbed.
type ServeOptions struct {
	MonitorOptions
	// Listen is by default 127.0.0.1:7448. Any address but loopback needs the two files.
	Listen          string
	TLSCert, TLSKey string
	// OnReady, if set, gets the server's URL, and the file that holds its administrator's token.
	OnReady func(url, adminTokenFile string)
}

// Serve runs a shared testbed's queue, monitor and dashboard until ctx ends. Started
// again on the same state folder, it carries on where it was.
func Serve(ctx context.Context, options ServeOptions) error {
	listener, config, err := service.Listen(cmp.Or(options.Listen, remote.DefaultAddress), options.TLSCert, options.TLSKey)
	if err != nil {
		return &experiments.InputError{Err: err}
	}
	defer func() { _ = listener.Close() }() // serving has usually closed it
	url := "http://" + listener.Addr().String()
	if config != nil {
		url = "https://" + listener.Addr().String()
	}
	return options.with(ctx, func(m *monitor.Monitor) error {
		s, err := service.Open(m, func() (service.Runner, error) { return Open(options.TestbedPath) })
		if err != nil {
			return &experiments.InputError{Err: err}
		}
		err = s.Serve(ctx, listener, config, func() {
			if m.Log.Info("ready", "url", url); options.OnReady != nil {
				options.OnReady(url, filepath.Join(options.StateDir, service.AdminTokenFile))
			}
		})
		return errors.Join(err, s.Close(), ctx.Err())
	})
}

func checkStateDir(stateDir string) error {
	if _, err := os.Stat(filepath.Join(stateDir, history.File)); errors.Is(err, fs.ErrNotExist) {
		return &experiments.InputError{Err: fmt.Errorf("%s is not the state folder of serve or monitor, since it has no %s; name that with --state", stateDir, history.File)}
	}
	return nil
}

// Backup copies a state folder into one file, while it may be in use. With a
// testbed's path, the file and all its keys go in too.
func Backup(ctx context.Context, stateDir, testbedPath, out string) (err error) {
	if err := checkStateDir(stateDir); err != nil {
		return err
	}
	var bed *testbed.Testbed
	if testbedPath != "" {
		bed, err = testbed.Read(testbedPath)
	}
	if err = cmp.Or(err, disk.CheckWritable(out)); err != nil {
		return &experiments.InputError{Err: err}
	}
	return backup.Write(ctx, stateDir, bed, out)
}

// Restore fills a state folder that is missing or empty. It returns the folder that got the testbed's files, or "".
func Restore(backupPath, stateDir string) (testbedFolder string, err error) {
	if err := backup.Restore(backupPath, stateDir); err != nil {
		return "", &experiments.InputError{Err: err}
	}
	testbedFolder = filepath.Join(stateDir, backup.TestbedFolder)
	if _, missing := os.Stat(testbedFolder); missing != nil {
		testbedFolder = ""
	}
	return testbedFolder, nil
}
