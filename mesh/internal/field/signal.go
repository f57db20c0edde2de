package field

import (
	"cmp"
	"regexp"

	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

var decibelMilliwatts = regexp.MustCompile(`(?i)\s*dBm$`)

// readSignal reads what stands beside a p that has been read.
func (r *Reading) readSignal(d *draft.Draft, of *Values) (err error) {
	// No radio decodes a frame this far below the noise.
	const leastDecodable = -10
	if r.Defers, err = readShare(d, r.Line, "defers", of[Defers].Text); err != nil {
		return err
	}
	switch snr, strength := of[SNR].Text, of[Strength].Text; {
	case snr != "":
		dB, ok := Signed(snr, decibels)
		if r.SNRdB = &dB; !ok || valid.SNR(&dB) != nil || dB < leastDecodable && r.P > 0 {
			return d.Errorf(r.Line, "the SNR is %s beside a p of %v, but an SNR is a number of dB above the noise; if it is a signal in dBm, name the column signal_dbm", Show(snr), r.P)
		}
	case strength != "":
		dBm, ok := Signed(strength, decibelMilliwatts)
		if !ok || dBm > 0 || valid.SNR(new(dBm-valid.NoiseDBm)) != nil {
			return d.Errorf(r.Line, "the signal is %s, but a received signal is a negative number of dBm, such as -70; if it is dB above the noise, name the column snr_db", Show(strength))
		} else if dBm != 0 { // what drivers say when they do not know
			r.SNRdB = new(dBm - valid.NoiseDBm)
		}
	}
	return nil
}

func readShare(d *draft.Draft, line int, name, text string) (*float64, error) {
	if text == "" {
		return nil, nil
	}
	share, ok := Decimal(text)
	if !ok || valid.Share(name, &share) != nil {
		return nil, d.Errorf(line, "%s is %s, but must be a share between 0 and 1", name, Show(text))
	}
	return &share, nil
}

// readOverlap reads a row that names a second sender.
func (r *Reading) readOverlap(d *draft.Draft, of *Values) error {
	beside, err := d.Node(r.Line, textfile.UnescapeCell(of[Beside].Text))
	survival, badShare := readShare(d, r.Line, "survival", of[Survival].Text)
	if err = cmp.Or(err, badShare); err != nil {
		return err
	} else if survival == nil {
		return d.Errorf(r.Line, "a row with beside needs survival, the share of the link's deliveries that remain while that node sends")
	}
	r.IsOverlap, d.Overlaps = true, append(d.Overlaps, draft.Overlap{Link: r.Link, Beside: beside, Survival: *survival})
	return nil
}
