package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/show"
)

// programFigures charts the first few metrics that programs have printed.
func (p pointResults) programFigures() (figures []figure) {
	const most = 4
	for _, metric := range p.RelevantMetrics() {
		if metric.IsOfProgram() && len(figures) < most && len(p.marks(metric, meanOf)) > 0 {
			figures = append(figures, p.means("program", metric.Definition().Label, metric, axisOf(metric), "", "As the program printed it, summed over the nodes that did."))
		}
	}
	return figures
}

// external says what ran besides overhear's own code, as the first run of each algorithm recorded it.
func (r *campaignResults) external() []section {
	t := &table{Head: []string{"Algorithm", "Software", "Settings"}, Prose: true}
	for _, label := range r.campaign.Algorithms[:min(len(r.campaign.Algorithms), maxTableRows)] {
		i := slices.IndexFunc(r.Runs, func(run results.Run) bool {
			return run.Algorithm == label && (run.Kernel != nil || run.Programs != nil)
		})
		if i < 0 {
			continue
		}
		var software, settings []string
		add := func(version string, values map[string]string) {
			software = append(software, version)
			for _, key := range slices.Sorted(maps.Keys(values)) {
				settings = append(settings, key+": "+values[key])
			}
		}
		if kernel := r.Runs[i].Kernel; kernel != nil {
			for _, node := range kernel.Nodes {
				add(node.Version, node.Settings)
			}
		}
		for _, program := range r.Runs[i].Programs {
			add(cmp.Or(program.Version, program.Name), program.Parameters)
		}
		t.Rows = append(t.Rows, tableRow{Name: show.Text(label), Cells: []cell{
			{Text: show.Short(joinDistinct("; ", software...), 300)}, {Text: show.Short(joinDistinct("; ", settings...), 400)},
		}})
	}
	if len(t.Rows) == 0 {
		return nil
	}
	return []section{{Title: "Deployed protocols and programs", Table: t, Text: []string{
		"Where Linux forwards, its queues cannot be seen, and on real radios neither can its frames. Such figures are left out. Each run's file has its programs' logs.",
	}}}
}
