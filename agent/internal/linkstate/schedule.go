package linkstate

import (
	"math/rand/v2"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/frame"
	"github.com/overhear-testbed/overhear/mesh"
)

// Config is the same on every node of a run, so all compute the same schedule.
type Config struct {
	Nodes int
	Radio drivers.Info
	// RatesMbps are probed in turn. They are in ascending order.
	RatesMbps []float64
	// PacketBytes sizes probes, since loss depends on length.
	PacketBytes int
	Warmup      time.Duration
}

const (
	// quietPercent of the warmup is free of traffic: quick probing, then a flood
	// of its final estimates, which takes a round for every few nodes.
	quietPercent       = 75
	nodesPerFloodRound = 4

	// After the warmup, the shares of the time that all nodes together may spend
	// on probes and on adverts. Their sum stays well under 3%.
	probeShare, advertShare = 0.012, 0.010

	// Turns in a quick round. In a larger network nodes share turns at random.
	fewestTurns, mostTurns = 16, 64
	shortestSteadyRound    = 250 * time.Millisecond

	advertBytes = 1200
)

// QuietUntil is when traffic may start. Probes sent among data would collide
// with it, and each algorithm would then see different links.
func QuietUntil(warmup time.Duration) drivers.Time { return warmup / 100 * quietPercent }

// AdvisedWarmup gives every link 20 probes at each rate, and the flood time to
// carry every node's record.
func AdvisedWarmup(config Config) time.Duration {
	const probes = 20
	flood := floodRounds(config.Nodes)
	rounds := max(probes*len(config.RatesMbps), flood) + flood
	warmup := newSchedule(config).quickRound * time.Duration(rounds) * 100 / quietPercent
	return warmup.Truncate(time.Second) + time.Second
}

func floodRounds(nodes int) int { return max(nodes, 48) / nodesPerFloodRound }

// schedule divides a run into rounds, in each of which every node has one turn.
// Taking turns keeps probes from colliding with each other, and tells receivers
// how many they have missed.
type schedule struct {
	nodes, turns            int
	quickRound, steadyRound time.Duration
	// Rounds before quickProbes send probes, and from there to quietRounds, adverts.
	quickProbes, quietRounds int
	quietUntil               drivers.Time
}

func newSchedule(config Config) schedule {
	radio := config.Radio
	radio.Ideal = false // free probes come no more often than others
	var airtime time.Duration
	for _, rate := range config.RatesMbps {
		airtime += radio.Airtime(drivers.Tx{Class: drivers.Probe, Bytes: frame.HeaderBytes + config.PacketBytes, RateMbps: rate})
	}
	airtime /= time.Duration(len(config.RatesMbps))

	// A turn has room for the slowest frame and its longest backoff.
	radio.RateMbps = config.RatesMbps[0]
	turn := radio.FrameTime(frame.HeaderBytes+max(config.PacketBytes, advertBytes)) * 4 / 3
	s := schedule{
		nodes: config.Nodes, turns: min(max(config.Nodes, fewestTurns), mostTurns), quietUntil: QuietUntil(config.Warmup),
		steadyRound: max(time.Duration(float64(airtime)*float64(config.Nodes)/probeShare), shortestSteadyRound),
	}
	s.quickRound = turn * time.Duration(s.turns)
	s.quietRounds = int(s.quietUntil / s.quickRound)
	s.quickProbes = s.quietRounds - min(floodRounds(config.Nodes), s.quietRounds/2)
	return s
}

// turnAt returns when a node's turn in a round begins.
func (s *schedule) turnAt(round int, node mesh.NodeID, rng *rand.Rand) drivers.Time {
	if round >= s.quietRounds {
		return s.quietUntil + s.steadyRound*time.Duration(round-s.quietRounds) + s.steadyRound/time.Duration(s.nodes)*time.Duration(node)
	}
	turn := int(node)
	if s.nodes > s.turns {
		turn = rng.IntN(s.turns)
	}
	return s.quickRound*time.Duration(round) + s.quickRound/time.Duration(s.turns)*time.Duration(turn)
}

// probeIn returns the number of a round's probe, or false if it only floods.
func (s *schedule) probeIn(round int) (int, bool) {
	if round < s.quietRounds {
		return round, round < s.quickProbes
	}
	return s.quickProbes + round - s.quietRounds, true
}

// probesBy counts the probes that every node has had its turn to send.
func (s *schedule) probesBy(now drivers.Time) int {
	if now < s.quietUntil {
		return min(int(now/s.quickRound), s.quickProbes)
	}
	return s.quickProbes + int((now-s.quietUntil)/s.steadyRound)
}
