package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/drivers/medium"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/mesh"
)

type paths struct {
	ETX        float64  `json:"etx"`
	ETXTwoWay  *float64 `json:"etx_two_way"`
	Path       []string `json:"path"`
	EOTX       float64  `json:"eotx"`
	Forwarders []string `json:"forwarders"`

	twoWayPath []string
}

func pathsCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "paths FILE SRC DST", Args: arguments,
		Short: "Show the best ETX path between two nodes, the EOTX and the forwarders",
	}
	rate := command.Flags().Float64("rate", 0, "use the table's links at `MBPS` (default: its only rate, or 11)")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		if command.Flags().Changed("rate") && (!(*rate > 0) || math.IsInf(*rate, 0)) {
			return badInput(fmt.Errorf("--rate is %v, but must be a number above 0", *rate))
		}
		table, err := readTable(command, args[0], mesh.DefaultPropagation())
		if err != nil {
			return err
		}
		found, err := findPaths(command, table, *rate, args[1], args[2])
		if err != nil {
			return badInput(fmt.Errorf("%s: %w", args[0], err))
		}
		return printTable(command, found, found.rows())
	}
	return command
}

func graphAt(command *cobra.Command, table *mesh.Table, rate float64) (*mesh.Graph, error) {
	switch rates, usual := table.Rates(), medium.Default().RateMbps; {
	case rate > 0:
	case len(rates) == 0:
		rate = usual
	case len(rates) == 1:
		rate = rates[0]
	case slices.Contains(rates, usual):
		rate = usual
		printNotes(command, fmt.Sprintf("the table has the rates %v Mb/s, and %g is used; choose another with --rate", rates, usual))
	default:
		return nil, fmt.Errorf("the table has the rates %v Mb/s; choose one with --rate", rates)
	}
	return table.At(rate)
}

func findPaths(command *cobra.Command, table *mesh.Table, rate float64, source, sink string) (*paths, error) {
	for _, name := range []string{source, sink} {
		if _, found := table.Lookup(name); !found {
			return nil, fmt.Errorf("unknown node %q; %s", name, show.Hint(name, table.Nodes()))
		}
	}
	from, _ := table.Lookup(source)
	to, _ := table.Lookup(sink)
	graph, err := graphAt(command, table, rate)
	if err != nil {
		return nil, err
	}
	forward, twoWay, anypath := graph.RoutesTo(to, mesh.Forward), graph.RoutesTo(to, mesh.TwoWay), graph.EOTXTo(to)
	if forward.Hops(from) < 0 {
		return nil, fmt.Errorf("%q is unreachable from %q: no path leads there", sink, source)
	}
	names := func(nodes []mesh.NodeID) []string {
		named := make([]string, len(nodes))
		for i, node := range nodes {
			named[i] = table.Name(node)
		}
		return named
	}
	found := &paths{ETX: forward.Cost(from), Path: names(forward.Path(from)), EOTX: anypath.Cost(from), Forwarders: names(anypath.Forwarders(from))}
	if twoWay.Hops(from) >= 0 {
		found.ETXTwoWay, found.twoWayPath = new(twoWay.Cost(from)), names(twoWay.Path(from))
	}
	return found, nil
}

func (p *paths) rows() [][]string {
	figure := func(value float64) string { return fmt.Sprintf("%.4f", value) }
	twoWay := []string{"two-way ETX", "none", "every path has a one-way link"}
	if p.ETXTwoWay != nil {
		twoWay[1], twoWay[2] = figure(*p.ETXTwoWay), strings.Join(p.twoWayPath, " > ")
	}
	rows := [][]string{
		{"ETX", figure(p.ETX), strings.Join(p.Path, " > ")},
		twoWay,
		{"EOTX", figure(p.EOTX), "forwarders, best first: " + cmp.Or(strings.Join(p.Forwarders, ", "), "none")},
	}
	if p.EOTX > 0 {
		rows = append(rows, []string{"ETX/EOTX", figure(p.ETX / p.EOTX), "the most that overhearing can gain, with one sender at a time"})
	}
	return rows
}
