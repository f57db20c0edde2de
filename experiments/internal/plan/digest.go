package plan

import (
	"encoding/json"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/experiments/internal/spec"
)

// digest covers all that decides the point's runs, with the given algorithms, repetitions and claims. Names and paths decide nothing, so files may be moved.
func (at *point) digest(algorithms []spec.Algorithm, control bool, repetitions int, claims []spec.Claim) string {
	essence := *at.Spec
	essence.Name, essence.Topology.File, essence.Flows, essence.Robust = "", "", slices.Clone(at.Flows), false
	for i := range essence.Flows {
		essence.Flows[i].File = ""
	}
	essence.Algorithms, essence.Control, essence.Repetitions, essence.Claims = algorithms, control, repetitions, claims
	return results.Digest(append([]any{essence, at.topology.digest}, at.traceDigests...))
}

// DigestsAs returns the digest that each point would have in an earlier campaign, all of whose labels the plan must have.
func (p *Plan) DigestsAs(earlier *results.Campaign) (digests []string) {
	var stored struct {
		Claims     []spec.Claim
		Algorithms []map[string]any
	}
	_ = json.Unmarshal(earlier.Spec, &stored) // with claims that cannot be read, no digest matches
	for _, at := range p.points {
		var algorithms []spec.Algorithm
		for i, label := range earlier.Algorithms {
			algorithm := at.Algorithms[slices.Index(at.Labels(), label)]
			// The stored spec is the first point's, and a case may give the label to another algorithm.
			if i < len(stored.Algorithms) && stored.Algorithms[i]["name"] == algorithm.Algorithm().Name {
				algorithm = algorithm.AsStored(stored.Algorithms[i])
			}
			algorithms = append(algorithms, algorithm)
		}
		digests = append(digests, at.digest(algorithms, earlier.Control != "", earlier.SpecRepetitions(), stored.Claims))
	}
	return digests
}

// Setting identifies all that decides a point's runs, but for the algorithm and the repetition.
func (p *Plan) Setting(point int) string { return p.points[point].digest(nil, false, 0, nil) }

// shareRuns finds the points at which an algorithm's runs would be the same, as where only another's parameter differs.
func (p *Plan) shareRuns(campaign *results.Campaign) {
	first := map[[2]string]int{}
	for _, index := range campaign.PointOrder() {
		point, setting := &campaign.Points[index], p.Setting(index)
		for _, algorithm := range p.points[index].Algorithms {
			key := [2]string{setting, results.Digest(algorithm)}
			if original, found := first[key]; !found {
				first[key] = index
			} else if point.SameAs == nil {
				point.SameAs = map[string]int{algorithm.Label: original}
			} else {
				point.SameAs[algorithm.Label] = original
			}
		}
	}
}
