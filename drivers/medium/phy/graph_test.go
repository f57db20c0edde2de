package phy_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/mesh"
)

// a and c are hidden from each other, and both reach b.
const a, b, c mesh.NodeID = 0, 1, 2

var frame = phy.Frame{RateMbps: 11}

func hiddenPair(t *testing.T) phy.Model {
	t.Helper()
	table, _, err := mesh.Read("links", strings.NewReader("from,to,p\na,b,1\nb,a,1\nb,c,1\nc,b,1\n"))
	if err != nil {
		t.Fatal(err)
	}
	links, err := phy.NewLinks(table, []float64{11}, phy.Propagation{SenseThreshold: 0.1}, rand.New(rand.NewPCG(1, 1)))
	if err != nil {
		t.Fatal(err)
	}
	return phy.NewGraph(links)
}

func TestHiddenSendersDestroyEachOthersFramesAndKeepTheReceiverBusy(t *testing.T) {
	model := hiddenPair(t)
	expect := func(what string, got []mesh.NodeID, want ...mesh.NodeID) {
		t.Helper()
		if !slices.Equal(got, want) {
			t.Errorf("%s: %v, want %v", what, got, want)
		}
	}
	expect("busy as a starts", model.Start(0, a, frame), a, b)
	expect("busy as c starts", model.Start(1, c, frame), c)
	received, idle := model.End(2, a)
	expect("received from a", received)
	expect("idle as a ends", idle, a)
	received, idle = model.End(3, c)
	expect("received from c", received)
	expect("idle as c ends", idle, c, b)

	model.Start(3, a, frame)
	received, _ = model.End(4, a)
	expect("received from a alone", received, b)
	if got := model.Collisions(); got != 2 {
		t.Errorf("%d collisions, want 2", got)
	}
}

func TestAFrameAllocatesNothing(t *testing.T) {
	model := hiddenPair(t)
	if allocations := testing.AllocsPerRun(100, func() {
		model.Start(0, b, frame)
		model.End(1, b)
	}); allocations != 0 {
		t.Errorf("%v allocations for each frame", allocations)
	}
}
