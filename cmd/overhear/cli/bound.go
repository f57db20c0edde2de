package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/experiments"
)

func boundCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "bound SPEC", Args: arguments,
		Short: "Show the optimal rates for a spec's topology, medium and flows",
		Long: `Show the rates that maximise the sum of ln(rate) over the spec's flows: when any
node that hears a packet may carry it on, and when each flow keeps to its best path.
If every flow has a rate, also show the largest factor on those rates that can be
stable, for routing without XOR. For multicast, show the smallest max-flow, the
least delay and the longest lifetime.
In place of a spec, a testbed's results folder gives the optimum on the links that were surveyed.`,
		Example: "  overhear bound study.yaml\n  overhear bound study.yaml --point 2 --repetition 7 --json",
	}
	point := command.Flags().Int("point", 0, "use point `N` of the sweep, counting from 0")
	repetition := command.Flags().Int("repetition", 0, "use the random flows and topology of repetition `N`, counting from 0")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		bound, err := findBound(command, args[0], *point, *repetition)
		if err != nil {
			return err
		}
		printNotes(command, bound.Notes...)
		return printAs(command, bound, writeBound)
	}
	return command
}

func findBound(command *cobra.Command, path string, point, repetition int) (*experiments.Bound, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return experiments.SurveyedBound(command.Context(), path, point, repetition)
	}
	campaign, err := loadSpec(command, path)
	if err != nil {
		return nil, err
	}
	bound, err := campaign.Bound(command.Context(), point, repetition)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return bound, nil
}

func writeBound(w io.Writer, b *experiments.Bound) error {
	head := [][]string{{"model", b.Model}}
	if len(b.Point) > 0 {
		values, err := json.Marshal(b.Point)
		if err != nil {
			return err
		}
		head = append(head, []string{"point", fmt.Sprintf("%d of 0 to %d, %s; choose with --point", b.PointIndex, b.Points-1, values)})
	}
	if b.Repetitions > 1 {
		head = append(head, []string{"repetition", fmt.Sprintf("%d of 0 to %d, each with its own network; choose with --repetition", b.Repetition, b.Repetitions-1)})
	}
	if err := writeRows(w, head); err != nil {
		return err
	}
	if err := writeMulticast(w, b.Multicast); err != nil {
		return err
	}
	if err := writeMaxLoad(w, b.MaxLoad); err != nil || len(b.Flows) == 0 {
		return err
	}
	fmt.Fprintln(w)
	rows := [][]string{{"packets/s", "opportunistic", "single path"}}
	row := func(name string, figures [2]float64) {
		rows = append(rows, []string{name, fmt.Sprintf("%13.2f", figures[0]), fmt.Sprintf("%11.2f", figures[1])})
	}
	var total, utility [2]float64
	for _, flow := range b.Flows {
		rates := [2]float64{flow.OpportunisticPPS, flow.SinglePathPPS}
		row(flow.From+" > "+flow.To, rates)
		for i, rate := range rates {
			total[i], utility[i] = total[i]+rate, utility[i]+math.Log(rate)
		}
	}
	if len(b.Flows) > 1 {
		row("total", total)
		row("utility", utility)
	}
	return writeRows(w, rows)
}

func writeMulticast(w io.Writer, m *experiments.MulticastBound) error {
	if m == nil {
		return nil
	}
	fmt.Fprintln(w)
	var rows [][]string
	row := func(name string, figure *float64, unit string) {
		if figure != nil {
			rows = append(rows, []string{name, fmt.Sprintf("%g %s", *figure, unit)})
		}
	}
	for i := range m.MaxFlowPPS {
		row(fmt.Sprintf("smallest max-flow of flow %d", i), &m.MaxFlowPPS[i], "packets/s")
	}
	row("largest load", m.MaxLoadScale, "times the demand")
	row("least sum of f/(C - f)", m.LeastQueue, "packets")
	row("longest lifetime", m.LongestLifetimeS, "s")
	return writeRows(w, rows)
}

func writeMaxLoad(w io.Writer, load *experiments.MaxLoad) error {
	if load == nil {
		return nil
	}
	fmt.Fprintln(w)
	return writeRows(w, [][]string{
		{"largest stable load, without XOR", "opportunistic", "single path"},
		{fmt.Sprintf("times the %.6g packets/s offered", load.OfferedPPS), fmt.Sprintf("%13.4g", load.Scale), fmt.Sprintf("%11.4g", load.SinglePathScale)},
		{"packets/s in all", fmt.Sprintf("%13.1f", load.Scale*load.OfferedPPS), fmt.Sprintf("%11.1f", load.SinglePathScale*load.OfferedPPS)},
	})
}
