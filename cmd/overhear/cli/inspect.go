package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/controller"
	"github.com/overhear-testbed/overhear/internal/show"
)

func inspectCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "inspect CAPTURE", Args: arguments,
		Short: "List the senders, rates and signal in a capture of 802.11 frames",
		Long: `List the senders, rates and signal in a capture of 802.11 frames, and decode overhear's own.
CAPTURE is a pcap or pcapng file from any tool, gzipped or not, or - for standard input.`,
	}
	eachFrame := command.Flags().Bool("frames", false, "also list the frames one by one")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		out := &captureWriter{Writer: bufio.NewWriter(command.OutOrStdout()), asJSON: wantsJSON(command), eachFrame: *eachFrame}
		out.list = jsonList{w: out, key: "list"}
		capture, err := controller.Inspect(command.Context(), args[0], out.frame)
		if capture == nil {
			return errors.Join(err, out.Flush())
		}
		if capture.Incomplete != "" && err == nil {
			printNotes(command, args[0]+": "+capture.Incomplete)
		}
		return cmp.Or(out.summary(capture), out.Flush(), err)
	}
	return command
}

// captureWriter prints frames as they are read, so that a capture of any size fits.
type captureWriter struct {
	*bufio.Writer
	list                     jsonList
	asJSON, eachFrame, begun bool
}

const frameColumns = "%7v  %11v  %-17v  %6v  %4v  %4v  %-4v  %v"

func (w *captureWriter) frame(f controller.CapturedFrame) {
	if !w.eachFrame {
		return
	}
	if w.asJSON {
		_ = w.list.add(f) // Flush has the error
		return
	}
	if !w.begun {
		w.begun = true
		fmt.Fprintf(w, frameColumns+"\n", "frame", "time s", "sender", "Mb/s", "dBm", "MHz", "FCS", "content")
	}
	line := fmt.Sprintf(frameColumns, f.Number, fmt.Sprintf("%.6f", f.Seconds), orDash(f.Sender), orDash(f.RateMbps),
		orDash(f.SignalDBm), orDash(f.FrequencyMHz), orDash(f.FCS), frameContent(f))
	fmt.Fprintln(w, strings.TrimRight(line, " "))
}

func frameContent(f controller.CapturedFrame) string {
	var parts []string
	if f.Malformed != "" {
		parts = append(parts, "malformed: "+f.Malformed)
	}
	if h := f.Overhear; h != nil {
		parts = append(parts, fmt.Sprintf("run %s, node %d, %s, seq %d, checksum %s", h.Run, h.Node, h.Type, h.Seq, h.Checksum))
	}
	if f.Own {
		parts = append(parts, "own")
	}
	if f.Snapped {
		parts = append(parts, "snapped")
	}
	return strings.Join(parts, ", ")
}

func (w *captureWriter) summary(c *controller.Capture) error {
	switch {
	case !w.asJSON:
		if w.begun {
			fmt.Fprintln(w)
		}
		return writeCapture(w, c)
	case !w.eachFrame:
		return show.JSON(w, c)
	}
	return w.list.end(c)
}

func writeCapture(w io.Writer, c *controller.Capture) error {
	fmt.Fprintf(w, "%d frames in %.3f s, %d malformed", c.Frames, c.Seconds, c.Malformed)
	for _, count := range []struct {
		n    int64
		what string
	}{
		{c.BadFCS, "with a bad FCS"}, {c.NoSender, "that name no sender"}, {c.Snapped, "not captured to their end"},
		{c.Unlisted, "past the limit of the lists"}, {c.OtherLinks, "more packets that are not 802.11"},
	} {
		if count.n > 0 {
			fmt.Fprintf(w, ", %d %s", count.n, count.what)
		}
	}
	fmt.Fprintln(w)
	if len(c.Senders) == 0 {
		return nil
	}
	rows := [][]string{nil, {"sender", "frames", "bad FCS", "dBm (min, max)", "Mb/s (frames)"}}
	for _, s := range c.Senders {
		signal := "-"
		if s.Signal != nil {
			signal = fmt.Sprintf("%.1f (%d, %d)", s.Signal.Mean, s.Signal.Min, s.Signal.Max)
		}
		var rates []string
		for _, rate := range s.Rates {
			rates = append(rates, fmt.Sprintf("%g (%d)", rate.Mbps, rate.Frames))
		}
		rows = append(rows, []string{s.Address, fmt.Sprint(s.Frames), fmt.Sprint(s.BadFCS), signal, orDash(strings.Join(rates, ", "))})
	}
	if c.Overhear.Frames > 0 {
		rows = append(rows, nil, []string{fmt.Sprintf("%d frames are overhear's, %d with a bad checksum", c.Overhear.Frames, c.Overhear.BadChecksum)})
	}
	if len(c.Overhear.Streams) > 0 {
		rows = append(rows, []string{"run", "node", "sender", "frames", "seq", "types"})
	}
	for _, s := range c.Overhear.Streams {
		var types []string
		for _, name := range slices.Sorted(maps.Keys(s.Types)) {
			types = append(types, fmt.Sprintf("%s (%d)", name, s.Types[name]))
		}
		rows = append(rows, []string{s.Run, fmt.Sprint(s.Node), s.Address, fmt.Sprint(s.Frames), fmt.Sprintf("%d to %d", s.MinSeq, s.MaxSeq), strings.Join(types, ", ")})
	}
	return writeRows(w, rows)
}
