package mesh_test

import "strings"

// netJSON and meshviewer put their links on lines 2, 3, ...
func netJSON(metric string, links ...string) string {
	return `{"type": "NetworkGraph", "metric": ` + metric + `, "nodes": [{"id": "a", "label": "]}\","}, {"id": "b"}], "links": [` + "\n" + strings.Join(links, ",\n") + "]}"
}

func meshviewer(links ...string) string {
	return `{"nodes": [{"node_id": "a", "location": {"latitude": 51.3}}, {"node_id": "b"}], "links": [` + "\n" + strings.Join(links, ",\n") + "]}"
}

func ab(members string) string { return `{"source": "a", "target": "b", ` + members + "}" }
func ba(members string) string { return `{"source": "b", "target": "a", ` + members + "}" }

var jsonReadings = map[string]reading{
	"own":         {`{"links": [{"from": "b", "to": "a", "p": 0.1}, {"from": "\u0061", "to": "b", "p": 0.573}], "nodes": ["b", "a"]}`, pair, ""},
	"own, wired":  {`{"links": [{"from": 1, "to": "01", "p": "1", "rate_mbps": 2, "capacity": 9}]}`, "1>01=1@2/9", ""},
	"links alone": {` [{"from": "a", "to": "b", "p": 0.573}, {"from": "b", "to": "a", "p": 0.1, "rate_mbps": null}]`, pair, ""},

	"ETX one way":    {netJSON(`"ETX"`, ab(`"cost": 4`)), "a>b=0.5 b>a=0.5", "f:2: assumed the same p both ways"},
	"ETX both ways":  {netJSON(`"etx"`, ab(`"cost": 4`), ba(`"cost": 16`)), "a>b=0.5 b>a=0.25", "p = 1/sqrt(cost)"},
	"ETX twice":      {netJSON(`"etx"`, ab(`"cost": 16`), ab(`"weight": 4`)), "a>b=0.5 b>a=0.5", "f:3: kept the best value"},
	"ETX broken":     {netJSON(`"etx"`, ab(`"cost": 4`), ba(`"cost": 4096`)), "a>b=0.5", "f:3: left out a link whose cost is 4096"},
	"ETX cable":      {netJSON(`"etx"`, ab(`"cost": 4`), `{"source": "b", "target": "c", "cost": 0.1}`), "a>b=0.5 b>a=0.5", "f:3: left out a link that is a cable"},
	"LQ and NLQ":     {netJSON(`"etx"`, ab(`"cost": 17.5, "properties": {"lq": 0.1, "nlq": 0.573}`)), pair, "NLQ"},
	"TQ as fraction": {netJSON(`"TQ"`, ab(`"cost": 0.573`), ba(`"cost": 0.1`)), pair, "p = cost"},
	"TQ of 255":      {netJSON(`"TQ"`, ab(`"cost": 255`), ba(`"cost": 51`)), "a>b=1 b>a=0.2", "cost/255"},
	"TQ inverted":    {netJSON(`"TQ"`, ab(`"cost": "1.25"`), ba(`"cost": 2`)), "a>b=0.8 b>a=0.5", "1/cost"},
	"static":         {netJSON(`null`, ab(`"cost": 1`)), "a>b=1 b>a=1", "lose nothing"},
	"collection":     {`{"type": "NetworkCollection", "collection": [{"type": "NetworkRoutes"}, ` + netJSON(`"etx"`, ab(`"cost": 1`)) + "]}", "a>b=1 b>a=1", "sqrt"},

	"meshviewer":  {meshviewer(ab(`"type": "wifi", "source_tq": 0.573, "target_tq": 0.1`)), pair, "source_tq as p from source to target"},
	"tunnel":      {meshviewer(ab(`"type": "vpn", "source_tq": 1, "target_tq": 1`), ab(`"source_tq": 0.573, "target_tq": 0.1`)), pair, "f:2: left out a link that is a cable or a tunnel"},
	"two radios":  {meshviewer(ab(`"source_tq": 0.573, "target_tq": 0.05`), ba(`"source_tq": 0.1, "target_tq": 0.2`)), pair, "f:3: kept the best value"},
	"silent end":  {meshviewer(ab(`"source_tq": 0, "target_tq": 1`)), "b>a=1", "f:2: took a quality of 0"},
	"hidden node": {meshviewer(`{"source": "a", "target": "c", "source_tq": 1, "target_tq": 1}`), "a>c=1 c>a=1", "f:2: added a node"},

	"ETX in 1024ths":  {netJSON(`"ETX"`, ab(`"cost": 1024`), ba(`"cost": 16384`), `{"source": "a", "target": "c", "cost": 4194304}`), "a>b=1 b>a=0.25", "1/1024"},
	"down":            {netJSON(`"ETX"`, ab(`"cost": 4, "properties": {"tx_rate": 54}`), ba(`"cost": 1, "properties": {"status": "down"}`)), "a>b=0.5", "f:3: left out a link that is down"},
	"local addresses": {`{"type": "NetworkGraph", "nodes": [{"id": "a", "local_addresses": ["x", "y"]}, {"id": "b"}], "links": [{"source": "y", "target": "b", "cost": 1}]}`, "a>b=1 b>a=1", "both ways"},
	"no type":         {`{"metric": "ETX", "links": [` + ab(`"cost": 4`) + "]}", "a>b=0.5 b>a=0.5", "sqrt"},
	"NetworkX":        {`{"directed": true, "nodes": [{"id": "a"}, {"id": "b"}], "edges": [` + ab(`"p": 0.573, "key": 0`) + "," + ba(`"p": 0.1`) + "]}", pair, ""},
	"NetworkX grid":   {`{"directed": false, "nodes": [{"id": [0, 0]}, {"id": [0, 1]}], "links": [{"source": [0, 0], "target": [0, 1], "p": 0.5}]}`, "0,0>0,1=0.5 0,1>0,0=0.5", ""},
	"D3":              {`{"nodes": [{"name": "b"}, {"name": "a"}], "links": [{"source": 1, "target": 0, "p": 0.573}, {"source": 0, "target": 1, "p": 0.1}]}`, pair, ""},
	"meshnet-lab":     {`{"nodes": [{"id": 1, "name": "b"}, {"id": 0, "name": "a"}], "links": [{"source": 0, "target": 1, "source_tq": 0.573, "target_tq": 0.1}]}`, pair, "source_tq"},
	"src and dst":     {`{"src": "a", "dst": "b", "pdr": 0.573}` + "\n" + `{"src": "b", "dst": "a", "pdr": 0.1}`, pair, ""},
	"graph.json": {`{"batadv": {"nodes": [{"id": "m", "node_id": "1"}, {"id": "b"}, {"id": "c"}],
		"links": [{"source": 0, "target": 1, "tq": 2}, {"source": 1, "target": 2, "tq": 1, "vpn": true}]}}`, "1>b=0.5 b>1=0.5", "f:2: left out a link that is a cable or a tunnel"},
	"vis jsondoc": {`{"vis": [{"primary": "a", "neighbors": [{"router": "a", "neighbor": "b2", "metric": "2.000"}], "clients": ["c"]},
		{"primary": "b", "secondary": ["b2"], "neighbors": [{"router": "b2", "neighbor": "a", "metric": "4.000"}]}]}`, "a>b=0.5 b>a=0.25", "1/cost"},
	"vis json": {`{"primary": "a"} {"router": "a", "neighbor": "b2", "label": "1.250"} {"router": "a", "gateway": "c", "label": "TT"}
		{"primary": "b"} {"secondary": "b2", "of": "b"}`, "a>b=0.8 b>a=0.8", "1/cost"},
	"jsoninfo": {`{"links": [{"localIP": "x"}], "topology": [{"lastHopIP": "a", "destinationIP": "b", "linkQuality": 0.1, "neighborLinkQuality": 0.573, "tcEdgeCost": 17871},
		{"lastHopIP": "a", "destinationIP": "c", "linkQuality": 0, "neighborLinkQuality": 1, "tcEdgeCost": 4194304}]}`, pair, "f:2: left out a link that is down"},
	"txtinfo": {"HTTP/1.0 200 OK\nContent-type: text/plain\n\nTable: Links\nLocal IP\tRemote IP\n\nTable: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost\n" +
		"b\ta\t0.100\t0.573\t17.452\nc\ta\t0.050\t0.900\tINFINITE\n\nTable: MID\nIP address\tAliases\n", pair, "f:10: left out a link that is down"},
}

var jsonRefusals = map[string]string{
	"{\n\"links\": [\n{},]}":                             "f:3: this is not valid JSON",
	"{\n\"links\": [":                                    "f:2: this is not valid JSON",
	"// mesh\n{}":                                        "f:1: this is not valid JSON",
	`{"nodes": []}`:                                      formats,
	`{"links": 3}`:                                       formats,
	`{"links": [3]}`:                                     formats,
	`{"links": []}`:                                      "f: there is no link",
	`{"type": "NetworkRoutes"}`:                          formats,
	`[{"from": "a", "to": "b"}]`:                         `f:1: "p" is missing`,
	`[{"from": {}, "to": "b", "p": 1}]`:                  "needs both a source and a target",
	`[{"from": "a\u0007", "to": "b", "p": 1}]`:           "control character",
	`[{"from": "a", "to": "b", "p": 1, "p": 0.5}]`:       "given twice",
	"[\n\n{\"from\": \"a\", \"to\": \"b\", \"p\": 1.7}]": "f:3: p is 1.7, but a delivery probability lies between 0 and 1",
	`{"nodes": ["a"], "links": [{"from": "a", "to": "b", "p": 1}]}`: `ends at "b", but no node has that id`,

	netJSON(`"etx"`, ab(`"cost": 0.5`)):                   "f:2: the cost is 0.5, but an ETX is at least 1",
	netJSON(`"etx"`, ab(`"cost": "high"`)):                `f:2: etx is "high"`,
	netJSON(`"rxcost"`, ab(`"cost": 96`)):                 `f:2: the metric is "rxcost", which gives no delivery probability`,
	netJSON(`"TQ"`, ab(`"cost": 80`)):                     "ambiguous",
	netJSON(`"TQ"`, ab(`"cost": 0.5`), ba(`"cost": 2.5`)): "fit no one scale",
	meshviewer(ab(`"source_tq": 1, "target_tq": 255`)):    "f:2: target_tq is 255",
	meshviewer(ab(`"type": "other", "source_tq": 1`)):     "f:2: there is no radio link",
	`{"batadv": {"links": [{"source": 0, "target": 1}]}}`: "no place in the list of 0 nodes",
	"Dest. IP\tLast hop IP\tLQ\tNLQ\tCost\nb\ta\t1.0":     "f:2: the row lacks",

	`{"type": "NetworkCollection", "collection": [{"type": "NetworkGraph"}, {"type": "NetworkGraph"}]}`: "a second NetworkGraph",
}
