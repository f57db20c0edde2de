package survey

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/mesh"
)

// Survey is a measured link table. As JSON, it can be read as one too.
type Survey struct {
	Format  int    `json:"format"`
	Tier    string `json:"tier"`
	PHY     string `json:"phy"`
	Channel int    `json:"channel"`
	// TxPowerDBm is nil if each radio chose its own.
	TxPowerDBm *int      `json:"tx_power_dbm"`
	FrameBytes int       `json:"frame_bytes"`
	Started    time.Time `json:"started"`
	Seconds    float64   `json:"duration_s"`
	// Notes say what makes a figure less than it seems.
	Notes  []string `json:"notes"`
	Nodes  []string `json:"nodes"`
	Radios []Radio  `json:"radios"`
	// Links has every pair, at each rate at which the sender did send.
	Links []Link `json:"links"`
	// BurstMS and Correlation are those of the medium's model that fit all links best; 0 is independence.
	BurstMS     float64 `json:"burst_ms"`
	Correlation float64 `json:"correlation"`
	// These are for a survey of pairs, at one rate. LengthExponent is nil if no link was lossy enough to tell.
	PairsRateMbps  float64   `json:"pairs_rate_mbps,omitempty"`
	PairsAirtimeS  float64   `json:"pairs_airtime_s,omitempty"`
	Overlaps       []Overlap `json:"overlaps,omitempty"`
	LengthExponent *float64  `json:"length_exponent,omitempty"`
	// Settings has every one that was tried, of which the links are those of the recommended channel and power.
	Settings []Setting `json:"settings"`
}

// ErrNothingHeard is a survey without a single link.
var ErrNothingHeard = errors.New(`no node heard another at a rate that was asked for, and "overhear check" says why`)

// Radio is what a node measured with.
type Radio struct {
	Node     string `json:"node"`
	Driver   string `json:"driver"`
	Firmware string `json:"firmware"`
	Kernel   string `json:"kernel"`
}

// Link is one direction at one rate.
type Link struct {
	From     string  `json:"from"`
	To       string  `json:"to"`
	P        float64 `json:"p"`
	RateMbps float64 `json:"rate_mbps"`
	// CI95 is Wilson's interval for P.
	CI95  [2]float64 `json:"ci95"`
	Sent  int64      `json:"sent"`
	Heard int64      `json:"heard"`
	// SignalDBm is the mean over the frames that were heard, or nil.
	SignalDBm *float64 `json:"signal_dbm"`
	// Defers is the share of From's frames for which To holds its own back, if pairs were surveyed.
	Defers *float64 `json:"defers,omitempty"`
}

func wilson(heard, sent int64) (interval [2]float64) {
	interval[0], interval[1] = mesh.Wilson(float64(heard), float64(sent))
	return interval
}

func roundP(p float64) float64 { return math.Round(p*1e6) / 1e6 }

// conditions add up what a node counted itself.
type conditions struct {
	kernelDrops, lostEchoes int64
	otherChannel            int
	otherPower              *int
}

func (c *conditions) add(job run.Conditions, asked drivers.Settings) {
	c.kernelDrops += job.Dropped
	c.lostEchoes += job.LostEchoes
	if job.Channel != 0 && job.Channel != asked.Channel {
		c.otherChannel = job.Channel
	}
	if job.TxPowerDBm != nil && asked.TxPowerDBm != nil && *job.TxPowerDBm != *asked.TxPowerDBm {
		c.otherPower = job.TxPowerDBm
	}
}

// credit is what one node sent at one true rate.
type credit struct {
	sent   int64
	heard  map[int]int64
	signal map[int]turns.Histogram
}

type creditKey struct {
	sender   int
	rateMbps float64
}

func (s *surveyor) conclude(survey *Survey) error {
	survey.Notes = []string{}
	note := func(node int, format string, args ...any) {
		if text := s.Nodes[node] + ": " + fmt.Sprintf(format, args...); !slices.Contains(survey.Notes, text) {
			survey.Notes = append(survey.Notes, text)
		}
	}
	credits := map[creditKey]*credit{}
	for _, at := range s.series {
		for i, from := range at.senders {
			if rate := s.trueRate(i, from, at, note); rate != 0 {
				key := creditKey{i, rate}
				if credits[key] == nil {
					credits[key] = &credit{heard: map[int]int64{}, signal: map[int]turns.Histogram{}}
				}
				credits[key].add(from, rate)
			}
		}
	}
	for i := range s.Nodes {
		s.noteConditions(i, note)
		for _, at := range s.series {
			if c := credits[creditKey{i, at.settings.RateMbps}]; c != nil {
				survey.Links = append(survey.Links, s.linksOf(i, at.settings.RateMbps, c)...)
			}
		}
	}
	// A guest's radios report a made-up signal, which a table would take for that of its links.
	for i := 0; survey.Tier == string(drivers.VM) && i < len(survey.Links); i++ {
		survey.Links[i].SignalDBm = nil
	}
	var rates []float64
	var traces [][]turns.Trace
	for _, at := range s.series {
		rates = append(rates, at.settings.RateMbps)
		for _, from := range at.senders {
			traces = append(traces, from.traces)
		}
	}
	fading := fitFading(traces)
	survey.BurstMS, survey.Correlation = float64(fading.Burst)/float64(time.Millisecond), fading.Correlation
	if err := survey.countPairs(rates); err != nil || slices.ContainsFunc(survey.Links, func(link Link) bool { return link.Heard > 0 }) {
		return err
	} else if len(survey.Notes) > 0 {
		return fmt.Errorf("%w; %s", ErrNothingHeard, survey.Notes[0])
	}
	return ErrNothingHeard
}

// trueRate returns the rate that a sender's frames count for, or 0 if they count for none.
func (s *surveyor) trueRate(node int, from *sender, at *series, note func(int, string, ...any)) float64 {
	asked, rates := at.settings.RateMbps, from.heardBy.RatesMbps()
	var frames, duplicates int64
	for _, heard := range from.heardBy {
		frames, duplicates = frames+heard.Frames, duplicates+heard.Duplicates
	}
	if from.sent < int64(at.frames) {
		note(node, "it was too slow, and sent only %d of %d frames at %g Mb/s", from.sent, at.frames, asked)
	}
	if 100*duplicates > frames {
		note(node, "its frames were heard more than once; hidden retries make its links look better than they are")
	}
	switch rate, dominant := rates.Mode(); {
	case from.sent == 0:
		return 0
	case frames == 0:
		note(node, "nobody heard it at %g Mb/s", asked)
	case rate == 0:
		note(node, "no neighbour reported the rate of its frames, so it has no links at %g Mb/s", asked)
		return 0
	case dominant && rate != asked:
		note(node, "asked for %g Mb/s, it sent at %g, so it has no links at %[1]g; it is usable only at %[2]g", asked, rate)
		return rate
	case !dominant:
		note(node, "asked for %g Mb/s, it was heard at %v; only the frames heard at %[1]g count, so p is too low", asked, slices.Sorted(maps.Keys(rates)))
	}
	return asked
}

// add counts a frame whose receiver named no rate only because others have named it.
func (c *credit) add(from *sender, rateMbps float64) {
	c.sent += from.sent
	for receiver, heard := range from.heardBy {
		c.heard[receiver] += heard.RateMbps[rateMbps] + heard.Frames - heard.RateMbps.Total()
		signal := c.signal[receiver]
		signal.Add(heard.SignalDBm)
		c.signal[receiver] = signal
	}
}

func (s *surveyor) linksOf(from int, rateMbps float64, c *credit) (links []Link) {
	for to, name := range s.Nodes {
		if to == from {
			continue
		}
		heard := min(c.heard[to], c.sent)
		link := Link{From: s.Nodes[from], To: name, RateMbps: rateMbps, P: roundP(float64(heard) / float64(c.sent)), CI95: wilson(heard, c.sent), Sent: c.sent, Heard: heard}
		if signal := c.signal[to]; signal.Total() > 0 && heard > 0 {
			link.SignalDBm = new(math.Round(10*signal.Mean()) / 10)
		}
		links = append(links, link)
	}
	return links
}

func (s *surveyor) noteConditions(node int, note func(int, string, ...any)) {
	c := s.conditions[node]
	if c.otherChannel != 0 {
		note(node, "its radio was on channel %d, so its links are not those of channel %d", c.otherChannel, s.Settings[0].Channel)
	}
	if c.otherPower != nil {
		note(node, "its radio says that it sent at %d dBm, not %d", *c.otherPower, *s.Settings[0].TxPowerDBm)
	}
	if c.kernelDrops > 0 {
		note(node, "its kernel dropped %d received frames, which count as losses on the links to it", c.kernelDrops)
	}
	if c.lostEchoes > 0 {
		note(node, "its driver took %d frames and never reported them as sent; they count as sent", c.lostEchoes)
	}
}
