package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/drivers"
)

func checkCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "check", Args: arguments,
		Short: "Test a testbed's nodes and radios before a campaign",
		Long: `Each node sends in turn, and its neighbours confirm the channel, the rate and the power, and that
nothing is retried or reordered. Versions, clocks, disks and power supplies are checked too.
The exit status is 1 if any node fails.`,
	}
	var options controller.CheckOptions
	path := testbedFlag(command)
	radioFlags(command, &options.PHY, &options.Channel)
	command.Flags().Float64Var(&options.RateMbps, "rate", 0, "send at `MBPS` (default: as in a spec, 11 for 11b)")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		if err := refuseZero(command, "rate", "channel"); err != nil {
			return err
		}
		options.Notify = progressLines(command)
		checkup, err := controller.Check(command.Context(), *path, options)
		if err != nil {
			return err
		}
		if err = printAs(command, checkup, writeCheckup); err == nil && !checkup.Passed {
			return fmt.Errorf("%d of %d nodes failed", countNodes(checkup, "failed"), len(checkup.Nodes))
		}
		return err
	}
	return command
}

func radioFlags(command *cobra.Command, phy *drivers.PHY, channel *int) {
	command.Flags().StringVar((*string)(phy), "phy", "", "the `PHY`: 11b, 11g, 11n or 11a (default: the first that fits the channel and rate)")
	command.Flags().IntVar(channel, "channel", 0, "the channel's `NUMBER` (default: the testbed file's, or 6, or 36 for 11a)")
}

// refuseZero keeps a 0 that was typed from being taken for the default.
func refuseZero(command *cobra.Command, flags ...string) error {
	for _, name := range flags {
		if flag := command.Flag(name); flag.Changed && flag.Value.String() == "0" {
			return badInput(fmt.Errorf("--%s is 0, but must be above it", name))
		}
	}
	return nil
}

func countNodes(checkup *controller.Checkup, status string) (count int) {
	for _, node := range checkup.Nodes {
		if string(node.Status) == status {
			count++
		}
	}
	return count
}

func writeCheckup(w io.Writer, c *controller.Checkup) error {
	console.Println(w, fmt.Sprintf("tier %s, %s on channel %d at %g Mb/s, which carries %g frames/s of %d bytes",
		orDash(c.Tier), c.PHY, c.Channel, c.RateMbps, c.AirFramesPerSecond, c.FrameBytes))
	rows := [][]string{nil, {"node", "status", "driver", "hears", "heard by", "Mb/s", "frames/s", "echo", "access µs", "power", "clock ms", "problem; remedy"}}
	unchecked := map[string][]string{}
	for _, node := range c.Nodes {
		rows = append(rows, checkupRows(node)...)
		for name, why := range node.NotChecked {
			unchecked[name+": "+why] = append(unchecked[name+": "+why], node.Name)
		}
	}
	rows = slices.Concat(rows, pairRows(c), networkRows(c), [][]string{nil})
	for _, what := range slices.Sorted(maps.Keys(unchecked)) {
		who := strings.Join(unchecked[what], ", ")
		if len(unchecked[what]) == len(c.Nodes) {
			who = "all nodes"
		}
		rows = append(rows, []string{fmt.Sprintf("not checked: %s (%s)", what, who)})
	}
	if c.AccessUS != nil {
		rows = append(rows, []string{fmt.Sprintf("to emulate these adapters, give a spec's medium \"access: %gus\"", *c.AccessUS)})
	}
	if c.Passed {
		rows = append(rows, []string{fmt.Sprintf("all %d nodes passed, %d with warnings", len(c.Nodes), countNodes(c, "warning"))})
	}
	return writeRows(w, rows)
}

// checkupRows gives a node one row, which goes on in its last column if it has several findings.
func checkupRows(node *controller.NodeCheckup) [][]string {
	hears, heardBy, power := "-", "-", "-"
	if node.Hears != nil {
		hears, heardBy = fmt.Sprint(len(node.Hears)), fmt.Sprint(len(node.HeardBy))
	}
	if node.SignalStepDB != nil {
		power = fmt.Sprintf("%.0f of %d dB", *node.SignalStepDB, *node.PowerStepDB)
	}
	first := []string{node.Name, string(node.Status), orDash(node.Driver), hears, heardBy,
		measured("%g", node.RateMbps), measured("%g", node.FramesPerSecond), measured("%s", node.Echo), measured("%g", node.AccessUS), power, measured("±%.2f", node.ClockErrorMs), "-"}
	rows := [][]string{first}
	for i, finding := range node.Findings {
		if i > 0 {
			rows = append(rows, make([]string, len(first)))
		}
		rows[i][len(first)-1] = strings.TrimSuffix(finding.Problem+"; "+finding.Remedy, "; ")
	}
	return rows
}

func pairRows(c *controller.Checkup) (rows [][]string) {
	for _, pair := range c.Pairs {
		verdict := "both defer, and share the air"
		if !pair.Defers[0] || !pair.Defers[1] {
			verdict = "they do not both defer"
		} else if !pair.Fair {
			verdict = "both defer, but unequally"
		}
		rows = append(rows, []string{pair.Nodes[0] + " and " + pair.Nodes[1], fmt.Sprintf("%.0f%% and %.0f%%", 100*pair.Shares[0], 100*pair.Shares[1]), verdict})
	}
	return underHead(rows, "sending together", "of their own pace", "")
}

func networkRows(c *controller.Checkup) (rows [][]string) {
	for _, n := range c.Networks {
		rows = append(rows, []string{cmp.Or(n.Name, "(hidden)"), n.Address, measured("%d dBm", n.SignalDBm), fmt.Sprint(len(n.HeardBy))})
	}
	return underHead(rows, "other network", "address", "signal", "heard by")
}

func underHead(rows [][]string, head ...string) [][]string {
	if len(rows) == 0 {
		return nil
	}
	return append([][]string{nil, head}, rows...)
}
