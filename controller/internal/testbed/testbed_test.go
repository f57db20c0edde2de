package testbed

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/api"
)

const sample = `# Second floor
radio: {channel: 6, tx_power_dbm: 0}
nodes:
  - pi-01
  - name: 007
    address: "2001:db8::7"
    radio: 02:00:00:00:00:07
    position: [1.5, -2, 3]
  - {name: no, address: "board.example:80"}
`

func save(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "testbed.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestRead(t *testing.T) {
	for _, text := range []string{sample, "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n")} {
		path := save(t, text)
		want := &Testbed{Path: path, Certificates: filepath.Join(filepath.Dir(path), "certificates"), Radio: Radio{6, new(0)}, Nodes: []Node{
			{Name: "pi-01", Address: "pi-01:7447"},
			{Name: "007", Address: "[2001:db8::7]:7447", Radio: "02:00:00:00:00:07", Position: []float64{1.5, -2, 3}},
			{Name: "no", Address: "board.example:80"},
		}}
		got, err := Read(path)
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v", got, err)
		}
		if _, err := got.Lookup("pi-1"); err == nil || !strings.HasSuffix(err.Error(), `did you mean "pi-01"?`) {
			t.Error(err)
		}
	}
}

func TestAMeterGetsTheDefaultsOfItsChip(t *testing.T) {
	for text, want := range map[string]power.Config{
		"chip: emulated":                                 {Chip: power.Emulated, IdleW: 3, SendW: 1},
		"chip: ina219, shunt_ohms: 0.1":                  {Chip: power.INA219, Bus: 1, Address: power.FirstAddress, ShuntOhms: 0.1},
		`chip: ina226, shunt_ohms: 0.1, address: "0x41"`: {Chip: power.INA226, Bus: 1, Address: 65, ShuntOhms: 0.1},
	} {
		if got, err := parse("t.yaml", "nodes: [{name: a, meter: {"+text+"}}]"); err != nil || *got.Nodes[0].Meter != want {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"node: [a]":                         `t.yaml:1:1: unknown key "node" in the testbed; did you mean "nodes"?`,
		"channel: 6":                        "it belongs under radio",
		"future: 1\nformat: 2":              "t.yaml:2:9: the file has format 2",
		"algorithms: [etx]":                 "this is a spec",
		"radio: {channel: 2437}":            "between 1 and 233",
		"radio: {tx_power_dbm: 1.5}":        "whole number",
		"nodes: {a: b}":                     "must be a list",
		"nodes:\n- a\n- a":                  `t.yaml:3:3: duplicate node "a", first listed on line 2`,
		"nodes: [a, {name: b, address: A}]": "an agent of its own",
		"nodes:\n- name:a":                  "put a space after the colon",
		"nodes: [{address: a}]":             `lacks the key "name"`,
		"nodes: [{name: a, port: 1}]":       "as host:port",
		"nodes: [{name: a, meter: {chip: emulated, bus: 1}}]":                                          "t.yaml:1:43: bus applies only to chip: ina219 or ina226, not to emulated",
		"nodes: [{name: a, meter: {chip: ina219}}]":                                                    "shunt_ohms must lie between",
		"nodes: [{name: a, power: {relay: r, host: b}}]":                                               "not among the nodes",
		"nodes: [{name: a, power: {on_command: poe 1}}]":                                               "no shell splits it",
		"nodes: [{name: a, meter: {chip: emulated}}, {name: b, meter: {chip: ina219, shunt_ohms: 1}}]": "cannot be added",
		"power_cycle: {off_s: 99}":                                                                     fmt.Sprint("between 0.1 and ", api.LongestCycle.Seconds()),
		"nodes: [my pi]":                                                                               "needs an address",
		"nodes: [{name: (medium), address: a}]":                                                        "kept for a lab's medium",
		`nodes: [{name: "a\e[0m", address: a}]`:                                                        "control character",
		"nodes: [{name: a, address: 192.0.2}]":                                                         "neither a host name nor",
		`nodes: [{name: a, address: "a:70000"}]`:                                                       "between 1 and 65535",
		`nodes: [{name: a, address: "https://a"}]`:                                                     "only a host",
		"nodes: [{name: a, position: [1]}]":                                                            "two or three numbers",
		"nodes: [{name: a, position: [1, .nan]}]":                                                      "must be a number",
		"nodes: [{name: a, radio: {channel: 1}}]":                                                      "only selects an adapter",
		"nodes: [" + strings.Repeat("a,", MaxNodes) + "a]":                                             "the limit is 1000",
	} {
		if _, err := parse("t.yaml", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50s: got %v, want %q", text, err, want)
		}
	}
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	path := save(t, "")
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.OneOf(rapid.String(), rapid.StringMatching(`[-a0-9 "'\\:#,{}\[\]&*~<.]{1,6}`)).Draw(t, "name")
		node, err := NewNode(name, rapid.SampledFrom([]string{"a", "::1", "192.0.2.1:9", "[fe80::1%eth0]"}).Draw(t, "address"))
		if err != nil {
			t.Skip()
		}
		node.Radio, node.Position = node.Name, rapid.SliceOfN(rapid.Float64Range(-1e6, 1e6), 2, 3).Draw(t, "position")
		want := &Testbed{
			Path: path, Certificates: filepath.Join(filepath.Dir(path), rapid.SampledFrom([]string{"keys", "../keys"}).Draw(t, "folder")),
			Radio: Radio{36, new(-3)}, Medium: "127.0.0.1:1", Nodes: []Node{node},
		}
		if err := want.Write(path); err != nil {
			t.Fatal(err)
		}
		if got, err := Read(path); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}

var additions = map[string]string{
	"":                                 "nodes:\n  - {name: new}\n",
	"# mine":                           "# mine\nnodes:\n  - {name: new}\n",
	"nodes: [] # none\nformat: 1\n":    "nodes: # none\n  - {name: new}\nformat: 1\n",
	"nodes: [a] # [b]\n":               "nodes: [a, {name: new}] # [b]\n",
	"nodes:\r\n    - a\r\n# - b\r\n":   "nodes:\r\n    - a\r\n    - {name: new}\r\n# - b\r\n",
	"{\n \"nodes\": [\"a\"]\n}\n":      "{\n \"nodes\": [\"a\", {name: new}]\n}\n",
	"---\nnodes:\n- a\n\nformat: 1\n":  "---\nnodes:\n- a\n- {name: new}\n\nformat: 1\n",
	"nodes:\n  # - a\n\nradio: {}\n\n": "nodes:\n  - {name: new}\n  # - a\n\nradio: {}\n\n",
}

var newcomer = []Node{{Name: "new", Address: "new:7447"}}

func TestAddKeepsTheText(t *testing.T) {
	for before, want := range additions {
		path := save(t, before)
		err := Add(path, newcomer)
		if got, _ := os.ReadFile(path); string(got) != want {
			t.Errorf("%q became %q, %v", before, got, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample)
	f.Add("{power_cycle: {limit: 1, off_s: 2}, nodes: [{name: a, meter: {chip: ina226, address: 0x41, shunt_ohms: 0.01}, power: {relay: GPIO17}}]}")
	f.Add("nodes: [{name: a, meter: {chip: emulated}, power: {on_command: [poe, 1], off_command: [poe, 0]}}]")
	for text := range additions {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := parse("t.yaml", text); err != nil && !strings.HasPrefix(err.Error(), "t.yaml:") {
			t.Errorf("the error has no place: %v", err)
		}
		if edited, err := addToText("t.yaml", text, newcomer); err == nil && strings.Count(edited, "#") != strings.Count(text, "#") {
			t.Errorf("a comment was lost: %q", edited)
		}
	})
}
