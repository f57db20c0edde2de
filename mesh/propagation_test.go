package mesh_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/mesh"
)

const (
	// At 30 dB every rate arrives, and at -20 none.
	everyRate = "from,to,snr_db\na,b,30\nb,a,30\nb,c,-20\n"
	// 100 m apart, these have 64 - 30·2 = 4 dB.
	twoPlaces = "node,x,y\na,0,0\nb,60,-80\nfar,1e4,0\n"
	sameAsTwo = "from,to,snr_db\na,b,4\nb,a,4\nfar,a,-40\n"
)

func derive(t *testing.T, text string, change func(*mesh.Propagation)) (*mesh.Table, string) {
	t.Helper()
	p, path := mesh.DefaultPropagation(), filepath.Join(t.TempDir(), "f")
	change(&p)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	table, notes, err := p.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return table, strings.Join(notes, "\n")
}

func TestSNRsGiveLinksAtEightRates(t *testing.T) {
	table, notes := derive(t, everyRate, func(*mesh.Propagation) {})
	wantNotes(t, notes, "derived p at each rate")
	if table.Len() != 3 || len(table.Rates()) != 8 || len(table.Links()) != 16 || must(table.At(54)).P(0, 1) != 1 {
		t.Errorf("%v, %v, %v", table.Nodes(), table.Rates(), table.Links())
	}
}

var sameSignals = map[string]string{
	twoPlaces:                              sameAsTwo,
	"MAC,x,y\na,0,0\nb,100,0\nfar,1e4,0\n": sameAsTwo,
	// At 60° north, a degree of longitude is 55,800 m and one of latitude 111,412 m.
	"name;Latitude;lng\na;60;10\nb;60;10,00179211\nfar;61;10\n":                                              sameAsTwo,
	"id,lon,lat\na,10,60\nb,10,60.00089757\nfar,11,60\n":                                                     sameAsTwo,
	"Site plan\nName;Y (m);X (m);height;note\na;0;0;2,5;x\n# gone;1;1;1\nb;−80 m;0;62,5;y\nfar;0;5000;0;z\n": sameAsTwo,
	"id,x,y\na,1,1\nb,1,1\n":                        "from,to,snr\na,b,64\nb,a,64\n",
	"src;dst;SNR (dB)\na;b;4,0 dB\nb;a;4\nfar;a;−9": sameAsTwo,
	"from,to,p,snr_db\na,b,0.5,30\nb,a,0.5,30\n":    "from,to,p\na,b,0.5\nb,a,0.5\n",
}

var signalRefusals = map[string]string{
	"from,to,snr_db\na,b,-70\n":                      `f:2: the SNR is "-70"`,
	"from,to,snr_db\na,b,\n":                         "f:2: the SNR is empty",
	"from,to,snr_db\na,b,5\na,b,25\n":                "is given twice",
	"from,to,snr_db,rate\na,b,5,6\n":                 "f:2: an SNR gives a link at every rate",
	"from,to,snr_db,prob\na,b,5,0.5\n":               `"prob" is ambiguous`,
	"node,x,y\na,0,0\na,1,1\n":                       `f:3: the node "a" is on line 2 too`,
	"node,x,y\na,0,0\nb,NaN,1\n":                     `f:3: "x" is "NaN"`,
	"node,x,y\na,0,0\nb,1,5,2\n":                     "f:3: the row has 4 cells",
	"node;x;y\na;0;0\nb;1,200;2\n":                   "ambiguous: 1.2 or 1200",
	"node,x,y\na,0,0\nb,1e308,-1e308\n":              "no two nodes are within the range of 147 m",
	"node,lat,lon\na,142.3,-71\n":                    `f:2: "lat" is "142.3", but must be decimal degrees`,
	"node,x,y,z\na,8.51,47.3,400\nb,8.52,47.4,450\n": "f:1: all nodes lie within a metre; if these are degrees, name the columns lon and lat",
}

func TestSignalTables(t *testing.T) {
	for text, plain := range sameSignals {
		if got, want := tableOf(t, text), tableOf(t, plain); !sameTable(got, want) {
			t.Errorf("%q gives %s, not %s", text, linksOf(got), linksOf(want))
		}
	}
}

func FuzzReadSignals(f *testing.F) {
	readings := map[string]reading{}
	for text := range sameSignals {
		readings[text] = reading{text: text}
	}
	fuzzRead(f, readings, signalRefusals, holds(""))
}

func TestPropagationSettings(t *testing.T) {
	at12 := func(table *mesh.Table, _ string) float64 { return must(table.At(12)).P(0, 1) }
	plain := at12(derive(t, twoPlaces, func(*mesh.Propagation) {}))
	if got := at12(derive(t, twoPlaces, func(p *mesh.Propagation) { p.SNRAt1mDB, p.Exponent = 44, 2 })); got != plain {
		t.Errorf("44 - 20·2 dB gives %v, and 64 - 30·2 gives %v", got, plain)
	}
	if got := at12(derive(t, twoPlaces, func(p *mesh.Propagation) { p.FrameBytes = 2000 })); math.Abs(got-plain*plain) > 2e-4 {
		t.Errorf("twice the length gives %v, not %v squared", got, plain)
	}
	// Beside deep fading the curve is a step, near the 3.2 dB at which an ideal receiver gets half.
	want := math.Erfc(-(13.2-3.2)/10/math.Sqrt2) / 2
	if got := at12(derive(t, "from,to,snr\na,b,13.2\n", func(p *mesh.Propagation) { p.FadingDB = 10 })); math.Abs(got-want) > 0.02 {
		t.Errorf("fading gives %v, not %v", got, want)
	}
	_, notes := derive(t, "from,to,p\na,b,1\nb,a,1\n", func(p *mesh.Propagation) { p.FadingDB = 1 })
	wantNotes(t, notes, "the propagation settings have no effect")
	_, notes = derive(t, everyRate, func(p *mesh.Propagation) { p.Exponent = 2 })
	wantNotes(t, notes, "the path loss settings have no effect")
	if _, _, err := (mesh.Propagation{}).ReadFile("f"); err == nil || !strings.Contains(err.Error(), "length is 0") {
		t.Errorf("got %v", err)
	}
}

func TestMoreSNRNeverHurts(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		snr := 25 * rng.Float64()
		text := fmt.Sprintf("from,to,snr\na,b,%v\nb,a,%v\n", snr, snr+rng.Float64())
		table, _ := derive(t, text, func(p *mesh.Propagation) { p.FadingDB, p.FrameBytes = 2*rng.Float64(), 200+rng.IntN(3000) })
		for _, rate := range table.Rates() {
			if g := must(table.At(rate)); g.P(0, 1) > g.P(1, 0) {
				t.Errorf("%q at %v Mb/s: %v and %v", text, rate, g.P(0, 1), g.P(1, 0))
			}
		}
	}
}
