package mesh_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/internal/testenv"
	"github.com/overhear-testbed/overhear/mesh"
)

// gml and graphML have nodes a and b, with ids 0 and 1, and put the rest on lines 2, 3, ...
func gml(rest ...string) string {
	return `graph [ label "x" node [ id 0 label "a" graphics [ x -1.5 label "]" ] ] node [ id 1 label "b" ]` + "\n" + strings.Join(rest, "\n") + "]"
}

func graphML(rest ...string) string {
	return `<?xml version="1.0" encoding="ISO-8859-1"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="l" for="node" attr.name="label"/>` +
		`<key id="s" for="edge" attr.name="LinkSpeedRaw"/><key id="q" for="edge" attr.name="p"><default>0.5</default></key><graph edgedefault="undirected">` +
		`<node id="0"><data key="l">a</data></node><node id="1"><data key="l"> b </data><data key="y"><shape><data key="l">c</data></shape></data></node>` + "\n" +
		strings.Join(rest, "\n") + "</graph></graphml>"
}

const gmlEdge, graphMLEdge = `edge [ source 0 target 1 ]`, `<edge source="0" target="1"/>`

var graphReadings = map[string]reading{
	"gml":             {gml(gmlEdge), "a>b=1 b>a=1", "f:2: this edge has no p"},
	"gml, directed":   {"# by hand\r\nCreator \"me\"\nVersion 1\n" + gml(`directed 1 edge[source 0 target 1 p 0.573]`, `edge [source 1 target 0 p "0.1"] # ]`, ""), pair, ""},
	"gml, speeds":     {gml(`edge [ source 0 target 1 LinkSpeedRaw 8000000.0 ]`, `edge [ source 1 target 0 LinkSpeedRaw 1.6E7 ]`), "a>b=1/3000 b>a=1/3000", "f:3: kept the best value"},
	"gml, no speed":   {gml(`directed 1 edge [ source 0 target 1 LinkSpeedRaw 8e4 ]`, `edge [ source 1 target 0 LinkSpeedRaw "fast" ]`), "a>b=1/10 b>a=1/10", "f:3: this edge has no usable speed"},
	"gml, labels":     {gml(`node [ id 2 label "a" ] node [ id 3 label "a-2" ]`, `edge [ source 2 target 0 ]`), "a-0>a-2-2=1 a-2-2>a-0=1", "f:1: this node shares its label"},
	"gml, no label":   {gml(`node [ id 7 ] node [ id 8 label "Z&#252;rich&amp;" ]`, `edge [ source 7 target 8 ]`), "7>Zürich&=1 Zürich&>7=1", "f:2: this node has no label"},
	"gml, loop":       {gml(gmlEdge, `edge [ source 1 target 1 ]`), "a>b=1 b>a=1", "f:3: left out a link from a node to itself"},
	"graphml":         {graphML(graphMLEdge), "a>b=0.5 b>a=0.5", ""},
	"graphml, mixed":  {graphML(`<edge source="0" target="1" directed="true"><data key="q">0.573</data></edge>`, `<edge source="1" target="0" directed="true"><data key="p">0.1</data></edge>`), pair, ""},
	"graphml, speed":  {graphML(`<edge source="0" target="1"><data key="s">1e10</data></edge>`), "a>b=0.5/1.25e+06 b>a=0.5/1.25e+06", "f:2: LinkSpeedRaw is taken as bits per second"},
	"graphml, alone":  {graphML(graphMLEdge, `<node id="2"/>`), "a>b=0.5 b>a=0.5", "nodes without a link: 1 of 3"},
	"gml, rates":      {gml(`directed 1 edge [ source 0 target 1 pdr 0.9 rate 1 ]`, `edge [ source 0 target 1 pdr 0.2 rate 11 ]`), "a>b=0.9@1 a>b=0.2@11", "no link has a reverse"},
	"gml, igraph":     {gml(`node [ id 2 name "c" ] edge [ source 0 target 2 p 0.5 etx NaN ]`), "a>c=0.5 c>a=0.5", "without a link"},
	"graphml, igraph": {graphML(`<node id="n2"><data key="name">c</data></node><edge source="n2" target="0"/>`), "a>c=0.5 c>a=0.5", "without a link"},
	"graphml, yEd":    {graphML(`<node id="n2"><data key="y"><y:ShapeNode><y:NodeLabel>n3<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node><edge source="n2" target="0"/>`), "a>n3=0.5 n3>a=0.5", "without a link"},
}

var graphRefusals = map[string]string{
	gml():                                         "f: there is no link",
	gml(`edge [ source 0 target 2 ]`):             `f:2: this edge ends at "2"`,
	gml(`edge [ source 0 ]`):                      "f:2: this edge needs both",
	gml(`edge [ source 0 target 1 p 1.5 ]`):       "f:2: p is 1.5",
	gml(`edge [ source 0 target 1 p good ]`):      `f:2: p is "good"`,
	gml(`edge [ source 0 target 1 p 1 pdr 0.5 ]`): "f:2: the link's value is given twice, as p and as pdr",
	gml(`node [ id 1 ]`):                          "f:2: an earlier node also has the id",
	gml(`node [ label "c" ]`):                     "f:2: this node has no id",
	gml(`node [ id 2`, gmlEdge):                   "f:2: this node has no closing ]",
	gml(`node [ id 2 label "c ]`):                 "f:2: the text of",
	gml(gmlEdge) + "]":                            `f:2: found "]"`,
	gml(gmlEdge) + gml():                          "f:2: this is a second graph",
	"graph [ " + gmlEdge:                          "f:1: this list has no closing",
	gml(strings.Repeat("a [", 40)):                "f:2: elements are nested",
	graphML(`<hyperedge/>`):                       "f:2: a link has two ends",
	graphML(`<node id="2"><graph/></node>`):       "f:2: this is a second graph",
	graphML(`<node id="2">`):                      "f:2: the XML is not well formed",
	graphML(strings.Repeat("<a>", 40)):            "f:2: elements are nested",
	"<graphml>\n<graph>":                          "f:2: the XML is not well formed, or is cut short",
	`<!DOCTYPE graphml [<!ENTITY x SYSTEM "x">]><graphml>&x;</graphml>`: "f:1: the XML is not well formed",
}

func TestEveryFormatKnowsTheSameNames(t *testing.T) {
	for name, value := range map[string]string{
		"PDR": "0.25", "quality": "0.25", "link_quality": "0.25", "delivery_pct": "25", "loss": "0.75", "PER": "0.75", "etx": "16", "ETX": "16384", "tq": "0.25", "snr_db": "4",
	} {
		want := "a>b=0.25 b>a=0.25"
		if name == "snr_db" {
			want = linksOf(tableOf(t, sameAsTwo))
		}
		for _, format := range []string{
			"from,to,%s\na,b,%s\nb,a,%[2]s\n",
			gml(`edge [ source 0 target 1 %s %s ]`),
			`<graphml><key id="k" attr.name="%s"/><graph><node id="a"/><node id="b"/><edge source="a" target="b"><data key="k">%s</data></edge></graph></graphml>`,
			`{"directed": false, "links": [{"source": "a", "target": "b", "%s": %s}]}`,
		} {
			wantLinks(t, tableOf(t, fmt.Sprintf(format, name, value)), want)
		}
	}
}

func TestMadeUpLinksAreOwnedUpTo(t *testing.T) {
	for text, want := range map[string]string{
		gml(`edge [ source 0 target 1 weight 0.3 ]`):     `f:2: this edge has no p, and its "weight" of "0.3" is not understood`,
		gml(`edge [ source 0 target 1 label "80%" ]`):    `its "label"`,
		gml(`edge [ source 0 target 1 p 0.5 ]`, gmlEdge): "f:3: this edge has no p, though others have one",
		meshviewer(ab(`"samples": [0.5, 0.4]`)):          `its "samples"`,
		meshviewer(ab(`"radio": {"rssi": -70}`)):         `its "rssi"`,
	} {
		wantError(t, tableOf(t, text).CheckMeasured(), want)
	}
	if err := tableOf(t, gml(`edge [ id 7 source 0 target 1 key 0 weight 1.0 LinkSpeed "10" LinkLabel "10 Gb/s" ]`)).CheckMeasured(); err != nil {
		t.Error(err)
	}
}

func TestSprintIsTheSameInBothFormats(t *testing.T) {
	var tables []*mesh.Table
	for _, name := range []string{"sprint.graphml", "sprint.gml"} {
		table, _, err := mesh.ReadFile(testenv.Reference(t, "data/topologies/"+name))
		if err != nil {
			t.Fatal(err)
		}
		graph, diameter := must(table.At(0)), 0
		for to := range mesh.NodeID(table.Len()) {
			for from := range mesh.NodeID(table.Len()) {
				diameter = max(diameter, graph.RoutesTo(to, mesh.Forward).Hops(from))
			}
		}
		stockton := mesh.NodeID(slices.Index(table.Nodes(), "Stockton"))
		if table.Len() != 11 || len(table.Links()) != 2*18 || diameter != 4 || len(graph.Neighbours(stockton)) != 6 {
			t.Errorf("%s has %d nodes, %d links and diameter %d", name, table.Len(), len(table.Links()), diameter)
		}
		tables = append(tables, table)
	}
	if !sameTable(tables[0], tables[1]) {
		t.Error("the two files differ")
	}
}

func FuzzReadGML(f *testing.F)     { fuzzRead(f, graphReadings, graphRefusals, holds("graph [")) }
func FuzzReadGraphML(f *testing.F) { fuzzRead(f, graphReadings, graphRefusals, holds("<graphml")) }
