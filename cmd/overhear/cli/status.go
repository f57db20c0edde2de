package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/cmd/overhear/internal/console"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/internal/show"
)

func statusCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "status [ID]", Args: cobra.MaximumNArgs(1),
		Short: "Show a shared testbed's queue and health, or one entry",
		Long: `Show a shared testbed's queue, nodes, problems and last events, or one entry.
With an ID, --watch ends when the entry does, with exit status 1 unless it is done.`,
		Example: "  overhear status --watch\n  overhear status 12 --watch && overhear fetch 12\n  overhear status --check   # for cron: silent while all is well",
	}
	watch := command.Flags().Bool("watch", false, "keep showing it")
	check := command.Flags().Bool("check", false, "print only problems, and exit with 1 if there are any")
	jsonFlag(command)
	return callServer(command, func(client *remote.Client, args []string) error {
		ctx := command.Context()
		switch {
		case *check && (*watch || len(args) > 0) || *watch && wantsJSON(command) && len(args) == 0:
			return badInput(errors.New("--check takes no ID and no --watch, and --watch takes --json only with an ID"))
		case len(args) > 0:
			return showEntry(command, client, args[0], *watch)
		case *watch:
			return keepShowing(ctx, command.OutOrStdout(), func(w io.Writer) (bool, error) {
				status, err := client.Status(ctx)
				return false, cmp.Or(err, writeStatus(w, status))
			})
		}
		status, err := client.Status(ctx)
		switch {
		case err != nil:
			return err
		case wantsJSON(command):
			err = show.JSON(command.OutOrStdout(), status)
		case *check:
			writeProblems(command.OutOrStdout(), status.Problems)
		default:
			err = writeStatus(command.OutOrStdout(), status)
		}
		if *check && len(status.Problems) > 0 {
			return errors.New("the testbed has " + show.Count(len(status.Problems), "problem"))
		}
		return err
	})
}

func showEntry(command *cobra.Command, client *remote.Client, word string, watch bool) error {
	id, err := parseID(word)
	if err != nil {
		return err
	}
	e, err := client.Entry(command.Context(), id)
	if err == nil && watch && !e.State.Ended() {
		err = keepShowing(command.Context(), command.ErrOrStderr(), func(w io.Writer) (ended bool, err error) {
			e, err = client.Entry(command.Context(), id)
			return e.State.Ended(), cmp.Or(err, writeEntry(w, e))
		})
	}
	if err == nil {
		err = printAs(command, e, writeEntry)
	}
	if err == nil && watch && e.State != remote.Done {
		return fmt.Errorf("%s %d is %s", e.Kind, e.ID, e.State)
	}
	return err
}

// keepShowing draws each second until that says it has ended. It outlasts a restart of the server.
func keepShowing(ctx context.Context, w io.Writer, draw func(io.Writer) (ended bool, err error)) error {
	screen := console.NewScreen(w)
	for answered := false; ; answered = true {
		var picture bytes.Buffer
		ended, err := draw(&picture)
		if refusal, ok := errors.AsType[*remote.Error](err); ended || ok && refusal.Status < 500 || !answered && err != nil || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), err)
		} else if err != nil {
			picture.Reset()
			console.Println(&picture, err.Error())
		}
		screen.Show(picture.String())
		if err := sleep(ctx, time.Second); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, length time.Duration) error {
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
	return ctx.Err()
}

func localTime(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return t.Local().Format("2006-01-02 15:04 MST")
}

func writeEntry(w io.Writer, e remote.Entry) error { return writeEntries(w, []remote.Entry{e}) }

func writeEntries(w io.Writer, entries []remote.Entry) error {
	rows := [][]string{{"id", "kind", "name", "user", "priority", "state", "runs", "note"}}
	for _, e := range entries {
		runs, notes := "", []string{e.Cron, e.Window}
		if e.Kind == remote.Campaign {
			runs = fmt.Sprintf("%d/%d", e.Finished, e.Runs)
		}
		switch {
		case e.State.Ended():
			notes = append(notes, localTime(e.Ended))
		case e.ThroughputPPS != nil:
			notes = append(notes, fmt.Sprintf("%.0f packets/s", *e.ThroughputPPS))
		case e.Kind == remote.Reservation && e.State == remote.Running:
			notes = append(notes, "until "+localTime(e.Started.Add(time.Duration(e.LengthS)*time.Second)))
		case e.State == remote.Waiting && e.NotBefore.After(time.Now()):
			notes = append(notes, "from "+localTime(e.NotBefore))
		}
		note := strings.Join(strings.Fields(strings.Join(append(notes, e.Message), " ")), " ")
		rows = append(rows, []string{strconv.FormatInt(e.ID, 10), string(e.Kind), show.Short(e.Name, 40), e.User, strconv.Itoa(e.Priority), string(e.State), runs, note})
	}
	return writeRows(w, rows)
}

func writeProblems(w io.Writer, problems []remote.Problem) {
	for _, p := range problems {
		console.Println(w, cmp.Or(p.Node, "controller")+": "+p.Message)
	}
}

func writeStatus(w io.Writer, s remote.Status) (err error) {
	up := 0
	for _, node := range s.Nodes {
		if node.Up {
			up++
		}
	}
	fmt.Fprintf(w, "%d of %s up; last sweep: %s\n", up, show.Count(len(s.Nodes), "node"), localTime(s.LastSweep))
	for _, node := range s.Nodes {
		if node.Drained != "" {
			console.Println(w, node.Name+" is drained: "+node.Drained)
		}
	}
	if len(s.Problems) > 0 {
		fmt.Fprintln(w, "\nProblems")
		writeProblems(w, s.Problems)
	}
	if len(s.Queue) == 0 {
		fmt.Fprintln(w, "\nThe queue is empty.")
	} else {
		fmt.Fprintln(w, "\nQueue")
		err = writeEntries(w, s.Queue)
	}
	if len(s.Recent) > 0 {
		fmt.Fprintln(w, "\nEnded lately")
		err = cmp.Or(err, writeEntries(w, s.Recent))
	}
	const listed = 10
	if len(s.Events) > 0 {
		fmt.Fprintln(w, "\nLast events")
	}
	for _, e := range s.Events[:min(len(s.Events), listed)] {
		console.Println(w, fmt.Sprintf("%s  %s: %s", e.Time.Local().Format(time.DateTime+" MST"), e.Where(), e.What))
	}
	return err
}
