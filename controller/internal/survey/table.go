package survey

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/internal/textfile"
)

// Table returns the link table as CSV, under comments that say how it was measured.
func (s *Survey) Table() []byte {
	// The reader of link tables looks only so far for a header.
	const mostRemarks = 100
	table := fmt.Appendf(nil, "# overhear survey, format %d\n# %s\n# %s\n", s.Format, s.setting(), s.timing())
	table = append(table, "# p_low and p_high: Wilson's 95% interval of the delivery probability\n"...)
	radios := map[string]int{}
	for _, radio := range s.Radios {
		radios[fmt.Sprintf("driver %q, firmware %q, kernel %q", radio.Driver, radio.Firmware, radio.Kernel)]++
	}
	var remarks []string
	for _, radio := range slices.Sorted(maps.Keys(radios)) {
		remarks = append(remarks, fmt.Sprintf("radios (%d): %s", radios[radio], radio))
	}
	for _, note := range s.Notes {
		remarks = append(remarks, "note: "+note)
	}
	for _, remark := range remarks[:min(len(remarks), mostRemarks)] {
		table = fmt.Appendf(table, "# %s\n", oneCell(remark))
	}
	header, constants := "from,to,p,rate_mbps,p_low,p_high,sent,heard,signal_dbm,burst_ms,correlation,frame_bytes", fmt.Sprintf("%s,%s,%d", number(s.BurstMS), number(s.Correlation), s.FrameBytes)
	if s.PairsRateMbps > 0 {
		table = fmt.Appendf(table, "# pairs of senders at %g Mb/s, with %g s of airtime\n", s.PairsRateMbps, s.PairsAirtimeS)
		header, constants = header+",length_exponent,defers,beside,survival", constants+","+known(s.LengthExponent)
	}
	table = append(table, header+"\n"...)
	for _, link := range s.Links {
		table = fmt.Appendf(table, "%s,%s,%s,%g,%s,%s,%d,%d,%s,%s", textfile.QuoteCell(link.From), textfile.QuoteCell(link.To), number(link.P), link.RateMbps,
			number(link.CI95[0]), number(link.CI95[1]), link.Sent, link.Heard, known(link.SignalDBm), constants)
		if s.PairsRateMbps > 0 {
			table = fmt.Appendf(table, ",%s,,", known(link.Defers))
		}
		table = append(table, '\n')
	}
	for _, o := range s.Overlaps {
		table = fmt.Appendf(table, "%s,%s,,%g,,,,,,%s,,%s,%s\n", textfile.QuoteCell(o.From), textfile.QuoteCell(o.To), s.PairsRateMbps, constants, textfile.QuoteCell(o.Beside), number(o.Survival))
	}
	return table
}

func known(x *float64) string {
	if x == nil {
		return ""
	}
	return number(*x)
}

func (s *Survey) setting() string {
	power := "each radio's own power"
	if s.TxPowerDBm != nil {
		power = fmt.Sprintf("power %d dBm", *s.TxPowerDBm)
	}
	return fmt.Sprintf("tier %s, %s, channel %d, %s, frames of %d bytes", oneCell(s.Tier), s.PHY, s.Channel, power, s.FrameBytes)
}

func (s *Survey) timing() string {
	return fmt.Sprintf("started %s, took %g s", s.Started.Format(time.RFC3339), s.Seconds)
}

func number(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// oneCell keeps a name or an agent's words inside a comment from starting a cell or a row of their own.
var oneCell = strings.NewReplacer(",", "", ";", " -", "|", "/", "\t", " ", "\n", " ", "\r", " ", `"`, "'").Replace
