package emulator_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

func countSteps(trace *run.Trace, kind run.StepKind, node mesh.NodeID) (count int64) {
	for _, step := range trace.Steps {
		if step.Kind == kind && step.Node == node {
			count++
		}
	}
	return count
}

// With one packet in the whole run, every data frame that the nodes count is a step of its trace.
func TestATraceHasEveryFrameOfItsPacket(t *testing.T) {
	for _, algorithm := range protocol.Emulable() {
		for _, bytes := range []int{protocol.MinPacketBytes, 1000} {
			s := steady(t, algorithm.Name, line(3, 0.8), 2)
			s.PacketBytes, s.Flows[0].RatePPS, s.Follow = bytes, 1, &protocol.PacketID{}
			s.Events = []run.Event{{At: 2 * time.Second, Kind: run.FlowStart}, {At: 3 * time.Second, Kind: run.FlowStop}}
			outcome := emulate(t, s)
			for id, node := range outcome.Nodes {
				if sent := countSteps(outcome.Trace, run.StepSent, mesh.NodeID(id)); sent != node.Frames.Data {
					t.Errorf("%s, %d bytes: node %d sent %d frames, and the trace has %d", algorithm.Name, bytes, id, node.Frames.Data, sent)
				}
			}
			if countSteps(outcome.Trace, run.StepAccepted, 0) != 1 || countSteps(outcome.Trace, run.StepHeard, 1) == 0 ||
				countSteps(outcome.Trace, run.StepDelivered, 2) != outcome.Flows[0].Delivered {
				t.Errorf("%s, %d bytes: %+v", algorithm.Name, bytes, outcome.Trace)
			}
		}
	}
}

func TestFollowingAPacketChangesNothingAndFindsTheLost(t *testing.T) {
	var lost int
	for _, algorithm := range protocol.Emulable() {
		s := steady(t, algorithm.Name, line(4, 0.5), 3)
		s.Flows[0].RatePPS, s.Duration = 200, 5*time.Second
		plain := emulate(t, s)
		s.Follow = &protocol.PacketID{Seq: 20}
		followed := emulate(t, s)
		var dropped int64
		for _, count := range plain.Flows[0].Fates.Dropped {
			dropped += count
		}
		if lost += len(followed.Trace.Lost); int64(len(followed.Trace.Lost)) != dropped {
			t.Errorf("%s dropped %d packets, and the trace has %d", algorithm.Name, dropped, len(followed.Trace.Lost))
		}
		for i := range followed.Nodes {
			followed.Nodes[i].Steps = nil
		}
		if followed.Trace = nil; !reflect.DeepEqual(plain, followed) {
			t.Errorf("%s runs differently when followed", algorithm.Name)
		}
	}
	if lost == 0 {
		t.Error("no algorithm lost a packet, so nothing was checked")
	}
}
