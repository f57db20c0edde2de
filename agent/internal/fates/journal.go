// Package fates gives each packet of a run one fate: delivered, else still held,
// else its last drop. Nodes keep a journal, and hand it over every few seconds
// to a ledger, which forgets a packet once its fate is settled. So the memory
// of both follows the rate of traffic, and not the length of the run.
package fates

import (
	"iter"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/internal/api"
)

// Interval is the time between a node's accounts.
const Interval = 10 * time.Second

// Journal is what has happened to packets at one node since its last account. The zero value is empty.
type Journal struct {
	tails map[kind]*tail
	// lists are those that have grown since the last Take.
	lists []*api.PacketList
	round int
}

type kind struct {
	flow   protocol.FlowID
	fate   api.Fate
	reason protocol.Reason
}

// tail is a list, and the number and time of its last packet.
type tail struct {
	list *api.PacketList
	seq  uint32
	at   protocol.Time
	// round is the journal's when it last grew.
	round int
}

func (j *Journal) add(id protocol.PacketID, fate api.Fate, reason protocol.Reason) *tail {
	key := kind{id.Flow, fate, reason}
	t := j.tails[key]
	if t == nil {
		if j.tails == nil {
			j.tails = map[kind]*tail{}
		}
		const firstRoom = 32
		t = &tail{list: &api.PacketList{Flow: int32(id.Flow), Fate: fate, Reason: string(reason), SeqSteps: make([]int32, 0, firstRoom)}, round: -1}
		j.tails[key] = t
	}
	if t.round != j.round {
		t.list.SeqSteps, t.list.AtStepsNs = t.list.SeqSteps[:0], t.list.AtStepsNs[:0]
		*t, j.lists = tail{list: t.list, round: j.round}, append(j.lists, t.list)
	}
	t.list.SeqSteps, t.seq = append(t.list.SeqSteps, int32(id.Seq-t.seq)), id.Seq
	return t
}

// Drop notes a packet that was given up.
func (j *Journal) Drop(now protocol.Time, id protocol.PacketID, reason protocol.Reason) {
	t := j.add(id, api.Fate_FATE_DROPPED, reason)
	t.list.AtStepsNs, t.at = append(t.list.AtStepsNs, int64(now-t.at)), now
}

// Deliver notes a packet's first delivery to this node.
func (j *Journal) Deliver(id protocol.PacketID) { j.add(id, api.Fate_FATE_DELIVERED, "") }

// Hold notes a packet that the node has at the moment of its account.
func (j *Journal) Hold(id protocol.PacketID) { j.add(id, api.Fate_FATE_HELD, "") }

// Take empties the journal. The lists are valid until its next entry.
func (j *Journal) Take() []*api.PacketList {
	lists := j.lists
	j.lists, j.round = lists[:0], j.round+1
	return lists
}

// packetsIn yields the number of each packet, and its time if the list has times.
func packetsIn(list *api.PacketList) iter.Seq2[uint32, protocol.Time] {
	return func(yield func(uint32, protocol.Time) bool) {
		var seq uint32
		var at protocol.Time
		for i, step := range list.GetSeqSteps() {
			if seq += uint32(step); i < len(list.GetAtStepsNs()) {
				at += protocol.Time(list.GetAtStepsNs()[i])
			}
			if !yield(seq, at) {
				return
			}
		}
	}
}
