package cli

import (
	"github.com/spf13/cobra"

	"github.com/overhear-testbed/overhear/drivers/sdr"
)

func iqCommand() *cobra.Command {
	return parentCommand("iq", "Turn IQ samples into 802.11a/g frames, and back", decodeCommand(), encodeCommand())
}

func recordingFlags(command *cobra.Command) *sdr.Recording {
	r, flags := &sdr.Recording{}, command.Flags()
	flags.StringVar(&r.Format, "format", "", "the samples' `FORMAT`: ci8, cu8, ci16, cf32 or another of SigMF's, unless the file's name tells it")
	flags.Float64Var(&r.SampleRate, "sample-rate", 0, "samples per second: a `RATE` below 20e6 is a narrowed channel")
	flags.IntVar(&r.FrequencyMHz, "frequency-mhz", 0, "the channel's centre in `MHZ`")
	return r
}
