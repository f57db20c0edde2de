package run

import (
	"encoding/binary"
	"iter"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// AccountInterval is the time between a node's accounts.
const AccountInterval = 10 * time.Second

// Account is what has happened to packets at a node since its last one, and what it holds now.
type Account struct {
	Lists []*PacketList
	// Accepted covers the whole run, for the flows of which it is the source.
	Accepted map[protocol.FlowID]uint32
}

// Fate is what has happened to a packet.
type Fate string

// The fates.
const (
	Delivered Fate = "delivered"
	Held      Fate = "held"
	Dropped   Fate = "dropped"
)

// PacketList has packets of one flow and one fate.
type PacketList struct {
	Flow   protocol.FlowID
	Fate   Fate
	Reason protocol.Reason `json:",omitempty"`
	// Steps has each packet's number and, for a drop, its time. They are varints of the difference from the packet before.
	Steps []byte
}

// Packets yields the number of each packet, and its time if it was dropped.
func (l *PacketList) Packets() iter.Seq2[uint32, protocol.Time] {
	return func(yield func(uint32, protocol.Time) bool) {
		var seq, at int64
		rest := l.Steps
		advance := func(sum *int64) bool {
			step, size := binary.Varint(rest)
			*sum, rest = *sum+step, rest[max(size, 0):]
			return size > 0
		}
		for advance(&seq) && (l.Fate != Dropped || advance(&at)) && yield(uint32(seq), protocol.Time(at)) {
			continue
		}
	}
}

// Journal collects a node's next account. The zero value is empty.
type Journal struct {
	tails map[listKind]*tail
	// lists are those that have grown since the last Take.
	lists []*PacketList
	round int
}

type listKind struct {
	flow   protocol.FlowID
	fate   Fate
	reason protocol.Reason
}

// tail is a list, and the number and time of its last packet.
type tail struct {
	list *PacketList
	seq  uint32
	at   protocol.Time
	// round is the journal's when it last grew.
	round int
}

func (j *Journal) add(id protocol.PacketID, fate Fate, reason protocol.Reason) *tail {
	key := listKind{id.Flow, fate, reason}
	t := j.tails[key]
	if t == nil {
		if j.tails == nil {
			j.tails = map[listKind]*tail{}
		}
		const firstRoom = 128
		t = &tail{list: &PacketList{id.Flow, fate, reason, make([]byte, 0, firstRoom)}, round: -1}
		j.tails[key] = t
	}
	if t.round != j.round {
		t.list.Steps = t.list.Steps[:0]
		*t, j.lists = tail{list: t.list, round: j.round}, append(j.lists, t.list)
	}
	t.list.Steps, t.seq = binary.AppendVarint(t.list.Steps, int64(id.Seq)-int64(t.seq)), id.Seq
	return t
}

// Drop notes a packet that was given up.
func (j *Journal) Drop(now protocol.Time, id protocol.PacketID, reason protocol.Reason) {
	t := j.add(id, Dropped, reason)
	t.list.Steps, t.at = binary.AppendVarint(t.list.Steps, int64(now-t.at)), now
}

// Deliver notes a packet's first delivery to this node.
func (j *Journal) Deliver(id protocol.PacketID) { j.add(id, Delivered, "") }

// Hold notes a packet that the node has at the moment of its account.
func (j *Journal) Hold(id protocol.PacketID) { j.add(id, Held, "") }

// Take empties the journal. The lists are valid until its next entry.
func (j *Journal) Take() []*PacketList {
	lists := j.lists
	j.lists, j.round = lists[:0], j.round+1
	return lists
}
