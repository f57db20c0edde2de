package program

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const example = `daemon: [route, "{folder}/x", "--every={every}", "{mode}", "{interface}"]
parameters:
  every: {type: number, default: 4, min: 0.1}
  mode: {choices: [fast, slow]}
  note: {default: "{address}"}
metrics:
  kbps: {path: end.sum.bps, scale: 0.001}
`

func parseExample(t testing.TB) *Manifest {
	m, err := parse("route", "route.yaml", example)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestOnlyNumbersAndChoicesBecomeWords(t *testing.T) {
	facts := Facts{Node: "$(x)", Folder: "/p", Interface: "mesh0", Peers: []string{"1", "2"}}
	c, err := parseExample(t).Command(Daemon, map[string]string{"mode": "fast", "note": "; reboot"}, facts)
	if want := []string{"route", "/p/x", "--every=4", "fast", "mesh0"}; err != nil || !slices.Equal(c.Words, want) {
		t.Errorf("got %q, %v", c.Words, err)
	}
	for _, want := range []string{"OVERHEAR_PARAM_NOTE=; reboot", "OVERHEAR_PARAM_EVERY=4", "OVERHEAR_NODE=$(x)", "OVERHEAR_PEERS=1 2"} {
		if !slices.Contains(c.Environment, want) {
			t.Errorf("%q lacks %q", c.Environment, want)
		}
	}
}

func TestValuesThatAreRefused(t *testing.T) {
	for want, values := range map[string]map[string]string{
		"mode has no default":         {},
		`mode is "../x"`:              {"mode": "../x"},
		`"1; reboot", but must be a`:  {"mode": "fast", "every": "1; reboot"},
		`"NaN", but must be a number`: {"mode": "fast", "every": "NaN"},
		"must be at least 0.1":        {"mode": "fast", "every": "0"},
		"must be one line":            {"mode": "fast", "note": "a\nb"},
		"declares every, mode, note":  {"folder": "/etc"},
	} {
		if _, err := parseExample(t).Command(Daemon, values, Facts{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", values, err, want)
		}
	}
}

func TestManifestsThatAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                     "m.yaml:1:1: the manifest needs a command",
		"daemon: route -d":     "m.yaml:1:9: daemon is \"route -d\", but must be a list",
		"daemon: ['{fodler}']": `did you mean "folder"`,
		"daemon: [a, '{b}']\nparameters: {b: {}}":                     "free text cannot be part of a command",
		"daemon: [a]\nparameters: {peer: {}}":                         `m.yaml:2:13: a parameter cannot be called "peer"`,
		"daemon: [a]\nparameters: {b: {max: 3}}":                      "add type: number",
		"daemon: [a]\nmetrics: {a.b: {path: c}}":                      `a metric cannot be called "a.b"`,
		"daemon: [a]\nparameters: {b: {type: integer, default: 1.5}}": "must be a whole number",
	} {
		if _, err := parse("m", "m.yaml", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestANameIsNeverAPathAndAFileReplacesWhatIsShipped(t *testing.T) {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "babel.yaml"), []byte("\ufeffdaemon: [mine]\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if m, err := Load(folder, "babel"); err != nil || m.Daemon[0] != "mine" {
		t.Errorf("%+v, %v", m, err)
	}
	if m, err := Load(filepath.Join(folder, "none"), "babel"); err != nil || m.Daemon[0] != "babeld" {
		t.Errorf("%+v, %v", m, err)
	}
	for _, name := range []string{"../babel", "./babel", filepath.Join(folder, "babel"), ""} {
		if _, err := Load(filepath.Join(folder, "none"), name); err == nil {
			t.Errorf("%q was found", name)
		}
	}
}

const output = `starting {"not": 1}
{"count": 1, "Bad Name": 2, "text": "3"}
{ broken
{
	"end": {"sum": {"bps": 250000}}
}
{"count": 5}
{"cut": 1`

func TestMetricsAreTheLastOfEachName(t *testing.T) {
	if got := parseExample(t).ReadMetrics([]byte(output)); !maps.Equal(got, map[string]float64{"count": 5, "kbps": 250}) {
		t.Errorf("got %v", got)
	}
}

func FuzzMetrics(f *testing.F) {
	f.Add([]byte(output))
	m := parseExample(f)
	f.Fuzz(func(t *testing.T, printed []byte) {
		if metrics := m.ReadMetrics(printed); len(metrics) > maxMetrics+len(m.Metrics) {
			t.Errorf("there are %d metrics", len(metrics))
		}
	})
}

func FuzzManifest(f *testing.F) {
	f.Add(example, "fast")
	f.Fuzz(func(t *testing.T, text, value string) {
		m, err := parse("m", "m.yaml", text)
		if err != nil {
			return
		}
		values := map[string]string{}
		for name := range m.Parameters {
			values[name] = value
		}
		if c, err := m.Command(Daemon, values, Facts{}); err == nil && len(c.Words) != len(m.Daemon) {
			t.Errorf("%q became %q", m.Daemon, c.Words)
		}
	})
}
