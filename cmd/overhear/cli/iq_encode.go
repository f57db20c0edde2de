package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/dot11/pcap"
	"github.com/overhear-testbed/overhear/drivers/sdr"
)

const fcsBytes = 4

var ofdmRatesMbps = drivers.PHY11a.RatesMbps()

// A plainFrame has no FCS. Its rate is 0 if it has none of its own.
type plainFrame struct {
	bytes    []byte
	rateMbps float64
}

type encodeOptions struct {
	*sdr.Recording
	capture       string
	frames, bytes int
	rateMbps      float64
	gap           time.Duration
	channel       sdr.Channel
	seed          uint64
}

func encodeCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "encode FILE", Args: arguments,
		Short: "Write 802.11a/g frames as samples, optionally through an emulated channel",
		Long: `Write 802.11a/g frames as samples, optionally through an emulated channel.
FILE ends in .ci8, .ci16, .cf32 or .sigmf-meta, or is - for standard output.
The frames are broadcasts of random bytes, or those of a capture. Nothing goes on the air.`,
	}
	o, flags := encodeOptions{Recording: recordingFlags(command)}, command.Flags()
	flags.StringVar(&o.capture, "pcap", "", "take the frames from this pcap or pcapng `FILE`")
	flags.IntVar(&o.frames, "frames", 1, "how many frames to make")
	flags.IntVar(&o.bytes, "bytes", 1000, "the length of each, with its header and FCS")
	flags.Float64Var(&o.rateMbps, "rate", 0, "the rate in `MBPS`; by default a captured frame's own if 802.11a/g has it, or else 6")
	flags.DurationVar(&o.gap, "gap", 100*time.Microsecond, "the silence between frames")
	snr := flags.Float64("snr-db", 0, "add noise for this SNR in `DB`")
	flags.Float64Var(&o.channel.OffsetPPM, "offset-ppm", 0, "the error of the sender's carrier and clock in `PPM`")
	flags.DurationVar(&o.channel.DelaySpread, "delay-spread", 0, "add Rayleigh multipath, such as 50ns")
	flags.Uint64Var(&o.seed, "seed", 1, "the same seed gives the same samples")
	command.RunE = func(command *cobra.Command, args []string) error {
		if o.Path = args[0]; flags.Changed("snr-db") {
			o.channel.SNRdB = snr
		}
		switch {
		case o.capture != "" && (flags.Changed("frames") || flags.Changed("bytes")):
			return badInput(errors.New("--pcap brings its own frames; leave out --frames and --bytes"))
		case flags.Changed("rate") && !slices.Contains(ofdmRatesMbps, o.rateMbps):
			return badInput(fmt.Errorf("--rate is %v, but 802.11a/g has only %v", o.rateMbps, ofdmRatesMbps))
		case o.frames < 1:
			return badInput(fmt.Errorf("--frames is %d, but must be at least 1", o.frames))
		case o.bytes < drivers.FramingBytes || o.bytes > sdr.MaxEncodedBytes:
			return badInput(fmt.Errorf("--bytes is %d, but must lie between %d and %d", o.bytes, drivers.FramingBytes, sdr.MaxEncodedBytes))
		}
		return o.run(command)
	}
	return command
}

func (o *encodeOptions) run(command *cobra.Command) error {
	if err := refuseOverwriting(o.Path, o.capture); err != nil {
		return badInput(err)
	}
	encoder, err := sdr.NewEncoder(*o.Recording, o.gap, o.channel, o.seed)
	if err != nil {
		return badInput(err)
	}
	defer encoder.Discard()
	frames, written := o.randomFrames, 0
	if o.capture != "" {
		frames = capturedFrames(o.capture, func(note string) { printNotes(command, o.capture+": "+note) })
	}
	for f, err := range frames {
		if err != nil {
			return badInput(err)
		}
		if err := cmp.Or(command.Context().Err(), encoder.Write(f.bytes, cmp.Or(o.rateMbps, f.rateMbps, ofdmRatesMbps[0]))); err != nil {
			return err
		}
		written++
	}
	if written == 0 {
		return badInput(fmt.Errorf("%s: it has no frame to send", o.capture))
	}
	return encoder.Close()
}

func (o *encodeOptions) randomFrames(yield func(plainFrame, error) bool) {
	rng, body := rand.New(rand.NewPCG(o.seed, 1)), make([]byte, o.bytes-drivers.FramingBytes)
	for sequence := range o.frames {
		for i := range body {
			body[i] = byte(rng.Uint32())
		}
		if !yield(plainFrame{bytes: dot11.AppendData(nil, [6]byte{2, 0, 0, 0, 0, 1}, uint16(sequence), body)}, nil) {
			return
		}
	}
}

func capturedFrames(path string, note func(string)) iter.Seq2[plainFrame, error] {
	return func(yield func(plainFrame, error) bool) {
		file, err := os.Open(path)
		if err != nil {
			yield(plainFrame{}, err)
			return
		}
		defer func() { _ = file.Close() }()
		reader, err := pcap.NewReader(file)
		unfit := 0
		for err == nil {
			var packet pcap.Packet
			if packet, err = reader.Next(); err != nil {
				break
			}
			if f, ok := plainFrameOf(packet); !ok {
				unfit++
			} else if !yield(f, nil) {
				return
			}
		}
		if unfit > 0 {
			note(fmt.Sprintf("left out %d frames that are damaged, snapped or over %d bytes", unfit, sdr.MaxEncodedBytes))
		}
		if errors.Is(err, pcap.ErrCutShort) {
			note(err.Error())
		} else if !errors.Is(err, io.EOF) {
			yield(plainFrame{}, fmt.Errorf("%s: %w", path, err))
		}
	}
}

func plainFrameOf(packet pcap.Packet) (plain plainFrame, ok bool) {
	var parser dot11.Parser
	f, err := parser.ParseLink(packet.Link, packet.Data)
	if plain.bytes = parser.AppendLast(nil); slices.Contains(ofdmRatesMbps, f.Rx.RateMbps) {
		plain.rateMbps = f.Rx.RateMbps
	}
	return plain, err == nil && !f.BadFCS && !packet.Snapped && len(plain.bytes) > 0 && len(plain.bytes)+fcsBytes <= sdr.MaxEncodedBytes
}
