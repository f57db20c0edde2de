package dataplane

import (
	"cmp"
	"net/netip"
	"os"

	"github.com/vishvananda/netlink"

	"github.com/overhear-testbed/overhear/agent/protocol/deployed"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/nic"
	"github.com/overhear-testbed/overhear/mesh"
)

// state is what the kernel says of a node.
type state struct {
	Status   drivers.Status
	NextHops map[mesh.NodeID]mesh.NodeID
	// These count from when it joined, and are nil if the driver does not tell.
	Frames, Retries, Failed *int64
}

func (n *network) read(struct{}) (state, []*os.File, error) {
	status, err := n.station.Status()
	if status.Channel != 0 {
		n.meter.status = status // one that has left has none
	}
	hops, hopsErr := n.nextHops()
	err = cmp.Or(err, hopsErr, n.meter.add(n.station))
	return state{n.meter.status, hops, n.meter.total(0), n.meter.total(1), n.meter.total(2)}, nil, err
}

func (n *network) nextHops() (hops map[mesh.NodeID]mesh.NodeID, err error) {
	var paths map[[6]byte][6]byte
	switch n.Setup.Routing {
	case deployed.HWMP:
		paths, err = n.station.MeshPaths()
	case deployed.Batman:
		paths, err = n.batman.bestNeighbours()
	}
	hops = map[mesh.NodeID]mesh.NodeID{}
	for _, sink := range n.Sinks {
		if sink == n.Self {
			continue
		}
		next, known := dot11.StationOf(n.BSS.ID, paths[dot11.StationAddress(n.BSS.ID, sink)])
		if !known {
			next = mesh.NoNode
		}
		if hops[sink] = next; n.Setup.Routing == deployed.Daemon {
			hops[sink] = routeTo(sink)
		}
	}
	return hops, err
}

func routeTo(sink mesh.NodeID) mesh.NodeID {
	routes, err := netlink.RouteGet(addressOf(sink).AsSlice())
	if err != nil || len(routes) == 0 || routes[0].Via != nil {
		return mesh.NoNode
	}
	if gateway, named := netip.AddrFromSlice(routes[0].Gw); named {
		return nodeAt(gateway)
	}
	return sink
}

// meter adds up the kernel's counts for all neighbours. It forgets them with each neighbour, and starts again at 0.
type meter struct {
	status drivers.Status
	last   map[string][3]uint32
	sums   [3]int64
	untold [3]bool
}

func (m *meter) add(station *nic.Station) error {
	neighbours, err := station.Neighbours()
	last := m.last
	m.last = map[string][3]uint32{}
	for _, neighbour := range neighbours {
		var now [3]uint32
		for i, count := range [...]*uint32{neighbour.Frames, neighbour.Retries, neighbour.Failed} {
			if m.untold[i] = m.untold[i] || count == nil; count != nil {
				now[i] = *count
			}
		}
		before := last[string(neighbour.Address)]
		if now[0] < before[0] || now[1] < before[1] || now[2] < before[2] {
			before = [3]uint32{}
		}
		for i := range now {
			m.sums[i] += int64(now[i] - before[i])
		}
		m.last[string(neighbour.Address)] = now
	}
	return err
}

func (m *meter) total(i int) *int64 {
	if m.untold[i] {
		return nil
	}
	return new(m.sums[i])
}
