package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/internal/testenv"
)

type decoded struct {
	Frames []struct {
		RateMbps float64 `json:"rate_mbps"`
		Bytes    int
		FCSOK    bool    `json:"fcs_ok"`
		Seconds  float64 `json:"time_s"`
		MHz      int     `json:"frequency_mhz"`
	}
	Skipped  int
	CutShort int `json:"cut_short"`
}

func decodeJSON(t *testing.T, args ...string) (d decoded) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if status := execute(t.Context(), append([]string{"iq", "decode", "--json"}, args...), &stdout, &stderr); status != 0 || json.Unmarshal(stdout.Bytes(), &d) != nil {
		t.Fatalf("status %d\n%s%s", status, &stdout, &stderr)
	}
	return d
}

func TestUnsignedSamplesInTwoCapturesAHairOverTheRate(t *testing.T) {
	t.Chdir(t.TempDir())
	var said bytes.Buffer
	execute(t.Context(), strings.Fields("iq encode part.cu8 --frames 2"), &said, &said)
	part := must(os.ReadFile("part.cu8"))
	meta := fmt.Sprintf(`{"global": {"core:datatype": "cu8", "core:sample_rate": 20000000.03}, "captures": [
 {"core:sample_start": 0, "core:frequency": 5.18e9, "core:datetime": "2024-05-01T10:00:00Z"},
 {"core:sample_start": %d, "core:frequency": 5.2e9, "core:datetime": "2024-05-01T10:00:30Z"}]}`, len(part)/2)
	for name, content := range map[string][]byte{"x.sigmf-meta": []byte(meta), "x.sigmf-data": bytes.Repeat(part, 2), "unnamed": part} {
		must(0, os.WriteFile(name, content, 0o600))
	}
	got := ""
	for _, f := range append(decodeJSON(t, "x.sigmf-meta").Frames, decodeJSON(t, "unnamed").Frames...) {
		got += fmt.Sprintf("%v %.1f %d, ", f.FCSOK, f.Seconds, f.MHz)
	}
	if got != "true 0.0 5180, true 0.0 5180, true 30.0 5200, true 30.0 5200, true 0.0 0, true 0.0 0, " {
		t.Errorf("got %s", got)
	}
	if execute(t.Context(), strings.Fields("iq decode unnamed --format ci8"), &said, &said); !strings.Contains(said.String(), "give --format cu8") {
		t.Errorf("taken for signed: %s", &said)
	}
}

// The expected frames are those that an independent receiver found in Jinghao Shi's recordings.
func TestUSRPRecordingsDecodeAndTSharkAgrees(t *testing.T) {
	for name, want := range map[string]map[string]int{
		"dot11a-6mbps":  {"6 138": 10, "6 14": 10},
		"dot11a-12mbps": {"12 138": 10, "12 14": 10},
		"dot11a-24mbps": {"24 138": 9, "24 14": 9, "24 111": 1},
		"dot11a-36mbps": {"36 138": 9, "24 14": 9},
		"dot11a-48mbps": {"48 138": 8, "24 14": 8, "48 111": 1},
		"dot11n-26mbps": {"24 32": 9, "skipped": 9},
		// The ACKs lack their short training field, and so does a fifth 802.11n frame, which is not seen.
		"dot11n-65mbps-radiated": {"24 32": 4, "24 14": 3, "skipped": 4},
	} {
		t.Run(name, func(t *testing.T) {
			capture := filepath.Join(t.TempDir(), "frames.pcap")
			d := decodeJSON(t, testenv.Reference(t, "data/iq/"+name+".ci16"), "--pcap", capture)
			got, rows := map[string]int{}, ""
			for range d.Skipped {
				got["skipped"]++
			}
			for _, f := range d.Frames {
				if f.FCSOK {
					got[fmt.Sprint(f.RateMbps, " ", f.Bytes)]++
				}
				rows += fmt.Sprintf("%v\t1\t%s\n", f.RateMbps, map[bool]string{true: "e8:de:27:90:6e:42"}[f.Bytes == 138])
			}
			if !maps.Equal(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
			fields := "-n -o wlan.check_checksum:TRUE -T fields -e radiotap.datarate -e wlan.fcs.status -e wlan.ta -r"
			read := string(must(exec.Command(testenv.Program(t, "tshark"), append(strings.Fields(fields), capture)...).Output()))
			ours, theirs := strings.Split(rows, "\n"), strings.Split(read, "\n")
			for i, row := range ours {
				if len(theirs) != len(ours) || !strings.HasPrefix(theirs[i], row) {
					t.Fatalf("TShark reads\n%s\nnot\n%s", read, rows)
				}
			}
		})
	}
}

func TestACutRecordingKeepsItsWholeFrames(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cut.cf32")
	if status := execute(t.Context(), []string{"iq", "encode", path, "--frames", "3"}, t.Output(), t.Output()); status != 0 {
		t.Fatal(status)
	}
	if err := os.Truncate(path, must(os.Stat(path)).Size()*5/6/8*8+3); err != nil {
		t.Fatal(err)
	}
	if d := decodeJSON(t, path); len(d.Frames) != 2 || !d.Frames[1].FCSOK || d.CutShort != 1 {
		t.Errorf("got %+v", d)
	}
}
