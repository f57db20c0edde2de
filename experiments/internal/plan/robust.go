package plan

import (
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/drivers/medium/phy"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// addSensings repeats each robust point under the other ranges of sensing, with the same networks and flows.
func (p *Plan) addSensings() error {
	var asked *point
	applies := false
	for index, at := range p.points {
		if !at.Robust {
			continue
		} else if _, swept := at.Values[results.SensingKey]; swept {
			return at.At("robust").Errorf("robust repeats the campaign under each sensing, and so does the sweep of %s; keep one", results.SensingKey)
		}
		if asked = at; at.Medium.Sensing == "" {
			continue
		}
		if applies = true; phy.TellsSensing(at.topology.first) {
			p.note("the link table tells who senses whom, so robust has nothing to vary, and adds no runs")
			continue
		}
		for _, sensing := range slices.DeleteFunc(phy.Sensings(), func(s phy.Sensing) bool { return string(s) == at.Medium.Sensing }) {
			again := *at
			again.Spec, again.Values, again.repeats = new(*at.Spec), maps.Clone(at.Values), new(index)
			again.Medium.Sensing, again.base.Medium.Sensing, again.Values[results.SensingKey] = string(sensing), sensing, string(sensing)
			p.points = append(p.points, &again)
		}
	}
	if asked == nil {
		return nil
	} else if !applies {
		return asked.At("robust").Errorf("robust varies the range of sensing, which applies only to mac: dcf with model: sinr; remove it")
	} else if runs := len(p.points) * len(asked.Algorithms) * asked.Repetitions; runs > results.MaxRuns {
		return asked.At("robust").Errorf("under three ranges of sensing there are %d runs, but the limit is %d; split the campaign", runs, results.MaxRuns)
	}
	return p.countFlows()
}

// CheckRealTime reports why the campaign is only for the emulator.
func (p *Plan) CheckRealTime() error {
	if i := slices.IndexFunc(p.points, func(at *point) bool { return at.Robust }); i >= 0 {
		return p.points[i].At("robust").Errorf("robust varies what the emulator assumes of sensing, but a testbed stands for one site; remove it, or leave out --testbed")
	}
	return nil
}
