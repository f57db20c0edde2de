package cli

import (
	"bufio"
	"cmp"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/drivers/dot11/pcap"
	"github.com/overhear-testbed/overhear/drivers/sdr"
	"github.com/overhear-testbed/overhear/internal/disk"
)

func decodeCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "decode FILE", Args: arguments,
		Short: "List the 802.11a/g frames in a recording, with SNR, EVM and frequency offset",
		Long: `List the 802.11a/g frames in a recording, with SNR, EVM and frequency offset.
FILE is raw samples at 20 MS/s, a WAV file, either file of a SigMF recording, or - for standard input.
Frames of 802.11n and later are skipped and counted.`,
	}
	recording := recordingFlags(command)
	pcapPath := command.Flags().String("pcap", "", "also write the frames to this `FILE`, for Wireshark")
	jsonFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		recording.Path = args[0]
		decoder, err := sdr.NewDecoder(*recording)
		if err != nil {
			return badInput(err)
		}
		defer decoder.Close()
		out := &frameWriter{Writer: bufio.NewWriter(command.OutOrStdout()), asJSON: wantsJSON(command)}
		out.list = jsonList{w: out, key: "frames"}
		if *pcapPath != "" {
			if err := out.startCapture(*pcapPath, args[0]); err != nil {
				return badInput(err)
			}
		}
		summary, err := decoder.Run(command.Context(), out.frame)
		err = cmp.Or(err, out.finish(summary))
		printNotes(command, summary.Notes...)
		return err
	}
	return command
}

// frameWriter prints frames as they are decoded, so that a recording of any size fits.
type frameWriter struct {
	*bufio.Writer
	list          jsonList
	asJSON, begun bool
	draft         *disk.Draft
	capture       *pcap.Writer
}

const decodedColumns = "%11v  %4v  %5v  %-4v  %6v  %6v  %10v  %6v  %v\n"

func (w *frameWriter) startCapture(path, input string) (err error) {
	if err = cmp.Or(refuseOverwriting(path, input), disk.CheckWritable(path)); err != nil {
		return err
	}
	if w.draft, err = disk.NewDraft(path, 0o666); err == nil {
		w.capture, err = pcap.NewWriter(w.draft)
	}
	return err
}

func refuseOverwriting(output, input string) error {
	a, _ := os.Stat(output)
	if b, _ := os.Stat(input); a != nil && b != nil && os.SameFile(a, b) {
		return fmt.Errorf("%s is the input; write to another file", output)
	}
	return nil
}

func (w *frameWriter) frame(f *sdr.Frame) (err error) {
	if !w.asJSON && !w.begun {
		fmt.Fprintf(w, decodedColumns, "time s", "Mb/s", "bytes", "FCS", "SNR dB", "EVM dB", "offset kHz", "dBFS", "sender")
	}
	if w.begun = true; w.asJSON {
		err = w.list.add(f)
	} else {
		fcs, tenths := "bad", func(x float64) string { return fmt.Sprintf("%.1f", x) }
		if f.FCSOK {
			fcs = "good"
		}
		_, err = fmt.Fprintf(w, decodedColumns, fmt.Sprintf("%.6f", f.Seconds), f.RateMbps, f.Bytes, fcs,
			tenths(f.SNRdB), tenths(f.EVMdB), tenths(f.OffsetHz/1000), tenths(f.PowerDBFS), orDash(f.Sender))
	}
	if err != nil || w.capture == nil {
		return err
	}
	return w.capture.Write(f.At, f.Captured)
}

// finish keeps what was decoded, whatever ended the decoding.
func (w *frameWriter) finish(s sdr.Summary) error {
	if w.asJSON {
		_ = w.list.end(s) // its numbers are finite
	} else {
		fmt.Fprintf(w, "%.6f s: %d intact, %d with a bad FCS, %d skipped (802.11n or later), %d with a bad header, %d cut short\n",
			s.Seconds, s.Intact, s.BadFCS, s.Skipped, s.BadHeaders, s.CutShort)
	}
	if w.draft == nil {
		return w.Flush()
	}
	return cmp.Or(w.draft.Finish(nil), w.Flush())
}
