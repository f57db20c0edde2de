// Package labtest runs a lab inside a test: real daemons, certificates and
// connections, on the real-time medium. Only tests import it.
package labtest

import (
	"context"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/overhear-testbed/overhear/agent/daemon"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/air"
	"github.com/overhear-testbed/overhear/internal/pki"
	"github.com/overhear-testbed/overhear/mesh"
)

// NoCarrierSense is the name of a node whose radio does not defer.
const NoCarrierSense = "no-cs"

// Start returns a testbed that lasts as long as the test, and whose file is
// written. wrap, unless it is nil, may replace each node's radio.
// Each of adjust may change a node's daemon.
func Start(t testing.TB, table *mesh.Table, wrap func(node string, d drivers.Device) drivers.Device, adjust ...func(node string, c *daemon.Config)) *testbed.Testbed {
	t.Helper()
	return StartWith(t, air.Adapter{}, table, wrap, adjust...)
}

// StartWith is Start with radios that behave like an adapter.
func StartWith(t testing.TB, adapter air.Adapter, table *mesh.Table, wrap func(node string, d drivers.Device) drivers.Device, adjust ...func(node string, c *daemon.Config)) *testbed.Testbed {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	folder, err := os.MkdirTemp("", "lab") //nolint:usetesting // a socket's path must be short
	check(err)
	var noCarrierSense []mesh.NodeID
	if node, found := table.Lookup(NoCarrierSense); found {
		noCarrierSense = append(noCarrierSense, node)
	}
	channel, err := air.New(table, noCarrierSense...)
	check(err)
	channel.Adapter = adapter
	ctx, stop := context.WithCancel(context.WithoutCancel(t.Context()))
	var servers sync.WaitGroup
	t.Cleanup(func() {
		stop()
		servers.Wait()
		channel.Close()
		check(os.RemoveAll(folder))
	})
	serve := func(network, address string, server func(net.Listener) error) string {
		listener, err := net.Listen(network, address)
		check(err)
		servers.Go(func() {
			if err := server(listener); err != nil {
				t.Error(err)
			}
		})
		return listener.Addr().String()
	}

	tb := &testbed.Testbed{Path: filepath.Join(folder, "testbed.yaml"), Certificates: filepath.Join(folder, "certificates")}
	check(pki.Init(tb.Certificates, append(table.Nodes(), pki.MediumName), time.Now()))
	control, _, err := pki.AgentConfig(pki.AgentFile(tb.Certificates, pki.MediumName))
	check(err)
	socket := serve("unix", filepath.Join(folder, "air"), func(l net.Listener) error { return channel.ServeSockets(ctx, l.(*net.UnixListener)) })
	tb.Medium = serve("tcp", "127.0.0.1:0", func(l net.Listener) error {
		return channel.ServeControl(ctx, l, control, slog.New(slog.DiscardHandler))
	})
	for _, node := range table.Nodes() {
		var device drivers.Device = air.Device{Socket: socket, Node: node, Adapter: adapter}
		if wrap != nil {
			device = wrap(node, device)
		}
		state, err := os.MkdirTemp(folder, "state") //nolint:usetesting // it goes with the rest
		check(err)
		config := daemon.Config{Credentials: pki.AgentFile(tb.Certificates, node), StateDir: state, Device: func(_, _ string) drivers.Device { return device }}
		for _, change := range adjust {
			change(node, &config)
		}
		tb.Nodes = append(tb.Nodes, testbed.Node{Name: node, Address: serve("tcp", "127.0.0.1:0", func(l net.Listener) error { return daemon.Serve(ctx, l, config) })})
	}
	check(tb.Write(tb.Path))
	return tb
}

// Throttle gives one node the files of a Raspberry Pi that is too hot.
func Throttle(hot string) func(string, *daemon.Config) {
	return func(node string, c *daemon.Config) {
		if node == hot {
			c.Root = fstest.MapFS{
				"sys/firmware/devicetree/base/model": {Data: []byte("Raspberry Pi 4 Model B Rev 1.4\x00")}, "sys/class/thermal/thermal_zone0/temp": {Data: []byte("83000\n")},
			}
		}
	}
}

// Jam takes a node out of the testbed. Until the test ends, it is another network's, and sends 1 ms in every 3.
func Jam(t testing.TB, tb *testbed.Testbed, node string, device drivers.Device) {
	tb.Nodes = slices.DeleteFunc(tb.Nodes, func(n testbed.Node) bool { return n.Name == node })
	if err := tb.Write(tb.Path); err != nil {
		t.Fatal(err)
	}
	var jamming sync.WaitGroup
	t.Cleanup(jamming.Wait)
	jamming.Go(func() {
		// The medium hangs up whenever a job configures it anew.
		for ; t.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
			port, err := device.Open(drivers.Settings{PHY: drivers.PHY11b, RateMbps: 11, Channel: 6})
			if err != nil {
				continue
			}
			for event := (drivers.Event{}); err == nil && t.Context().Err() == nil; time.Sleep(2 * time.Millisecond) {
				for event.Echo, err = false, port.Send(make([]byte, 1075), 11); err == nil && !event.Echo; {
					err = port.Read(&event)
				}
			}
			_ = port.Close() // it may be gone already
		}
	})
}
