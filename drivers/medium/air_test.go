package medium_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/emu"
	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/drivers/radiotest"
	"github.com/overhear-testbed/overhear/mesh"
)

// air is a medium with a silent scripted station on each node.
type air struct {
	*testing.T
	*emu.Network
	stations []*radiotest.Station
}

func newTable(t *testing.T, nodes int, links []mesh.Link) *mesh.Table {
	t.Helper()
	names := make([]string, nodes)
	for i := range names {
		names[i] = fmt.Sprint(i)
	}
	table, err := mesh.NewTable(names, links)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func newAir(t *testing.T, config medium.Config, table *mesh.Table) *air {
	t.Helper()
	network, err := emu.New(table, config, 1)
	if err != nil {
		t.Fatal(err)
	}
	a := &air{T: t, Network: network}
	for id := range mesh.NodeID(table.Len()) {
		a.stations = append(a.stations, &radiotest.Station{ID: id, Tx: drivers.Tx{Bytes: 1000 - drivers.FramingBytes}})
		if err := network.Radio(id).Start(a.stations[id]); err != nil {
			t.Fatal(err)
		}
	}
	return a
}

func (a *air) saturate(nodes ...int) *air {
	for _, node := range nodes {
		a.stations[node].Frames = radiotest.Endless
	}
	return a
}

func (a *air) run(d time.Duration) {
	a.Helper()
	if err := a.RunUntil(a.Context(), a.Now()+d); err != nil {
		a.Fatal(err)
	}
}

// heard returns, for each frame that from has sent, whether to heard it.
func (a *air) heard(from, to int) []bool {
	heard := make([]bool, len(a.stations[from].SentAt))
	for _, h := range a.stations[to].Heard {
		if int(h.From) == from {
			heard[h.Number] = true
		}
	}
	return heard
}

func share(events []bool) float64 {
	count := 0
	for _, happened := range events {
		if happened {
			count++
		}
	}
	return float64(count) / float64(len(events))
}

func (a *air) expect(what string, got, want, tolerance float64) {
	a.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		a.Errorf("%s is %.4f, want %.4f ± %g", what, got, want, tolerance)
	}
}

func link(from, to mesh.NodeID, p float64) mesh.Link { return mesh.Link{From: from, To: to, P: p} }

func clique(nodes int) (links []mesh.Link) {
	for from := range mesh.NodeID(nodes) {
		for to := range mesh.NodeID(nodes) {
			if from != to {
				links = append(links, link(from, to, 1))
			}
		}
	}
	return links
}

func line(t *testing.T, nodes int) *mesh.Table {
	t.Helper()
	table, err := mesh.Line(nodes, 1, 0)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func slotted(scheduler medium.Scheduler, rule medium.Interference) medium.Config {
	config := medium.Default()
	config.MAC, config.Scheduler, config.Interference = medium.Slotted, scheduler, rule
	return config
}
