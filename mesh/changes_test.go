package mesh_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/mesh"
)

func changesOf(table *mesh.Table) string {
	var words []string
	for _, c := range table.Changes() {
		words = append(words, fmt.Sprintf("%v:%s>%s=%v", c.At, table.Name(c.From), table.Name(c.To), c.P))
	}
	return strings.Join(words, " ")
}

const k7Header = `{"location": "lab", "start_date": "2018-01-11 16:32:22", "node_count": 2, "channels": [11, 12]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
`

// Each direction is measured on two channels, and then again. Node 2 has its first turn on channel 12 late.
const k7Trace = k7Header + `2018-01-11 16:33:00,1,2,11,-53.2,1.0,100
2018-01-11 16:33:10,1,2,12,-84.0,0.5,100
2018-01-11 16:33:20,2,1,11,-80.0,0.8
2018-01-11 16:33:25,,,11,-80.0,0.8,100
2018-01-11T16:33:30.5,1,2,11,None,0.0,100
2018-01-11 16:33:40,2,1,12,-88.0,0.2,100
2018-01-11 16:33:50,1,2,,-50.0,0.9,100
`

// k7 takes rows that begin with their second.
func k7(rows ...string) string {
	return k7Header + "2018-01-11 16:33:" + strings.Join(rows, "\n2018-01-11 16:33:")
}

const fades, comesAndGoes = "a>b=0.8 b>a=0.7", "1.5s:a>b=0 1m30s:a>b=0.4 1m30s:a>c=1"

// timedReadings have the changes in the place of the note.
var timedReadings = map[string]reading{
	"seconds":          {"time,from,to,p\n0,a,b,0.8\n0,b,a,0.7\n1.5,a,b,0\n90,a,b,0.4\n90,a,c,1\n90,b,a,0.7\n", fades, comesAndGoes},
	"any order":        {"from;to;p;Time (s)\r\na;c;1;100\r\na;b;0;11,5\r\na;b;0,4;100\r\na;b;0,8;10\r\nb;a;0,7;10\r\n", fades, comesAndGoes},
	"milliseconds":     {"time_ms,from,to,p\n1700000000000,a,b,0.8\n1700000000000,b,a,0.7\n1700000001500,a,b,0\n1700000090000,a,b,0.4\n1700000090000,a,c,1\n", fades, comesAndGoes},
	"lengths":          {"t,from,to,p\n0s,a,b,0.8\n0:00:00,b,a,0.7\n1500 ms,a,b,0\n1m30s,a,b,0.4\n00:01:30,a,c,1\n", fades, comesAndGoes},
	"dates":            {"timestamp,from,to,p\n2024-02-29,a,b,0.8\n2024-02-29T01:00:00+01:00,b,a,0.7\n2024-02-29 00:00:01.5,a,b,0\n2024-02-29T00:01:30Z,a,b,0.4\n2024-02-29 00:01:30,a,c,1\n", fades, comesAndGoes},
	"only noted":       {"from,to,p,time\na,b,0.8,noon\nb,a,0.7,3\n", fades, ""},
	"K7":               {k7Trace, "1>2=0.75 2>1=0.5", "10.5s:1>2=0.25 30s:1>2=0.9"},
	"K7, repeated row": {k7("00,1,2,,,0.9,100", "00,3,1,,,0.0,", "00,3,1,,,0.0,", "00,1,2,,,0.9,100", "10,2,3,,,0.8,100", "20,3,1,,,0.7,100"), "1>2=0.9 2>3=0.8 3>1=0.7", ""},
	"K7, long turns":   {k7("00,1,2,11,,0.9,100", "05,1,2,11,,0.6,100", "10,2,1,11,,0.8,100", "15,2,1,11,,0.8,100", "15,2,3,11,,0.4,100"), "1>2=0.9 2>1=0.8", "5s:1>2=0.6 15s:2>3=0.4"},
}

var timedRefusals = map[string]string{
	"date,from,to,p\n43121.5,a,b,1\n43121.6,a,b,0\n":                   "may count days or seconds",
	"time,from,to,p\n0,a,b,1\nsoon,a,b,0\n":                            `f:3: the time is "soon"`,
	"time,from,to,p\n0,a,b,1\n5,a,b,0\n5,a,b,0.5\n":                    "f:4: the link from \"a\" to \"b\" is given twice",
	"time,from,to,p\n1700000000000,a,b,1\n1700000001000,a,b,0\n":       "name the column time_ms",
	"time,from,to,p\n0,a,b,1\n1700000000,a,b,0\n":                      "ten years",
	"time,from,to,p\n0,a,b,1\n#DIV/0!,a,b,0\n":                         "f:3: the row begins with the spreadsheet error #DIV/0!",
	"node;x;y\n#N/A;0;0\na;5;0\nb;9;0\n":                               "f:2: the row begins with the spreadsheet error #N/A",
	"time,node,x,y\n,a,0,0\n0,b,60,0\n5,b,70,0\n9,b,80,0\n":            "f:2: the time is empty",
	"time;from;to;p\n0;a;b;1\n1.500;a;b;0\n":                           "f:3: the time is 1.500, which is ambiguous",
	"time,from,to,p,capacity\n0,a,b,1,5\n1,a,b,0.5,5\n":                "cannot have capacities",
	"time,node,x,y\n0,a,0,0\n0,b,1,0\n1,b,2,0\n1,b,3,0\n":              "f:5: the node \"b\" is on line 4 too",
	k7Header + "1/11/2018 16:33,1,2,11,-53.2,1.0,100\n":                "f:3: the time is",
	k7Header + "2018-01-11 16:33:00,1,2,eleven,-53.2,1.0,100\n":        "f:3: the channel is",
	k7Header + "2018-01-11 16:33:00,1,2,11,-53.2,1.7,100\n":            "f:3: p is 1.7",
	`{"links":[],"changes":[{"time_s":-1,"from":"a","to":"b","p":1}]}`: "must be above 0",
}

func TestTablesOverTime(t *testing.T) {
	for name, c := range timedReadings {
		t.Run(name, func(t *testing.T) {
			table, restored := tableOf(t, c.text), new(mesh.Table)
			wantLinks(t, table, c.links)
			if err := json.Unmarshal(must(json.Marshal(table)), restored); err != nil || changesOf(table) != c.note || changesOf(restored) != c.note {
				t.Errorf("the changes are %s, and once stored %s (%v); want %s", changesOf(table), changesOf(restored), err, c.note)
			}
		})
	}
}

func FuzzReadOverTime(f *testing.F) { fuzzRead(f, timedReadings, timedRefusals, holds("")) }

func TestK7IsReadAsPublished(t *testing.T) {
	var packed bytes.Buffer
	packer, path := gzip.NewWriter(&packed), filepath.Join(t.TempDir(), "lab.k7.gz")
	must(packer.Write([]byte(k7Trace)))
	must(0, packer.Close())
	for _, content := range [][]byte{packed.Bytes(), []byte(k7Trace)} {
		must(0, os.WriteFile(path, content, 0o600))
		table, notes, err := mesh.ReadFile(path)
		if err != nil || changesOf(table) != timedReadings["K7"].note {
			t.Fatal(table, err)
		}
		wantNotes(t, strings.Join(notes, "\n"), "mean over the 2 channels", ":6: skipped a row")
	}
}

// At each time, the links must be those of a file of that moment alone.
func TestMovingNodesAndChangingSNRsMatchTheirSnapshots(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for header, draw := range map[string]func(i int) string{
		"node,x,y":       func(i int) string { return fmt.Sprintf("n%d,%d,%d", i, rng.IntN(1+50*i), rng.IntN(1+i)) },
		"from,to,snr_db": func(i int) string { return fmt.Sprintf("n%d,n%d,%d", i, (i+1)%6, 30-rng.IntN(1+8*i)) },
	} {
		text, rows := "time,"+header+"\n", make([]string, 6)
		var snapshots []string
		for second := range 20 {
			for i := range rows {
				if second == 0 || rng.IntN(2) == 0 {
					rows[i] = draw(i)
					text += fmt.Sprintf("%d,%s\n", second, rows[i])
				}
			}
			snapshots = append(snapshots, linksOf(tableOf(t, header+"\n"+strings.Join(rows, "\n"))))
		}
		table := tableOf(t, text)
		for second, want := range snapshots {
			wantLinks(t, must(table.After(slices.DeleteFunc(table.Changes(), func(c mesh.Change) bool { return c.At > time.Duration(second)*time.Second }))), want)
		}
		checkRoundTrips(t, table)
	}
}

func TestSignalsOverTimeAreLeftOutWithANote(t *testing.T) {
	table, notes, err := mesh.Read("links.csv", strings.NewReader("time_s,from,to,p,signal_dbm\n0,a,b,0.9,-70\n5,a,b,0.2,-88\n"))
	if err != nil || table.Reach().HasSNRs() || !strings.Contains(fmt.Sprint(notes), "signals are not used") {
		t.Errorf("got the notes %q and %v", notes, err)
	}
}
