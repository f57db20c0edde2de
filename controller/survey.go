package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/controller/internal/survey"
	"github.com/overhear-testbed/overhear/controller/internal/turns"
	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/disk"
)

// Links is a measured link table. Its fields are those of "overhear survey --json".
type Links = survey.Survey

// SurveyOptions say what to measure. What is zero comes from the testbed file, or has a default.
type SurveyOptions struct {
	PHY       drivers.PHY
	RatesMbps []float64
	// AllRates takes the place of RatesMbps.
	AllRates bool
	Channel  int
	// Channels, if any, take the place of Channel, and PowersDBm that of the testbed file's power. Every combination
	// is measured, and the links are those of the one that makes the best mesh.
	Channels, PowersDBm []int
	// Frames is how many each node sends at each rate.
	Frames, FrameBytes int
	// Pairs also measures sensing, interference and the effect of length.
	Pairs bool
	// Out, if set, is the path of the link table. The heat map gets the extension .svg.
	Out string
	// Notify, if set, gets lines of progress.
	Notify func(string)
}

// Survey measures every directed link of the testbed at path. It writes nothing
// until it has succeeded. If writing then fails, it returns both the links and the error.
func Survey(ctx context.Context, path string, options SurveyOptions) (*Links, error) {
	anyLength := options.FrameBytes == 0
	options.Frames, options.FrameBytes = cmp.Or(options.Frames, survey.DefaultFrames), cmp.Or(options.FrameBytes, turns.DataBytes)
	if err := options.check(path); err != nil {
		return nil, &experiments.InputError{Err: err}
	}
	if len(options.Channels) == 0 {
		options.Channels = []int{options.Channel}
	}
	s, err := openSounder(ctx, path, options.wish(options.Channels[0]), options.Notify)
	if err != nil {
		return nil, err
	}
	defer s.fleet.Close()
	if len(s.bed.Nodes) < 2 {
		return nil, &experiments.InputError{Err: fmt.Errorf("%s lists one node, but a link needs two", path)}
	}
	if options.Pairs && len(s.bed.Nodes) > survey.MaxPairedNodes {
		return nil, &experiments.InputError{Err: fmt.Errorf("%s lists %d nodes, but --pairs takes at most %d; survey a part of the testbed", path, len(s.bed.Nodes), survey.MaxPairedNodes)}
	}
	// At the length for which a lab's table holds, the survey gives that table back.
	if anyLength && s.fleet.Modelled() {
		status, err := s.fleet.MediumStatus(ctx)
		if err != nil {
			return nil, err
		} else if status.Topology != nil {
			options.FrameBytes = min(max(cmp.Or(status.Topology.Reach().FrameBytes, phy.UsualFrameBytes), survey.MinBytes), survey.MaxBytes)
		}
	}
	links, err := s.sweep(ctx, options)
	if err != nil {
		return nil, err
	}
	// What has been measured is worth keeping even if the pairs fail.
	if options.Pairs {
		if pairsErr := links.MeasurePairs(ctx, s.fleet, s.pairSettings(links), s.notify); ctx.Err() != nil {
			return nil, pairsErr
		} else if pairsErr != nil {
			return links, fmt.Errorf("in the survey of pairs: %w", pairsErr)
		}
	}
	if options.Out == "" {
		return links, nil
	}
	if err = disk.WriteAtomic(options.Out, links.Table(), 0o666); err == nil {
		err = disk.WriteAtomic(options.heatMap(), links.HeatMap(), 0o666)
	}
	if err == nil {
		s.notify(fmt.Sprintf("wrote %s and %s", options.Out, options.heatMap()))
	}
	return links, err
}

// pairSettings are those of the recommended links, at the recommended rate.
func (s *sounder) pairSettings(links *Links) drivers.Settings {
	best := links.Settings[max(slices.IndexFunc(links.Settings, func(setting survey.Setting) bool { return setting.Recommended }), 0)]
	return s.bed.Settings(drivers.PHY(links.PHY), best.RateMbps, links.Channel, links.TxPowerDBm)
}

func (o SurveyOptions) wish(channel int) turns.Wish {
	return turns.Wish{PHY: o.PHY, RatesMbps: o.RatesMbps, AllRates: o.AllRates, Channel: channel}
}

// plans has one for each channel and power.
func (s *sounder) plans(ctx context.Context, o SurveyOptions) (plans []survey.Plan, err error) {
	powers := []*int{nil}
	if len(o.PowersDBm) > 0 {
		powers = nil
	}
	for _, dBm := range slices.Compact(slices.Sorted(slices.Values(o.PowersDBm))) {
		powers = append(powers, &dBm)
	}
	for _, channel := range o.Channels {
		rates, err := turns.Settings(ctx, s.fleet, s.bed, o.wish(channel))
		if err != nil {
			return nil, &experiments.InputError{Err: err}
		}
		for _, power := range powers {
			plan := survey.Plan{Nodes: s.bed.Names(), Frames: o.Frames, FrameBytes: o.FrameBytes}
			for _, rate := range rates {
				plan.Settings = append(plan.Settings, s.bed.Settings(rate.PHY, rate.RateMbps, channel, power))
			}
			plans = append(plans, plan)
		}
	}
	return plans, nil
}

func (s *sounder) sweep(ctx context.Context, o SurveyOptions) (*Links, error) {
	plans, err := s.plans(ctx, o)
	var surveys []*Links
	heard := false
	for i, plan := range plans {
		if len(plans) > 1 {
			s.notify(fmt.Sprintf("channel and power %d of %d", i+1, len(plans)))
		}
		var links *Links
		// A power that is too low is a finding, unless all are.
		if links, err = survey.Run(ctx, s.fleet, plan, s.notify); err != nil && !errors.Is(err, survey.ErrNothingHeard) {
			return nil, err
		}
		surveys, heard = append(surveys, links), heard || err == nil
	}
	if !heard {
		return nil, err
	}
	return survey.Choose(surveys), nil
}

func (o SurveyOptions) heatMap() string {
	return strings.TrimSuffix(o.Out, filepath.Ext(o.Out)) + ".svg"
}

func (o SurveyOptions) check(testbedPath string) error {
	const mostSettings = 100
	out, _ := os.Stat(o.Out)
	bed, _ := os.Stat(testbedPath)
	switch {
	case o.Frames < 1 || o.Frames > survey.MaxFrames:
		return fmt.Errorf("the number of frames is %d, but must be between 1 and %d", o.Frames, survey.MaxFrames)
	case o.FrameBytes < survey.MinBytes || o.FrameBytes > survey.MaxBytes:
		return fmt.Errorf("a frame's size is %d bytes, but must be between %d and %d", o.FrameBytes, survey.MinBytes, survey.MaxBytes)
	case max(len(o.Channels), 1)*max(len(o.PowersDBm), 1) > mostSettings:
		return fmt.Errorf("channels times powers come to more than %d, which is the limit", mostSettings)
	case slices.ContainsFunc(o.PowersDBm, func(dBm int) bool { return dBm < -30 || dBm > 40 }):
		return errors.New("a power is a whole number of dBm from -30 to 40")
	case len(o.Channels) > 0 && (o.Channel != 0 || slices.Min(o.Channels) < 1):
		return errors.New("--channels takes numbers from 1, and no --channel beside it")
	case o.Out == "":
		return nil
	case strings.EqualFold(o.Out, o.heatMap()):
		return fmt.Errorf("%s would be both the link table and its heat map; end its name in .csv", o.Out)
	case os.SameFile(out, bed):
		return fmt.Errorf("%s is the testbed file; name another for the link table", o.Out)
	}
	return cmp.Or(disk.CheckWritable(o.Out), disk.CheckWritable(o.heatMap()))
}
