package spool

import (
	"bufio"
	"errors"
	"math"
	"os"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/overhear-testbed/overhear/agent/protocol"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Format 1 framed its entries in the same way, but encoded them as protobuf messages.
const signature1 = "overhear spool 1\n"

// migrate replaces a spool of format 1, whose signature has been read, with its whole entries in today's format.
func migrate(path string, old *bufio.Reader, limit int64) error {
	s, err := create(path+".new", limit)
	for encoded, torn := readEntry(old); err == nil && torn == nil && !s.ended; encoded, torn = readEntry(old) {
		err = errors.Join(s.appendFormat1(parse(encoded)), s.Flush())
	}
	if err != nil {
		return errors.Join(err, os.Remove(path+".new"))
	}
	return os.Rename(s.path, path)
}

func (s *Spool) appendFormat1(m message) error {
	var entry run.Entry
	for _, frame := range m.one(3).all(1) {
		entry.Capture = append(entry.Capture, run.CapturedFrame{At: frame.time(1), Bytes: frame.last(2).bytes})
	}
	if m[2] != nil {
		entry.Reading = reading1(m.one(2))
	}
	if end := m.one(4); m[4] != nil {
		entry.End = &run.End{Failure: end.text(1), Conditions: conditions1(end.one(2)), Sounding: sounding1(end.one(4))}
		if end[3] != nil {
			entry.End.Report = report1(end.one(3))
			if err := s.appendFates1(end.one(3), &entry.End.Report); err != nil {
				return err
			}
		}
	}
	return s.Append(entry)
}

func reading1(m message) *run.Reading {
	r := &run.Reading{
		At: m.time(1), Held: m.int(3), Observed: m.time(18), Busy: m.time(19),
		Delivered: byNumber[protocol.FlowID](m, 2, message.int), DelayS: byNumber[protocol.FlowID](m, 16, message.float),
		NextHops: byNumber[mesh.NodeID](m, 5, message.node), Gauges: map[string]run.Float{},
	}
	for _, gauge := range m.all(4) {
		r.Gauges[gauge.text(1)] = run.Float(gauge.float(2))
	}
	for _, link := range m.all(17) {
		r.Links = append(r.Links, run.HeardLink{From: link.node(1), P: optional(link, 2, message.float), SignalDBm: optional(link, 3, message.float)})
	}
	return r
}

func conditions1(m message) (c run.Conditions) {
	c.Status = drivers.Status{
		Channel: int(m.int(1)), TxPowerDBm: optional(m, 2, message.signed), Dropped: m.int(3), Malformed: m.int(4), BadFCS: m.int(5),
		Observed: m.time(6), Busy: m.time(7), Overruns: m.int(20), Underruns: m.int(21),
	}
	c.Sent, c.LostEchoes, c.Refusals, c.LateShare, c.Uncaptured, c.MeterMisses = m.int(8), m.int(9), m.int(10), m.float(11), m.int(12), m.int(13)
	c.UnderVoltage, c.Throttled, c.CPUShare = optional(m, 17, message.flag), optional(m, 18, message.flag), optional(m, 19, message.float)
	if m[14] != nil || m[16] != nil {
		c.Others = &drivers.Others{Listened: m.time(14), Airtime: m.time(15)}
	}
	for _, n := range m.all(16) {
		c.Others.Networks = append(c.Others.Networks, drivers.Network{Name: n.text(1), Address: n.text(2), SignalDBm: n.signed(3)})
	}
	return c
}

func report1(m message) run.NodeReport {
	frames, airtime := m.one(1), m.one(2)
	r := run.NodeReport{
		Frames:  run.ByClass[int64]{Data: frames.int(1), Control: frames.int(2), Probe: frames.int(3)},
		Airtime: run.ByClass[time.Duration]{Data: airtime.time(1), Control: airtime.time(2), Probe: airtime.time(3)},
		Damaged: m.int(3), Foreign: m.int(4), Mixed: m.int(11), Alarm: m.text(12), UsedJ: m.float(13), EmptyAt: optional(m, 14, message.time),
		Meter: m.text(15), Forged: m.int(16), Replayed: m.int(17), Drops: map[protocol.Reason]int64{},
		Sources: byNumber[protocol.FlowID](m, 6, source1), Sinks: byNumber[protocol.FlowID](m, 7, sink1),
	}
	for _, drop := range m.all(5) {
		r.Drops[protocol.Reason(drop.text(1))] = drop.int(2)
	}
	for _, wrong := range m.all(10) {
		r.WrongRates = append(r.WrongRates, run.WrongRate{Sender: wrong.node(1), RateMbps: wrong.float(2), Frames: wrong.int(3)})
	}
	for _, s := range m.all(18) {
		r.Steps = append(r.Steps, run.Step{At: s.time(1), Kind: run.StepKind(s.text(2)), Sender: s.node(3), Frame: s.count(4), First: s.count(5), Packets: s.count(6), Reason: protocol.Reason(s.text(7))})
	}
	return r
}

func source1(pair message, field int) run.SourceReport {
	m := pair.one(field)
	return run.SourceReport{Offered: m.int(1), Refused: m.int(2), Accepted: m.count(3), EverRefused: m.int(4)}
}

func sink1(pair message, field int) run.SinkReport {
	m := pair.one(field)
	s := run.SinkReport{
		Delivered: m.int(1), Corrupt: m.int(2), Duplicates: m.int(3), Delay: run.Delay{Mean: m.time(4), P50: m.time(5), P95: m.time(6), P99: m.time(7)},
		LongestGap: m.time(8), MeanHops: m.float(10), CarriedBytes: m.int(11),
	}
	for _, r := range m.all(12) {
		s.Recoveries = append(s.Recoveries, run.Recovery{At: r.time(1), Took: optional(r, 2, message.time), BeforePPS: r.float(3), AfterPPS: r.float(4)})
	}
	return s
}

// appendFates1 makes accounts of the packets of a whole run. The report gets the last.
func (s *Spool) appendFates1(m message, report *run.NodeReport) error {
	const perAccount = 1 << 20
	var journal run.Journal
	packet := func(p message) protocol.PacketID {
		return protocol.PacketID{Flow: protocol.FlowID(p.int(1)), Seq: p.count(2)}
	}
	for _, sink := range m.all(7) {
		// At each edge, "was delivered" turns true, false, true, ...
		for edges := sink.one(2).packed(9); len(edges) >= 2; edges = edges[2:] {
			for seq := uint32(edges[0]); seq < uint32(edges[1]); seq++ {
				if journal.Deliver(protocol.PacketID{Flow: protocol.FlowID(sink.int(1)), Seq: seq}); (seq+1)%perAccount != 0 {
					continue
				} else if err := s.Append(run.Entry{Account: &run.Account{Lists: journal.Take()}}); err != nil {
					return err
				}
			}
		}
	}
	for _, held := range m.all(8) {
		journal.Hold(packet(held))
	}
	for _, drop := range m.all(9) {
		journal.Drop(drop.time(3), packet(drop.one(1)), protocol.Reason(drop.text(2)))
	}
	for _, list := range m.all(19) {
		id, at, seqSteps, atSteps := protocol.PacketID{Flow: protocol.FlowID(list.int(1))}, protocol.Time(0), list.packed(3), list.packed(4)
		for i := range min(len(seqSteps), len(atSteps)) {
			id.Seq, at = id.Seq+uint32(protowire.DecodeZigZag(seqSteps[i])), at+protocol.Time(atSteps[i])
			journal.Drop(at, id, protocol.Reason(list.text(2)))
		}
	}
	report.Account = run.Account{Lists: journal.Take(), Accepted: map[protocol.FlowID]uint32{}}
	for flow, source := range report.Sources {
		report.Account.Accepted[flow] = source.Accepted
	}
	return nil
}

func sounding1(m message) run.SoundingReport {
	sent := func(pair message, field int) run.BurstSent {
		return run.BurstSent{Frames: pair.one(field).count(1), Elapsed: pair.one(field).time(2)}
	}
	heard := func(pair message, field int) run.BurstHeard {
		b := pair.one(field)
		h := run.BurstHeard{
			Frames: b.count(1), Duplicates: b.count(2), Reordered: b.count(3), Trace: b.last(7).bytes,
			ByRateKbps: byNumber[int32](b, 4, message.count), ByFrequencyMHz: byNumber[int32](b, 5, message.count), BySignalDBm: map[int32]uint32{},
		}
		for _, signal := range b.all(6) {
			h.BySignalDBm[int32(signal.signed(1))] = signal.count(2)
		}
		return h
	}
	return run.SoundingReport{Sent: byNumber[uint32](m, 1, sent), Heard: byNumber[uint32](m, 2, heard)}
}

// message has a protobuf message's values, by field number.
type message map[int][]value

type value struct {
	number uint64
	bytes  []byte
}

// parse stops at the first malformed field.
func parse(data []byte) message {
	m := message{}
	for len(data) > 0 {
		field, kind, size := protowire.ConsumeField(data)
		if size < 0 {
			break
		}
		_, _, tagSize := protowire.ConsumeTag(data)
		var v value
		switch content := data[tagSize:size]; kind {
		case protowire.VarintType:
			v.number, _ = protowire.ConsumeVarint(content)
		case protowire.Fixed64Type:
			v.number, _ = protowire.ConsumeFixed64(content)
		case protowire.BytesType:
			v.bytes, _ = protowire.ConsumeBytes(content)
		}
		m[int(field)], data = append(m[int(field)], v), data[size:]
	}
	return m
}

func (m message) last(field int) (v value) {
	if values := m[field]; len(values) > 0 {
		v = values[len(values)-1]
	}
	return v
}

func (m message) int(field int) int64          { return int64(m.last(field).number) }
func (m message) signed(field int) int         { return int(protowire.DecodeZigZag(m.last(field).number)) }
func (m message) count(field int) uint32       { return uint32(m.int(field)) }
func (m message) node(field int) mesh.NodeID   { return mesh.NodeID(m.int(field)) }
func (m message) time(field int) time.Duration { return time.Duration(m.int(field)) }
func (m message) flag(field int) bool          { return m.int(field) != 0 }
func (m message) float(field int) float64      { return math.Float64frombits(m.last(field).number) }
func (m message) text(field int) string        { return string(m.last(field).bytes) }
func (m message) one(field int) message        { return parse(m.last(field).bytes) }

func (m message) all(field int) (list []message) {
	for _, v := range m[field] {
		list = append(list, parse(v.bytes))
	}
	return list
}

func (m message) packed(field int) (numbers []uint64) {
	data := m.last(field).bytes
	for number, size := protowire.ConsumeVarint(data); size > 0; number, size = protowire.ConsumeVarint(data) {
		numbers, data = append(numbers, number), data[size:]
	}
	return numbers
}

func optional[T any](m message, field int, read func(message, int) T) *T {
	if m[field] == nil {
		return nil
	}
	return new(read(m, field))
}

// byNumber reads a map, whose pairs have their keys in field 1 and their values in field 2.
func byNumber[K ~int | ~int32 | ~uint32, V any](m message, field int, read func(message, int) V) (pairs map[K]V) {
	for _, pair := range m.all(field) {
		if pairs == nil {
			pairs = map[K]V{}
		}
		pairs[K(pair.int(1))] = read(pair, 2)
	}
	return pairs
}
