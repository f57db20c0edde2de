package cli

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/mesh"
)

func linksCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "links FILE", Args: arguments,
		Short: "Read a link table and print it as clean CSV",
		Long: `Read a link table (CSV, a matrix, K7, GraphML, GML, node-link JSON, NetJSON, or a map
from OLSR, batadv-vis or Freifunk) and print it as clean CSV.
A CSV file of SNRs (from,to,snr_db) or positions (node,x,y or node,lat,lon) gives links at each 802.11a/g rate.
What was assumed or left out goes to stderr.`,
	}
	p, flags := mesh.DefaultPropagation(), command.Flags()
	flags.IntVar(&p.FrameBytes, "frame-bytes", p.FrameBytes, "for SNRs and positions: the length of a frame")
	flags.Float64Var(&p.FadingDB, "fading-db", p.FadingDB, "for SNRs and positions: the standard deviation of a link's SNR in `DB`")
	flags.Float64Var(&p.SNRAt1mDB, "snr-at-1m-db", p.SNRAt1mDB, "for positions: the SNR one metre from a sender in `DB`")
	flags.Float64Var(&p.Exponent, "exponent", p.Exponent, "for positions: the path loss `EXPONENT`")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		table, err := readTable(command, args[0], p)
		if err != nil {
			return err
		}
		return printAs(command, table, func(w io.Writer, table *mesh.Table) error { return table.WriteCSV(w) })
	}
	return command
}

func readTable(command *cobra.Command, path string, p mesh.Propagation) (*mesh.Table, error) {
	table, notes, err := p.ReadFile(path)
	if err != nil {
		return nil, badInput(err)
	}
	printNotes(command, notes...)
	return table, nil
}
