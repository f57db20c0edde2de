package cli

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/internal/show"
)

func surveyCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "survey", Args: arguments,
		Short: "Measure every link of a testbed, and write a link table",
		Long: `Measure the delivery probability of every directed link, with one sender at a time.
The link table, which a spec takes as its topology, goes to stdout or to --out.`,
		Example: "  overhear survey --rates all --out links.csv\n  overhear survey --channels 1,6,11 --powers 0,10,20 --rates all --frames 200 --out links.csv",
	}
	var options controller.SurveyOptions
	path := testbedFlag(command)
	radioFlags(command, &options.PHY, &options.Channel)
	rates := command.Flags().StringSlice("rates", nil, "a `LIST` of Mb/s such as 2,5.5, or all (default: as in a spec, 11 for 11b)")
	command.Flags().IntSliceVar(&options.Channels, "channels", nil, "try each of a `LIST` of channels, and keep the table of the best mesh")
	command.Flags().IntSliceVar(&options.PowersDBm, "powers", nil, "likewise, a `LIST` of dBm such as 0,10,20")
	command.Flags().StringVar(&options.Out, "out", "", "write the table to `FILE`, and its heat map beside it as .svg")
	command.Flags().IntVar(&options.Frames, "frames", 0, "each node sends `N` frames at each rate (default 2000)")
	command.Flags().IntVar(&options.FrameBytes, "bytes", 0, "a frame has `N` bytes besides 802.11's own (default 1040; in a lab, the length at which its table holds)")
	command.Flags().BoolVar(&options.Pairs, "pairs", false, "also measure sensing, interference and the effect of length, with two senders at a time")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		if err := cmp.Or(refuseZero(command, "channel", "frames", "bytes"), parseRates(*rates, &options)); err != nil {
			return err
		}
		options.Notify = progressLines(command)
		links, err := controller.Survey(command.Context(), *path, options)
		if links == nil {
			return err
		}
		printErr := writeSettings(command.ErrOrStderr(), links)
		printNotes(command, links.Notes...)
		if wantsJSON(command) {
			printErr = show.JSON(command.OutOrStdout(), links)
		} else if options.Out == "" || err != nil { // a full disk must not lose the measurement
			_, printErr = command.OutOrStdout().Write(links.Table())
		}
		return cmp.Or(err, printErr)
	}
	return command
}

func parseRates(words []string, options *controller.SurveyOptions) error {
	for _, word := range words {
		rate, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
		switch {
		case word == "all" && len(words) == 1:
			options.AllRates = true
		case err != nil:
			return badInput(fmt.Errorf("--rates has %q, but must be numbers of Mb/s between commas, such as 2,5.5, or the word all", word))
		default:
			options.RatesMbps = append(options.RatesMbps, rate)
		}
	}
	return nil
}

func writeSettings(w io.Writer, links *controller.Links) error {
	rows, advice := [][]string{{"channel", "dBm", "Mb/s", "connected pairs", "multi-hop", "most hops"}}, ""
	for _, s := range links.Settings {
		rows = append(rows, []string{fmt.Sprint(s.Channel), measured("%d", s.TxPowerDBm), fmt.Sprint(s.RateMbps), fmt.Sprintf("%d of %d", s.Connected, s.Pairs), fmt.Sprint(s.MultiHop), fmt.Sprint(s.LongestHops)})
		if s.Recommended && len(links.Settings) > 1 {
			advice = "recommended: " + s.Spec(links.PHY) + "\n"
		}
	}
	if err := writeRows(w, rows); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "%soutages last %g ms, and the correlation between receivers is %g (0 is independent loss)\n", advice, links.BurstMS, links.Correlation)
	return err
}
