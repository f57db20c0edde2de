package cli

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/when"
	"github.com/overhear-testbed/overhear/controller"
)

func historyCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "history", Args: arguments,
		Short: "Show how a testbed's links behaved, or print their table",
		Long: `Show each link's mean, spread, asymmetry and daily pattern, when it changed for good, and what
happened to the nodes. With --at, print the link table of that moment, and with --series a link table
over time. A spec takes either as its topology. It reads --influx, or --state, or else asks the server.`,
		Example: "  overhear history --influx http://localhost:8086 --since 30d\n  overhear history --state overhear-state --at '2026-03-01 14:00' > links.csv\n  overhear history --series --since 30d > month.csv",
	}
	var request controller.HistoryRequest
	var database controller.Influx
	flags := command.Flags()
	timeFlag(command, &request.Since, "since", when.Past, "from `TIME`, such as 2026-03-01 or 7d (default: 30 days before --until)")
	timeFlag(command, &request.Until, "until", when.Past, "up to `TIME` (default now)")
	timeFlag(command, &request.At, "at", when.Past, "print the link table at `TIME`")
	flags.BoolVar(&request.Series, "series", false, "print the range as a link table over time, in CSV")
	lengthFlag(command, &request.Window, "window", "pool the sweeps of this `LENGTH` of time (default: 1h before --at; for --series 30m, or as much as keeps it within a table's size)")
	flags.StringArrayVar(&request.Nodes, "node", nil, "only the links of `NODE`; given twice, only those between the two")
	flags.BoolVar(&request.JSON, "json", false, "print one JSON document")
	influxFlags(command, &database, "read the InfluxDB at `URL`")
	stateDir, connect := flags.String("state", "", "read the record in the state folder `DIR`"), serverFlags(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		ctx, out := command.Context(), command.OutOrStdout()
		switch {
		case database.URL != "" && *stateDir != "" || flags.Changed("server") && database.URL+*stateDir != "":
			return badInput(errors.New("give only one of --influx, --state and --server"))
		case request.Series && request.JSON:
			return badInput(errors.New("--series prints CSV, and takes no --json"))
		case database.URL != "":
			return database.History(ctx, request, out)
		case *stateDir != "":
			return controller.History(ctx, *stateDir, request, out)
		}
		client, err := connect()
		if err != nil {
			return fmt.Errorf("without --influx or --state the server is asked, but %w", err)
		}
		answer, err := client.Open(ctx, "/api/history?"+historyForm(request).Encode(), nil)
		if err != nil {
			return blameRequest(err)
		}
		_, err = io.Copy(out, answer)
		return errors.Join(err, answer.Close())
	}
	return command
}

func historyForm(r controller.HistoryRequest) url.Values {
	form := url.Values{"node": r.Nodes, "window": {r.Window.String()}}
	for key, t := range map[string]time.Time{"since": r.Since, "until": r.Until, "at": r.At} {
		if !t.IsZero() {
			form.Set(key, t.Format(time.RFC3339Nano))
		}
	}
	if r.Series {
		form.Set("format", "series")
	} else if !r.JSON {
		form.Set("format", "text")
	}
	return form
}

func exportCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "export DIR", Args: arguments,
		Short:   "Copy a results folder to InfluxDB",
		Long:    "Copy a results folder to InfluxDB. Doing it twice adds nothing. The token, if any, is in INFLUX_TOKEN.",
		Example: "  overhear export results/study --influx http://localhost:8086",
	}
	var database controller.Influx
	influxFlags(command, &database, "the `URL` of InfluxDB")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		if database.URL == "" {
			return badInput(errors.New("--influx is missing; give it a URL such as http://localhost:8086"))
		}
		points, err := database.Export(command.Context(), args[0], func(note string) { printNotes(command, note) })
		if err != nil {
			return err
		}
		return printTable(command, map[string]any{"format": 1, "points": points, "bucket": database.Bucket},
			[][]string{{fmt.Sprintf("%d points are in the bucket %q", points, database.Bucket)}})
	}
	return command
}
