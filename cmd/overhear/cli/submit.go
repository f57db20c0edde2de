package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/cmd/overhear/internal/when"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments"
	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/show"
)

func termsFlags(command *cobra.Command, terms *remote.Terms) {
	command.Flags().IntVar(&terms.Priority, "priority", 0, "a `NUMBER` from -100 to 100; the highest goes first, but stops nothing that runs")
	timeFlag(command, &terms.NotBefore, "at", when.Future, "start no earlier than `TIME`, such as 21:00, \"2026-03-01 14:00\" or 2h")
}

// printAdded puts the bare number on stdout, for scripts.
func printAdded(command *cobra.Command, e remote.Entry) error {
	printNotes(command, e.Notes...)
	if wantsJSON(command) {
		return show.JSON(command.OutOrStdout(), e)
	}
	console.Println(command.ErrOrStderr(), fmt.Sprintf("queued %q as %s %d; \"overhear status %[3]d --watch\" follows it", e.Name, e.Kind, e.ID))
	_, err := fmt.Fprintln(command.OutOrStdout(), e.ID)
	return err
}

func submitCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "submit SPEC", Args: arguments,
		Short:   "Queue a campaign on a shared testbed",
		Long:    "Send a spec and its link tables to the server, and print the campaign's number.",
		Example: "  overhear submit study.yaml --window 21:00-07:00\n  overhear submit baseline.yaml --cron '0 2 * * *'",
	}
	var s remote.Submission
	termsFlags(command, &s.Terms)
	command.Flags().StringVar(&s.Cron, "cron", "", "repeat it on a `SCHEDULE` in the server's time zone, as in a crontab, or @daily, or \"@every 6h\"")
	command.Flags().StringVar(&s.Window, "window", "", "use the testbed only in these `HOURS` of each day, such as 21:00-07:00, in the server's time zone unless one follows")
	jsonFlag(command)
	return callServer(command, func(client *remote.Client, args []string) error {
		parcel, err := experiments.Pack(command.Context(), args[0])
		if err != nil {
			return err
		}
		s.File, s.Spec, s.Tables = parcel.File, parcel.Spec, parcel.Tables
		added, err := client.Submit(command.Context(), s)
		if err != nil {
			return err
		}
		return printAdded(command, added)
	})
}

func reserveCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "reserve [NODE]...",
		Short: "Keep nodes of a shared testbed free for work by hand",
		Long: `Queue a reservation of some nodes, or of all, and of their channel. From its start until it
expires or is cancelled, no campaign or sweep uses them.`,
		Example: "  overhear reserve pi-01 pi-02 --for 2h --purpose 'new antennas'",
	}
	var b remote.Booking
	length := time.Hour
	termsFlags(command, &b.Terms)
	lengthFlag(command, &length, "for", "its `LENGTH`, at most 7d (default 1h)")
	command.Flags().IntSliceVar(&b.Channels, "channel", nil, "the channels that you will use, a `LIST` (default: the testbed's)")
	command.Flags().StringVar(&b.Purpose, "purpose", "", "`TEXT` that others see")
	jsonFlag(command)
	return callServer(command, func(client *remote.Client, nodes []string) error {
		b.Nodes, b.LengthS = nodes, length.Seconds()
		added, err := client.Reserve(command.Context(), b)
		if err != nil {
			return err
		}
		return printAdded(command, added)
	})
}

func cancelCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "cancel ID", Args: arguments,
		Short: "Cancel a campaign, a recurring one or a reservation",
		Long:  "Cancel an entry of a shared testbed's queue, and wait until it is off the air. Finished runs are kept.",
	}
	jsonFlag(command)
	return callServer(command, func(client *remote.Client, args []string) error {
		id, err := parseID(args[0])
		if err != nil {
			return err
		}
		e, err := client.Cancel(command.Context(), id)
		for err == nil && !e.State.Ended() {
			if err = sleep(command.Context(), 200*time.Millisecond); err == nil {
				e, err = client.Entry(command.Context(), id)
			}
		}
		if err != nil {
			return err
		}
		return printAs(command, e, writeEntry)
	})
}

func fetchCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "fetch ID", Args: arguments,
		Short: "Copy a campaign's results from a shared testbed",
		Long:  "Copy a campaign's results. The number of a recurring entry gives all its campaigns, pooled, with their trend.",
	}
	out := command.Flags().String("out", "", "an empty or new `DIR` (default results/campaign-ID)")
	return callServer(command, func(client *remote.Client, args []string) error {
		id, err := parseID(args[0])
		if err != nil {
			return err
		}
		folder := cmp.Or(*out, filepath.Join("results", "campaign-"+strconv.FormatInt(id, 10)))
		if err := disk.CheckUnpackTarget(folder); err != nil {
			return badInput(err)
		}
		e, err := client.Entry(command.Context(), id)
		if err != nil {
			return err
		}
		results, err := client.Results(command.Context(), id)
		if err != nil {
			return err
		}
		defer func() { _ = results.Close() }() // it was only read
		err = disk.Unpack(results, folder, 0o777, func(unpacked string) error {
			if _, missing := os.Stat(filepath.Join(unpacked, "campaign.json")); missing != nil {
				return errors.New("the campaign has stored nothing yet")
			}
			return nil
		})
		if err != nil {
			return err
		}
		if !e.State.Ended() && e.Kind == remote.Campaign {
			printNotes(command, fmt.Sprintf("the campaign is still %s; \"overhear report\" sums up the runs so far", e.State))
		}
		console.Println(command.OutOrStdout(), folder)
		return nil
	})
}
