package mesh_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/mesh"
)

func wantNotes(t *testing.T, notes string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(notes, want) {
			t.Errorf("the notes are\n%s\nwant one with %q", notes, want)
		}
	}
}

// A reading is a file, the links in it, and part of a note, or "" for no note.
type reading struct{ text, links, note string }

func (c reading) check(t *testing.T) {
	table, notes, err := mesh.Read("f", strings.NewReader(c.text))
	if err != nil {
		t.Fatal(err)
	}
	wantLinks(t, table, c.links)
	wantNotes(t, strings.Join(notes, "\n"), c.note)
	if c.note == "" && len(notes) > 0 {
		t.Errorf("needless notes: %q", notes)
	}
}

const pair = "a>b=0.573 b>a=0.1"

var csvReadings = map[string]reading{
	"clean":              {"from,to,p\na,b,0.573\nb,a,0.1\n", pair, ""},
	"semicolons":         {"from;to;p\r\na;b;0,573\r\nb;a;0,1", pair, ""},
	"tabs":               {"\ufefffrom\tto\tp\na\tb\t.573\nb\ta\t1E-1\n", pair, ""},
	"aligned":            {"  from  to   p\n  a     b\t0.573 \n  b     a    0.1\n", pair, ""},
	"quoted commas":      {"\"from\", \"to\" ,p\n \"a\" , b , \"0,573\"\nb,a,\"0,1\"\n", pair, ""},
	"sep line":           {"sep=:\nfrom:to:p\na:b:0,573\nb:a:0,1\n", pair, ""},
	"markdown":           {"| from | to | p |\n|---|:-:|--|\n| a | b | 0.573 |\n| b | a | 0.1 |\n", pair, ""},
	"fenced":             {"```csv\nfrom,to,p\na,b,0.573\nb,a,0.1\n```\n", pair, ""},
	"title":              {"Delivery from 12\" masts to roofs\nSource,Lab 2\n\nfrom,to,p\na,b,0.573\nb,a,0.1\n", pair, "f:4: took this line as the header"},
	"comments":           {"# from, to, p\nto,from,p\n# \"open\nb,a,0.573\n\n,,\n// more\na,b,0.1\n", pair, ""},
	"NumPy header":       {"# from to p\na b 5.73e-01\nb a 1e-01\n", pair, ""},
	"pandas index":       {",src,dst,pdr\n0,a,b,0.573\n1,b,a,0.1\n", pair, ""},
	"numbered with #":    {"#,from,to,p\n1,a,b,0.573\n2,b,a,0.1\n", pair, ""},
	"R":                  {"\"from\" \"to\" \"p\"\n\"1\" \"a\" \"b\" 0.573\n\"2\" \"b\" \"a\" 0.1\n", pair, ""},
	"order and case":     {"Delivery Ratio,RX node,TxNode\n0.1,a,b\n0.573,b,a\n", pair, ""},
	"counts beside":      {"tx,rx,src,dst,PRR (0-1)\n9,5,a,b,0.573\n9,1,b,a,0.1\n", pair, `f:1: ignored these columns: "tx", "rx"`},
	"weak names":         {"node1,node2,p\na,b,0.573\nb,a,0.1\n", pair, `took "node1" as the sender`},
	"percent signs":      {"from;to;p\na;b;57,3\u00a0%\nb;a;10%\n", pair, ""},
	"percent header":     {"from,to,pdr (%)\na,b,57.3\nb,a,10\n", pair, ""},
	"some percent signs": {"from,to,p\na,b,57.3%\nb,a,0.1\n", pair, "f:3: took a value without a % sign"},
	"loss":               {"from,to,loss_rate\na,b,0.427\nb,a,0.9\n", pair, "f:1: the values are losses"},
	"loss in percent":    {"from,to,PER_pct\na,b,42.7\nb,a,90\n", pair, "losses"},
	"loss that agrees":   {"from,to,loss,p\na,b,0.43,0.573\nb,a,0.9,0.1\n", pair, "ignored"},
	"loss in a title":    {"# Packet loss\nfrom,to,p\na,b,0.573\nb,a,0.1\n", pair, "f:1: this line speaks of loss"},
	"long remark":        {"from,to,p,remark\na,b,0.573,\"one,\ntwo\"\nb,a,0.1\n", pair, "ignored"},
	"joined files":       {"from,to,p\na,b,0.573\n\ufefffrom,to,p\nb,a,0.1\n", pair, ""},
	"same link again":    {"from,to,p\na,b,0.573\nb,a,0.1\na,b,0.5730\n", pair, "f:4: left out a duplicate"},
	"self links":         {"from,to,p\na,a,1\na,b,0.573\nb,a,0.1\nb,b,1\n", pair, "f:2: left out a link from a node to itself (1 more"},
	"commented link":     {"from,to,p\na,b,0.573\n#a,c,1\nb,a,0.1\n", pair, "f:3: skipped a link that is commented out"},
	"totals":             {"from,to,p\na,b,0.573\nb,a,0.1\nTotal,,0.673\n", pair, "f:4: skipped a row of totals"},
	"Gephi":              {"Source,Target,Type,Weight,p\na,b,Undirected,1,0.7\nb,c,Directed,1,0.2\n", "a>b=0.7 b>a=0.7 b>c=0.2", "ignored"},
	"LQ and NLQ":         {"from,to,lq,nlq,status\na,b,0.1,0.573,up\nb,c,1,1,down\n", pair, "f:3: left out a link that is down"},
	"bare quote":         {"from\tto\tp\tmast\n \"a\" \tb\t0.573\t\nb\ta\t0.1\t12\" pole\n", pair, "ignored"},
	"one way":            {"from,to,p\na,b,1\n", "a>b=1", "no link has a reverse"},
	"letter case":        {"from,to,p\na,A,1\nA,a,1\n", "A>a=1 a>A=1", "differ only in letter case"},
	"accents":            {"from,to,p\na,é,1\ne\u0301,a,1\n", "a>é=1 é>a=1", ""},
	"rates":              {"from;to;p;Bitrate;capacity (pkt/s)\na;b;1;5,5 Mb/s;1 200,5\na;b;1;11;1.200,5\n", "a>b=1@5.5/1200.5 a>b=1@11/1200.5", ""},
	"capacity in Mb/s":   {"from,to,p,capacity (Mb/s)\na,b,0.573,54\nb,a,0.1,54\n", pair, "ignored"},

	"matrix":              {",a,b\na,0,0.573\nb,0.1,0\n", pair, ""},
	"matrix, reordered":   {"from\\to;B;A\na;0,573;-\nb;1;0,1\n", pair, ""},
	"matrix, no corner":   {"   a    b\na  0    0.573\nb  0.1  0\n", pair, ""},
	"matrix, indented":    {",,,\n,,a,b\n,a,,0.573\n,b,0.1,\n", pair, ""},
	"matrix, index":       {",node,a,b\n0,a,,0.573\n1,b,0.1,\n", pair, ""},
	"matrix, names last":  {"b,a,\n0.573,0,a\n0,0.1,b\n", pair, ""},
	"matrix, transposed":  {"rx/tx,a,b\na,,0.1\nb,0.573,\n", pair, "rows are taken as receivers"},
	"matrix, percent":     {"# Delivery in %\n,a,b\na,100,57.3\nb,10,100\n", pair, ""},
	"matrix, loss":        {"Packet loss\nloss,a,b,c\na,0,0.427,1\nb,0.9,0,\nc,,1,0\n", pair, "f:2: the values are losses"},
	"matrix, NaN":         {",a,b,c\na,,0.573,NaN\nb,0.1,,\nc,n/a,,\n", pair, "f:2: took a cell that holds no number as no link (1 more"},
	"matrix, remarks":     {",a,b,Remarks\na,0,0.573,checked\nb,0.1,0,\n", pair, `f:1: ignored these columns: "Remarks"`},
	"matrix, diagonal":    {",a,b\na,0.5,0.573\nb,0.1,1\n", pair, "f:2: ignored a value on the diagonal"},
	"matrix of numbers":   {",0,1\n0,0,1\n1,0.5,0\n", "0>1=1 1>0=0.5", ""},
	"matrix of src, dst":  {",src,dst\nsrc,0,1\ndst,0.5,0\n", "dst>src=0.5 src>dst=1", ""},
	"matrix, upper half":  {",a,b\na,,1\nb,,\n", "a>b=1", "no link has a reverse"},
	"matrix, a apart A":   {",a,A\nA,1,0\na,0,0.5\n", "A>a=1 a>A=0.5", "letter case"},
	"matrix under groups": {",receiver,\nsender,a,b\na,0,0.573\nb,0.1,0\n", pair, "f:2: took this line"},
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for _, readings := range []map[string]reading{csvReadings, jsonReadings, graphReadings} {
		for name, c := range readings {
			t.Run(name, c.check)
		}
	}
}

const formats = "f: found no link table; it must be CSV (from,to,p;"

var csvRefusals = map[string]string{
	" \n":                                   "f: the file is empty",
	"PK\x03\x04\x00":                        `"CSV UTF-8"`,
	"<?xml version=\"1.0\"?>":               formats,
	"Dear all,\nsee you\n":                  formats,
	"from,to,p\n":                           "f:1: there are no links",
	"from,to,p\na,b,0\n":                    "f: there is no link between two nodes with p above 0",
	"from,to,p\r\n\r\na,b,1.7\r\n":          "f:3: p is 1.7, but a delivery probability lies between 0 and 1",
	"from,to,p\na,b,-0.1\n":                 "f:2: p is -0.1",
	"from,to,p\na,b,80\n":                   `f:2: p is 80, but a delivery probability lies between 0 and 1; if these are percentages, name the column "p (%)"`,
	"from,to,p\na,b,170%\n":                 "f:2: p is 170%",
	"from,to,p\na,b,NaN\n":                  `f:2: p is "NaN", but must be a number`,
	"from,to,p\na,b,0x1p-1\n":               "must be a number",
	"from,to,p\na,b\n":                      "f:2: p is empty",
	"from,to,p\na,,1\n":                     "f:2: the receiver",
	"from,to,p\na;b;1\n":                    "f:2: the line",
	"from,to,p\na,b,0,8\n":                  "f:2: the row has 4 cells, but the header names 3 columns; if it has a decimal comma",
	"from,to,p,\na,b,0,8,\n":                "decimal comma",
	"from,to,p\n1,2,0,8\n2,1,0,8\n":         "decimal comma",
	"from,to,p,n\na,b,1,\"x\nb,a,1,\n":      "f:2: a quote",
	"from,to,p\n\"a\"x,b,1\n":               "f:2: text follows a closing quote",
	"from,to,p,n\na,b,1,\"\n\"\nb,a,2\n":    "f:4: p is 2",
	"from,to,p\na\x1b[0m,b,1\n":             `f:2: the node name "a\x1b[0m" contains a control character`,
	"from,to,p\na,b,.5\nb,a,1\na,b,.6\n":    `f:4: the link from "a" to "b" is given twice: p is 0.6 here, but 0.5 on line 2`,
	"from,to,p\na,b,0\na,b,1\n":             "given twice",
	"from,to,p\n#1,b,1\nb,#1,1\n":           "f:2: it is ambiguous whether this is a comment",
	"# x\nfrom,to,prob\na,b,1\n":            `f:2: the column "prob" is ambiguous`,
	"from,to,loss (dB)\na,b,1\n":            "f:1: no column holds the delivery probability",
	"from,p\na,1\n":                         "f:1: no column holds the receiver",
	"from,to,p,pdr\na,b,1,1\n":              `f:1: the columns "p" and "pdr" mean the same`,
	"from,to,p,loss\na,b,0.2,0.2\n":         "f:2: p is 0.2 and loss is \"0.2\", which do not add up to 1",
	"from,to,loss\na,b,1.7\n":               "f:2: loss is 1.7, but a loss probability",
	"from,to,p (%)\na,b,0.8\n":              "f:1: the values are called percentages, but none is above 1, so it is ambiguous whether 0.8 means 0.8% or 80%",
	"a,b,0.8\nb,a,0.7\n":                    "f:1: there is no header",
	"1,2,1\n2,1,1\n":                        "f:1: there is no header",
	"0,1,0\n1,0,1\n0,1,0\n":                 "f:1: there is no header",
	"x,y,z\na,b,1\n":                        formats,
	"gain\t0\t1\t-70\nnoise\t0\t-99\t4\n":   formats,
	"*Vertices 2\n*Arcs\n1 2 0.5\n":         formats,
	"digraph {\na -> b [label=1.5]\n}":      formats,
	"a b 0.5\n":                             `add a line such as "from to p"`,
	"from,to,p,rate\na,b,1,\nb,a,1,2\n":     "f:2: this link has no rate_mbps, but the one on line 3 has",
	"from,to,p,rate\na,b,1,0\n":             "f:2: rate_mbps is",
	"from,to,p,capacity\na,b,1,-1\n":        "f:2: capacity is -1",
	"from;to;p;capacity\na;b;1;1.200\n":     "f:2: capacity is 1.200, which is ambiguous: 1.2 or 1200?",
	"Loss rates\n,a,b\na,0,.2\nb,.1,0\n":    "f:1: this line speaks of loss",
	"to,a,b\na,0,1\nb,1,0\n":                "f:1: the corner cell",
	",a,b\na,0,1.7\nb,1,0\n":                `f:2: p is 1.7, but a delivery probability lies between 0 and 1 (in the column of "b")`,
	",a,b,c\na,0,1,0\nb,1,0,1\n":            `f:1: the matrix has a column for "c" but no row`,
	",a,b\na,0,1\nc,1,0\n":                  `f:3: the row's name is "c"`,
	",a,b\na,0,1\nb,1,0\na,0,1\n":           "f:4: the matrix has a second row",
	",a,b,a\na,0,1,0\nb,1,0,1\n":            "f:1: the matrix has two columns",
	",a,b\na,0,1\nb,1\n":                    "f:3: the row has 1 values",
	",a,b\na,0,0,8\nb,1,0\n":                "f:2: the row has 4 cells",
	"at 50% load\n,a,b\na,0,1.7\nb,1,0\n":   "f:3: p is 1.7",
	"from,to,sent,received\na,b,100,87\n":   `f:2: "received" is 87`,
	"from,to,p,capacity\na,b,1,\"1,200\"\n": "ambiguous",
}

func TestRefusals(t *testing.T) {
	for _, refusals := range []map[string]string{csvRefusals, jsonRefusals, graphRefusals, timedRefusals, signalRefusals} {
		for text, want := range refusals {
			_, _, err := mesh.Read("f", strings.NewReader(text))
			wantError(t, err, want)
		}
	}
}

func TestNodeOrderIgnoresRowOrder(t *testing.T) {
	want := []string{"007", "7", "10", "10.0.0.2", "10.0.0.10", "n", "n2", "n2a", "n10", "n99999999999999999999", "only-in-zero"}
	rows := []string{"only-in-zero,n,0"}
	for i := 1; i < len(want)-1; i++ {
		rows = append(rows, want[i]+","+want[i-1]+",1")
	}
	first := tableOf(t, "from,to,p\n"+strings.Join(rows, "\n"))
	for seed := range uint64(20) {
		seeded(seed).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		if table := tableOf(t, "from,to,p\n"+strings.Join(rows, "\n")); !slices.Equal(table.Nodes(), want) || !sameTable(table, first) {
			t.Fatalf("seed %d: nodes %q", seed, table.Nodes())
		}
	}
}

func repeat(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i+1)
	}
	return text.String()
}

func TestLimits(t *testing.T) {
	if table := tableOf(t, "from,to,p\n"+repeat(mesh.MaxNodes-1, "hub,%d,1\n")); table.Len() != mesh.MaxNodes {
		t.Errorf("%d nodes at the limit", table.Len())
	}
	for want, text := range map[string]string{
		"f:10001: more than 10000 nodes":       "from,to,p\n" + repeat(mesh.MaxNodes, "hub,%d,1\n"),
		"f:1: more than 10000 nodes":           repeat(10001, ",%d") + "\n1" + strings.Repeat(",0", 10001),
		"f:2: more than 10000 nodes":           gml(strings.Repeat("node [ id 5 ]", mesh.MaxNodes)),
		"f:2: the row has more cells":          "from,to,p\n" + strings.Repeat("a,", 30000),
		"f:258: more than 256 different rates": "from,to,p,rate\n" + repeat(257, "a,b,1,%d\n"),
		"f:2: the node name":                   "from,to,p\n" + strings.Repeat("a", 129) + ",b,1",
		"f: the file is larger than 64 MiB":    strings.Repeat("a", 64<<20+1),
	} {
		_, _, err := mesh.Read("f", strings.NewReader(text))
		wantError(t, err, want)
	}
}
