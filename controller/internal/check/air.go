package check

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
)

const otherAdapter = "use another adapter or driver (docs/hardware.md)"

// air is a sounding under judgement. Nodes are indices into both lists.
type air struct {
	subjects []*subject
	nodes    []*turns.Node
	settings drivers.Settings
}

func judgeAir(subjects []*subject, result []*turns.Node, settings drivers.Settings) {
	a := &air{subjects, result, settings}
	for _, s := range subjects {
		s.Hears, s.HeardBy = []string{}, []string{}
	}
	for i, sender := range subjects {
		for _, j := range slices.Sorted(maps.Keys(a.nodes[i].HeardBy)) {
			sender.HeardBy, subjects[j].Hears = append(sender.HeardBy, subjects[j].Name), append(subjects[j].Hears, sender.Name)
		}
	}
	for i := range subjects {
		a.judgeReach(i)
		a.judgeChannel(i)
	}
	a.judgeGroups()
	a.judgeRates()
	a.judgeRetries()
	a.judgeOrder()
	for i, s := range subjects {
		a.judgePace(i)
		s.describeDriver(a.nodes[i].End.Conditions)
		s.judgeConditions(a.nodes[i].End.Conditions, settings)
	}
}

func (a *air) judgeReach(i int) {
	s, badFCS := a.subjects[i], a.nodes[i].End.Conditions.BadFCS
	switch unheard, deaf := len(s.HeardBy) == 0, len(s.Hears) == 0; {
	case len(a.subjects) == 1:
		s.find(Failed, "isolated", "check it beside a second node that works", "no other node took part, so nothing that it sent is confirmed")
	case unheard && deaf:
		s.find(Failed, "isolated", "check its antenna, move it closer, or try a lower rate", "it hears nobody, and nobody hears it")
	case unheard:
		s.find(Failed, "unheard", a.suspect(s.Hears, func(other *subject) []string { return other.Hears })+"its driver may drop injected frames: try a lower rate, or "+otherAdapter,
			"nobody hears it, though it hears %s", list(s.Hears))
	case deaf && badFCS > 0:
		s.find(Failed, "deaf", "try a lower rate, or "+otherAdapter, "it hears nobody, though it is heard by %s, and it took %d frames for damaged", list(s.HeardBy), badFCS)
	case deaf:
		s.find(Failed, "deaf", a.suspect(s.HeardBy, func(other *subject) []string { return other.HeardBy })+"monitor mode may be broken in its driver: try another kernel, or "+otherAdapter,
			"it hears nobody, though it is heard by %s", list(s.HeardBy))
	}
}

// suspect points to a node's neighbours if none of them is shown to work in the direction that it lacks.
func (a *air) suspect(neighbours []string, proof func(*subject) []string) string {
	for _, other := range a.subjects {
		if slices.Contains(neighbours, other.Name) && len(proof(other)) > 0 {
			return ""
		}
	}
	return "the fault may lie with " + list(neighbours) + "; if not, "
}

func list(names []string) string {
	const most = 4
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
	}
	return strings.Join(names, ", ")
}

// judgeGroups warns the nodes that no path, in either direction, joins to the largest group.
func (a *air) judgeGroups() {
	group := make([]int, len(a.nodes))
	for i := range group {
		group[i] = i
	}
	root := func(i int) int {
		for ; group[i] != i; i = group[i] {
			group[i] = group[group[i]]
		}
		return i
	}
	for i, node := range a.nodes {
		for j := range node.HeardBy {
			group[root(j)] = root(i)
		}
	}
	sizes := make([]int, len(group))
	for i := range group {
		sizes[root(i)]++
	}
	largest := slices.Index(sizes, slices.Max(sizes))
	for i, s := range a.subjects {
		if root(i) != largest && sizes[root(i)] > 1 {
			s.find(Warning, "partition", "move nodes closer, or try a lower rate", "no path joins it to %s at this rate", a.subjects[largest].Name)
		}
	}
}

// judgeChannel blames the receiver: radiotap gives the frequency that it is tuned to, and neighbouring channels leak.
func (a *air) judgeChannel(i int) {
	var tuned, confirmed turns.Histogram
	for _, sender := range a.nodes {
		if heard := sender.HeardBy[i]; heard != nil {
			tuned.Add(heard.FrequencyMHz)
		}
	}
	for _, heard := range a.nodes[i].HeardBy {
		confirmed.Add(heard.FrequencyMHz)
	}
	s := a.subjects[i]
	want := float64(s.channel.FrequencyMHz)
	if mhz, _ := confirmed.Mode(); confirmed[want] > 0 {
		s.FrequencyMHz = &want
	} else if mhz != 0 {
		s.FrequencyMHz = &mhz
	} else {
		s.NotChecked["channel"] = "no neighbour reported a frequency"
	}
	total := tuned.Total()
	delete(tuned, want)
	if mhz, _ := tuned.Mode(); 50*tuned.Total() > total {
		s.find(Failed, "channel", "take the radio's other interfaces down and stop what scans on it, or "+otherAdapter,
			"it received %d of %d frames off channel %d (%g MHz), most at %g MHz", tuned.Total(), total, a.settings.Channel, want, mhz)
	}
}

// witnesses returns the neighbours that heard a sender about as well as any, best
// first. A weaker one could miss a fault by luck.
func (a *air) witnesses(sender int) []int {
	heard := a.nodes[sender].HeardBy
	best := slices.Sorted(maps.Keys(heard))
	slices.SortStableFunc(best, func(i, j int) int { return int(heard[j].Frames - heard[i].Frames) })
	if weak := slices.IndexFunc(best, func(i int) bool { return 2*heard[i].Frames < heard[best[0]].Frames }); weak >= 0 {
		return best[:weak]
	}
	return best
}

// link is a sender and one of its witnesses.
type link struct {
	sender, witness *subject
	*turns.Heard
}

// attribute tells a sender's fault from a receiver's. A symptom that some witness
// of the sender does not see is the receiver's, and that receiver then accuses
// nobody. shows may say that a link cannot tell.
func (a *air) attribute(shows func(*turns.Heard) (symptom, known bool)) (senders, receivers []link) {
	unreliable := map[*subject]bool{}
	accusers := make([][]link, len(a.nodes))
	for i, sender := range a.subjects {
		cleared := false
		for _, j := range a.witnesses(i) {
			heard := a.nodes[i].HeardBy[j]
			if symptom, known := shows(heard); known && symptom {
				accusers[i] = append(accusers[i], link{sender, a.subjects[j], heard})
			} else if known {
				cleared = true
			}
		}
		if !cleared {
			continue
		}
		for _, l := range accusers[i] {
			if !unreliable[l.witness] {
				unreliable[l.witness], receivers = true, append(receivers, l)
			}
		}
		accusers[i] = nil
	}
	for _, links := range accusers {
		if i := slices.IndexFunc(links, func(l link) bool { return !unreliable[l.witness] }); i >= 0 {
			senders = append(senders, links[i])
		}
	}
	return senders, receivers
}

func (a *air) judgeRates() {
	asked := a.settings.RateMbps
	for i, s := range a.subjects {
		for _, heard := range a.nodes[i].HeardBy {
			if rate, dominant := heard.RateMbps.Mode(); dominant && rate == asked {
				s.RateMbps = &asked
			}
		}
	}
	senders, receivers := a.attribute(func(h *turns.Heard) (bool, bool) {
		rate, dominant := h.RateMbps.Mode()
		return rate != asked || !dominant, rate != 0
	})
	for _, l := range senders {
		if rate, dominant := l.RateMbps.Mode(); dominant {
			l.sender.RateMbps = &rate
			l.sender.find(Warning, "rate", fmt.Sprintf("it is usable only at %g Mb/s: run and survey at that rate, or %s", rate, otherAdapter),
				"it ignores the rate: asked for %g Mb/s, %s heard %g", asked, l.witness.Name, rate)
		} else {
			l.sender.RateMbps = nil
			l.sender.find(Failed, "rate", "fix its rate with \"iw dev ... set bitrates\", or "+otherAdapter,
				"it keeps to no rate: asked for %g Mb/s, %s heard %v", asked, l.witness.Name, slices.Sorted(maps.Keys(l.RateMbps)))
		}
	}
	for _, l := range receivers {
		l.witness.find(Failed, "rate", "upgrade its kernel, or "+otherAdapter,
			"it misreports rates: it heard %s at %v Mb/s, where others heard %g", l.sender.Name, slices.Sorted(maps.Keys(l.RateMbps)), asked)
	}
	for _, s := range a.subjects {
		if s.RateMbps == nil && !slices.ContainsFunc(senders, func(l link) bool { return l.sender == s }) {
			s.NotChecked["rate"] = "no reliable neighbour reported a rate"
		}
	}
}

// beyondStrays lets a single event pass, and one in a hundred frames.
func beyondStrays(events, frames int64) bool { return events > 1 && 100*events > frames }

func (a *air) judgeRetries() {
	senders, receivers := a.attribute(func(h *turns.Heard) (bool, bool) { return beyondStrays(h.Duplicates, h.Frames), true })
	for _, l := range senders {
		l.sender.find(Failed, "retries", "transmissions cannot be counted with it; "+otherAdapter,
			"it repeats frames unseen: %s heard %d extra copies of %d", l.witness.Name, l.Duplicates, l.Frames)
	}
	for _, l := range receivers {
		l.witness.find(Warning, "retries", "take the radio's other interfaces down, or "+otherAdapter,
			"it passes frames up twice: %d extra copies of %d from %s, which others did not hear", l.Duplicates, l.Frames, l.sender.Name)
	}
}

func (a *air) judgeOrder() {
	const remedy = "use Linux 5.11 or later, or " + otherAdapter
	senders, receivers := a.attribute(func(h *turns.Heard) (bool, bool) { return beyondStrays(h.Reordered, h.Frames), true })
	for _, l := range senders {
		l.sender.find(Warning, "order", remedy, "it reorders frames: %s heard %d of %d out of order", l.witness.Name, l.Reordered, l.Frames)
	}
	for _, l := range receivers {
		l.witness.find(Warning, "order", remedy, "it passes frames up out of order: %d of %d from %s", l.Reordered, l.Frames, l.sender.Name)
	}
}

// judgePace takes the median turn, so that one stall of the host does not decide.
func (a *air) judgePace(i int) {
	const tooSlow, tooFast = 0.7, 1.3
	s, times := a.subjects[i], slices.Sorted(slices.Values(a.nodes[i].FrameTimes))
	if len(times) == 0 {
		s.find(Failed, "pace", "stop other work on the host; look in dmesg, and replug the adapter", "its radio sent no frame")
		return
	}
	perSecond := 1 / max(times[len(times)/2], 1).Seconds()
	s.FramesPerSecond = new(math.Round(perSecond))
	phy, rate := a.settings.PHY, a.settings.RateMbps
	if s.RateMbps != nil && *s.RateMbps != rate {
		// An adapter that ignores the rate is measured against its own, which may be another PHY's.
		phys := append([]drivers.PHY{phy}, drivers.PHYs()...)
		if own := slices.IndexFunc(phys, func(p drivers.PHY) bool { return slices.Contains(p.RatesMbps(), *s.RateMbps) }); own >= 0 {
			phy, rate = phys[own], *s.RateMbps
		}
	}
	radio := drivers.Info{PHY: phy, RateMbps: rate, Access: s.access}
	if s.access == 0 && s.described.Radio.OwnAccess {
		radio.Access = phy.AdapterTiming().Access()
	}
	carried := 1 / radio.FrameTime(turns.DataBytes).Seconds()
	s.fillsAir = rate == a.settings.RateMbps && math.Abs(perSecond/carried-1) < 0.25
	switch {
	case perSecond < tooSlow*carried:
		s.find(Warning, "pace", "use a lower rate or a quieter channel, or the host and not the air will limit throughput",
			"it sustains %.0f frames/s, where %g Mb/s carries %.0f", perSecond, rate, carried)
	case perSecond > tooFast*carried:
		s.find(Warning, "pace", "its queue may drop frames or make choices stale; "+otherAdapter,
			"its driver reports %.0f frames/s as sent, where %g Mb/s carries only %.0f", perSecond, rate, carried)
	}
}
