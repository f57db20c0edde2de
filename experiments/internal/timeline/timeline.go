// Package timeline puts a campaign's figures in time, as a time-series database
// wants them. The same stored figure always gets the same time and tags, whether
// it is seen live or read back. The package knows of no database.
package timeline

import (
	"encoding/json"
	"hash/fnv"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/series"
	"github.com/overhear-testbed/overhear/mesh"
)

// Timeline is that of one campaign.
type Timeline struct {
	campaign *results.Campaign
	// Emulated runs are laid end to end, since runs at one time would share their series.
	offsets map[string]time.Duration
	// firstUses has the table, if any, that a run is the first to use.
	firstUses map[string]*mesh.Table
}

// New lays out a campaign.
func New(c *results.Campaign) *Timeline {
	t := &Timeline{campaign: c, offsets: map[string]time.Duration{}, firstUses: map[string]*mesh.Table{}}
	if c.Tier == drivers.Emulated {
		at, used := time.Duration(0), map[int]bool{}
		for _, slot := range c.Slots() {
			point := c.Points[slot.PointIndex]
			t.offsets[slot.ID] = at + seconds(point.WarmupS)
			at += seconds(point.WarmupS + point.DurationS)
			if !used[point.Topology] {
				used[point.Topology], t.firstUses[slot.ID] = true, c.Topologies[point.Topology]
			}
		}
	}
	return t
}

// mark, below a millisecond, keeps apart campaigns whose times coincide.
func (t *Timeline) mark(origin results.Origin) time.Duration {
	hash := fnv.New32a()
	_ = json.NewEncoder(hash).Encode([]any{origin.Name, origin.Started, t.campaign.Points[0].Digest}) // it cannot fail
	return time.Duration(hash.Sum32()) % time.Millisecond
}

func seconds(s float64) time.Duration { return time.Duration(math.Round(s*1000)) * time.Millisecond }

// at is a moment of a run, counted from the end of its warmup.
func (t *Timeline) at(run *results.Run, s float64) time.Time {
	// A merged run keeps the times that it was sent with.
	origin, from := t.campaign.OriginOf(run), run.MeasuredFrom
	if !origin.MeasuredFrom.IsZero() {
		return origin.MeasuredFrom.Add(seconds(s))
	}
	if offset, emulated := t.offsets[run.ID]; emulated {
		from = origin.Started.Add(offset)
	}
	if from.IsZero() {
		from = run.Ended.Add(-seconds(t.campaign.Points[run.PointIndex].DurationS))
	}
	return from.Add(seconds(s) + t.mark(origin))
}

// Pinned returns an origin that keeps a run's times when its campaign grows.
func (t *Timeline) Pinned(run *results.Run) results.Origin {
	origin := t.campaign.OriginOf(run)
	origin.MeasuredFrom = t.at(run, 0)
	return origin
}

// moment collects the points of one run at one time.
type moment struct {
	tags   map[string]string
	fields map[string]any
	time   time.Time
	points []series.Point
}

func (t *Timeline) moment(run *results.Run, s float64) *moment {
	m := &moment{
		tags:   map[string]string{"tier": string(run.Tier), "algorithm": run.Algorithm},
		fields: map[string]any{"campaign": t.campaign.Name, "run": run.ID}, time: t.at(run, s),
	}
	if run.Entry != 0 {
		m.fields["entry"], m.fields["campaign_id"] = strconv.FormatInt(run.Entry, 10), run.CampaignID
	}
	return m
}

func (m *moment) add(p series.Point) {
	if p.Tags == nil {
		p.Tags = map[string]string{}
	}
	maps.Copy(p.Tags, m.tags)
	maps.Copy(p.Fields, m.fields)
	// Only tags can be grouped by, but each value makes new series. A run has few.
	if entry, queued := p.Fields["entry"].(string); queued && p.Kind == "run" {
		p.Tags["entry"] = entry
		delete(p.Fields, "entry")
	}
	p.Time = m.time
	m.points = append(m.points, p.Defined())
}

// flowTags numbers the flows that repeat an earlier one's ends.
func flowTags(flows []results.Flow) []map[string]string {
	tags, seen := make([]map[string]string, len(flows)), map[[2]string]int{}
	for i, flow := range flows {
		ends := [2]string{flow.From, flow.To}
		tags[i] = map[string]string{"from": flow.From, "to": flow.To}
		if seen[ends]++; seen[ends] > 1 {
			tags[i]["copy"] = strconv.Itoa(seen[ends])
		}
	}
	return tags
}

// Result returns a finished run's figures, at the end of its duration.
func (t *Timeline) Result(run *results.Run, superseded bool) []series.Point {
	m := t.moment(run, t.campaign.Points[run.PointIndex].DurationS)
	m.fields["superseded"], m.fields["repetition"], m.fields["point"] = superseded, int64(run.Repetition), results.DescribePoint(run.Point)
	m.fields["excluded"] = len(run.Excluded) > 0
	if run.Status != results.OK {
		m.add(series.Point{Kind: "run", Fields: map[string]any{"status": run.Status, "cause": run.Cause}})
		return m.points
	}
	var drops int64
	for _, count := range run.Drops {
		drops += count
	}
	fields := map[string]any{
		"status":      run.Status,
		"data_frames": run.Transmissions.Data, "control_frames": run.Transmissions.Control, "probe_frames": run.Transmissions.Probe,
		"drops": drops,
	}
	if seconds, counted := run.Airtime(); counted {
		fields["airtime_s"] = seconds[0] + seconds[1] + seconds[2]
	}
	run = new(run.Judged(t.campaign.Points[run.PointIndex].DurationS))
	for _, metric := range slices.Concat(results.Compared, results.ProgramMetrics([]results.Run{*run})) {
		fields[string(metric)] = metric.Of(run)
	}
	if !run.Counts() {
		fields["status"], fields["cause"] = "excluded", strings.Join(run.Excluded, "; ")
	}
	m.add(series.Point{Kind: "run", Fields: fields})
	for i, tags := range flowTags(run.Flows) {
		fields := map[string]any{}
		for metric, value := range run.FlowFigures(&run.Flows[i]) {
			fields[string(metric)] = value
		}
		m.add(series.Point{Kind: "flow", Tags: tags, Fields: fields})
	}
	for _, a := range run.Agents {
		m.add(series.Point{Kind: "conditions", Tags: map[string]string{"node": a.Node}, Fields: map[string]any{
			"clock_error_ms": a.ClockErrorMS, "kernel_drops": a.KernelDrops, "bad_fcs": a.BadFCS, "lost_echoes": a.LostEchoes,
			"late_share": a.LateShare, "busy_share": a.BusyShare,
		}})
	}
	return m.points
}

// Sample returns the figures of one interval. Of the run's flows, it needs only the ends.
func (t *Timeline) Sample(run *results.Run, s results.Sample) []series.Point {
	m := t.moment(run, s.TimeS)
	length := s.TimeS - (math.Ceil(s.TimeS) - 1)
	for i, tags := range flowTags(run.Flows[:min(len(run.Flows), len(s.Delivered))]) {
		fields := map[string]any{"delivered": s.Delivered[i], "throughput_pps": float64(s.Delivered[i]) / length}
		if i < len(s.DelayMS) {
			fields["delay_ms"] = s.DelayMS[i]
		}
		m.add(series.Point{Kind: "traffic", Tags: tags, Fields: fields})
	}
	if s.Backlog != nil {
		m.add(series.Point{Kind: "backlog", Fields: map[string]any{"packets": *s.Backlog}})
	}
	for _, g := range s.Gauges {
		if g.Value != nil {
			m.add(series.Point{Kind: "gauge", Tags: map[string]string{"node": g.Node, "gauge": g.Name}, Fields: map[string]any{"value": g.Value}})
		}
	}
	for _, n := range s.Nodes {
		m.add(series.Point{Kind: "queue", Tags: map[string]string{"node": n.Node}, Fields: map[string]any{"packets": n.Held}})
	}
	// The channel is not the algorithm's, and its series would multiply with each label.
	delete(m.tags, "algorithm")
	for _, n := range s.Nodes {
		if n.BusyShare != nil {
			m.add(series.Channel("run", n.Node, *n.BusyShare))
		}
	}
	for _, l := range s.Links {
		m.add(series.Link("run", l.From, l.To, t.campaign.Points[run.PointIndex].RateMbps, l.P, l.SignalDBm))
	}
	return m.points
}

// Table returns the links that an emulated run was given, if it is the first to use them.
// On a testbed a table is no measurement, and there are none.
func (t *Timeline) Table(id string) []series.Point {
	table := t.firstUses[id]
	if table == nil {
		return nil
	}
	m := t.moment(&results.Run{ID: id, Tier: drivers.Emulated}, 0)
	delete(m.tags, "algorithm")
	for _, link := range table.Links() {
		m.add(series.Link("table", table.Name(link.From), table.Name(link.To), link.RateMbps, &link.P, nil))
	}
	return m.points
}
