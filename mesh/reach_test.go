package mesh_test

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/mesh"
)

const surveyedPairs = `from,to,p,rate_mbps,signal_dbm,defers,beside,survival,frame_bytes,length_exponent
a,b,0.75,1,-70,1,,,1040,0.4
a,b,0.25,11,-66,1,,,1040,0.4
c,b,0,1,-85 dBm,0.5,,,1040,0.4
b,a,1,1,0,,,,1040,0.4
a,b,,11,,,c,0.3,1040,0.4
`

func reachText(table *mesh.Table) string {
	r, text := table.Reach(), ""
	known := func(x *float64) any {
		if x == nil {
			return "-"
		}
		return *x
	}
	for _, s := range r.Signals {
		text += fmt.Sprintf("%s>%s %v %v, ", table.Name(s.From), table.Name(s.To), known(s.SNRdB), known(s.Defers))
	}
	for _, o := range r.Overlaps {
		text += fmt.Sprintf("%s>%s beside %s %v, ", table.Name(o.From), table.Name(o.To), table.Name(o.Beside), o.Survival)
	}
	return text + fmt.Sprintf("%d %v", r.FrameBytes, known(r.LengthExponent))
}

func TestATableKeepsWhatStandsBesideP(t *testing.T) {
	for text, want := range map[string]string{
		// The noise is at -94 dBm, and the rates' signals count by their deliveries.
		surveyedPairs:                          "a>b 25 1, c>b 9 0.5, a>b beside c 0.3, 1040 0.4",
		"from,to,p,SNR (dB)\na,b,1,20\nb,a,1,": "a>b 20 -, 0 -",
		"from,to,snr_db\na,b,20\nb,a,-8":       "a>b 20 -, b>a -8 -, 1000 1",
		// 64 dB at a metre, less 30 for each tenfold distance.
		"node,x,y\na,0,0\nb,10,0": "a>b 34 -, b>a 34 -, 1000 1",
		`{"nodes":["a","b"],"frame_bytes":200,"links":[{"from":"a","to":"b","p":1,"signal_dbm":-60},{"from":"b","to":"a","p":1,"signal_dbm":null}]}`: "a>b 34 -, 200 -",
		"from,to,p,snr_db,time_s\na,b,1,20,0\na,b,0.5,9,1": "0 -",
	} {
		table := tableOf(t, text)
		var csv strings.Builder
		var restored mesh.Table
		data := must(json.Marshal(table))
		_ = must(0, table.WriteCSV(&csv))
		_ = must(0, json.Unmarshal(data, &restored))
		for _, same := range []*mesh.Table{table, tableOf(t, csv.String()), tableOf(t, string(data)), &restored} {
			if got := reachText(same); got != want || !reflect.DeepEqual(same.Links(), table.Links()) {
				t.Errorf("%s\ngot %s, want %s", text, got, want)
			}
		}
	}
}

func TestALengthIsReadAsSpreadsheetsWriteIt(t *testing.T) {
	for _, length := range []string{"1040", "1,040", "1.040", "1 040", "1040,0"} {
		if got := tableOf(t, "From;To;P;Frame Bytes;Burst (ms)\na;b;0,5;"+length+";20\n"); got.Reach().FrameBytes != 1040 || got.Fading().Burst == 0 {
			t.Errorf("%s gives %+v and %+v", length, got.Reach(), got.Fading())
		}
	}
}

func TestReachFollowsNodesAndForgetsLinksThatChange(t *testing.T) {
	table := tableOf(t, surveyedPairs)
	for want, got := range map[string]*mesh.Table{
		"c>b 9 0.5, a>b 25 1, a>b beside c 0.3, 1040 0.4": must(table.Among([]string{"c", "x", "b", "a"})),
		"a>b 25 1, 1040 0.4":                              must(table.Among([]string{"a", "b"})),
		"c>b 9 0.5, 1040 0.4":                             must(table.WithLink(0, 1, 0.1)),
		"1040 0.4":                                        table.WithoutLinksOf(1),
	} {
		if reachText(got) != want {
			t.Errorf("got %s, want %s", reachText(got), want)
		}
	}
}

var badSignals = map[string]string{
	"from,to,p,snr_db\na,b,0.9,-71":                            "f:2: the SNR is \"-71\" beside a p of 0.9, but an SNR is a number of dB above the noise; if it is a signal in dBm, name the column signal_dbm",
	"from,to,p,snr_db\na,b,1,20\nb,a,0.9,-45":                  "f:3: the SNR is",
	"from,to,p,signal_dbm\na,b,0.9,25":                         "name the column snr_db",
	"from,to,p,signal_dbm\na,b,0.9,-60 mW":                     "f:2: the signal is",
	"from,to,p,defers\na,b,0.9,yes":                            "f:2: defers is",
	"from,to,p,beside,survival\na,b,1,,\na,b,,c,":              "f:3: a row with beside needs survival",
	"from,to,p,beside,survival\na,b,1,,\na,b,,a,1":             "f:3: from, to and beside must be three different nodes",
	"from,to,p,beside,survival\na,b,1,,\na,b,,c,1\na,b,,c,0.5": "f:4: this link beside \"c\" is on line 3 too",
}

func TestASignalThatContradictsItsUnitIsRefused(t *testing.T) {
	for text, want := range badSignals {
		if _, _, err := mesh.Read("f", strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzReadReach(f *testing.F) {
	fuzzRead(f, map[string]reading{"": {text: surveyedPairs}}, badSignals, holds(""))
}
