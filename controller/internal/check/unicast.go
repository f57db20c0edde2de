package check

import (
	"context"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

const (
	framesToNeighbour, framesToNobody = 20, 4
	withoutUnicast                    = "it serves the algorithms that broadcast; for etx-unicast, srcr and the deployed protocols, " + otherAdapter
)

// judgeModes names what an adapter lacks for the kernel's own unicast.
func (s *subject) judgeModes() {
	switch radio := s.described.Radio; {
	case !radio.Kernel:
	case !radio.Unicast && !radio.Mesh:
		s.find(Warning, "modes", withoutUnicast, "its driver, %s, has neither IBSS nor 802.11s mode", radio.Driver)
	case !radio.Unicast:
		s.find(Warning, "modes", "etx-unicast and srcr need it; "+otherAdapter, "its driver, %s, has no IBSS mode", radio.Driver)
	case !radio.Mesh:
		s.find(Warning, "modes", "80211s needs it, and batman-adv, babel and programs need link: ibss", "its driver, %s, has no 802.11s mode", radio.Driver)
	}
}

// checkUnicast has each node send to its best neighbour, and then to an address that nobody
// has. The neighbour hears each try of those, and so confirms what the driver says of retries.
func (c *checker) checkUnicast(ctx context.Context, sounded []*subject, result []*turns.Node) {
	var able []*subject
	for _, s := range sounded {
		if s.described.Radio.Kernel && s.described.Radio.Unicast {
			able = append(able, s)
		}
	}
	// The wait is for the stations' first beacons.
	sounding, length := &run.Sounding{FrameBytes: turns.DataBytes, Length: 1500 * time.Millisecond}, max(shortestTurn, 4*framesToNeighbour*frameTime(c.settings))
	for sender, s := range able {
		witnesses := (&air{nodes: result}).witnesses(slices.Index(sounded, s))
		best := slices.IndexFunc(witnesses, func(i int) bool {
			return slices.Contains(able, sounded[i]) && slices.Contains(s.Hears, sounded[i].Name)
		})
		if best < 0 {
			s.NotChecked["acks"] = "no neighbour that it hears can acknowledge"
			continue
		}
		for i, to := range []int{slices.Index(able, sounded[witnesses[best]]), len(able)} {
			frames := [...]uint32{framesToNeighbour, framesToNobody}[i]
			sounding.Bursts = append(sounding.Bursts, run.Burst{Sender: mesh.NodeID(sender), At: sounding.Length, Length: length, Frames: frames, To: new(mesh.NodeID(to))})
			sounding.Length += length
		}
	}
	if len(sounding.Bursts) == 0 {
		return
	}
	c.notify("sending unicast frames in turn, for about " + sounding.Length.Round(time.Second).String())
	sounding.Length += length
	parts, err := c.fleet.Sound(ctx, names(able), c.settings, sounding)
	for i := uint32(0); i < uint32(len(sounding.Bursts)); i += 2 {
		sender, neighbour := sounding.Bursts[i].Sender, *sounding.Bursts[i].To
		if err != nil {
			able[sender].find(Warning, "acks", withoutUnicast, "the test of unicast failed: %v", err)
			continue
		}
		sent, heard := parts[sender].End.Sounding.Sent, parts[neighbour].End.Sounding.Heard
		able[sender].judgeUnicast(able[neighbour].Name, sent[i], heard[i], sent[i+1], heard[i+1])
	}
}

func (n *Node) judgeUnicast(neighbour string, sent run.BurstSent, heard run.BurstHeard, unanswered run.BurstSent, overheard run.BurstHeard) {
	n.Acks = new(sent.Acked > 0 && sent.Acked <= heard.Frames && unanswered.Acked == 0)
	switch {
	case unanswered.Acked > 0 || sent.Acked > heard.Frames:
		n.find(Warning, "acks", withoutUnicast, "its driver reports frames as acknowledged that nobody received")
	case sent.Acked == 0:
		n.find(Warning, "acks", "the fault may lie with "+neighbour+"; if not, "+withoutUnicast, "none of its %d frames was acknowledged, though %s heard %d", sent.Frames, neighbour, heard.Frames)
	}
	copies := overheard.Frames + overheard.Duplicates
	n.Retries = new(overheard.Duplicates > 0 && unanswered.Tries >= copies)
	switch {
	case overheard.Frames == 0:
		n.Retries, n.NotChecked["unicast_retries"] = nil, neighbour+" overheard none of its frames for another address"
	case overheard.Duplicates == 0:
		n.find(Warning, "unicast_retries", withoutUnicast, "it does not retry: %s heard each unanswered frame once, where %d tries were asked for", neighbour, drivers.DefaultRetries+1)
	case unanswered.Tries < copies:
		n.find(Warning, "unicast_retries", "the cost of etx-unicast and srcr will be too low; "+otherAdapter, "its driver reports %d tries, where %s heard %d", unanswered.Tries, neighbour, copies)
	}
}
