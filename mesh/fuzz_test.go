package mesh_test

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/overhear-testbed/overhear/mesh"
)

var placed = regexp.MustCompile(`^f(:[1-9]\d*)?: `)

// fuzzRead starts from the samples that keep accepts. Whatever the bytes, each
// message must name its place and be safe to print, and a table that is read
// must survive being written.
func fuzzRead(f *testing.F, readings map[string]reading, refusals map[string]string, keep func(text string) bool) {
	for _, c := range readings {
		if keep(c.text) {
			f.Add(c.text)
		}
	}
	for text := range refusals {
		if keep(text) {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		table, messages, err := mesh.Read("f", strings.NewReader(text))
		if err != nil {
			messages = append(messages, err.Error())
		}
		for _, message := range messages {
			if !placed.MatchString(message) || strings.ContainsFunc(message, unicode.IsControl) {
				t.Errorf("bad message %q", message)
			}
		}
		if err == nil {
			checkRoundTrips(t, table)
		}
	})
}

func checkRoundTrips(t *testing.T, table *mesh.Table) {
	var csv strings.Builder
	if err := table.WriteCSV(&csv); err != nil {
		t.Fatal(err)
	}
	wantLinks(t, tableOf(t, csv.String()), linksOf(table))
	for _, text := range []string{csv.String(), string(must(json.Marshal(table)))} {
		if got, want := changesOf(tableOf(t, text)), changesOf(table); got != want {
			t.Errorf("%s has the changes %s, want %s", text, got, want)
		}
	}
	if data := must(json.Marshal(table)); !sameTable(table, tableOf(t, string(data))) {
		t.Errorf("%s reads back differently", data)
	}
}

func holds(part string) func(string) bool {
	return func(text string) bool { return strings.Contains(text, part) }
}

func FuzzReadList(f *testing.F)          { fuzzRead(f, csvReadings, csvRefusals, holds("from")) }
func FuzzReadMatrix(f *testing.F)        { fuzzRead(f, csvReadings, csvRefusals, holds(",a,b")) }
func FuzzReadOwnJSON(f *testing.F)       { fuzzRead(f, jsonReadings, jsonRefusals, holds("from")) }
func FuzzReadNetJSON(f *testing.F)       { fuzzRead(f, jsonReadings, jsonRefusals, holds("Network")) }
func FuzzReadMeshviewer(f *testing.F)    { fuzzRead(f, jsonReadings, jsonRefusals, holds("_tq")) }
func FuzzReadNodeLink(f *testing.F)      { fuzzRead(f, jsonReadings, jsonRefusals, holds("source")) }
func FuzzReadFreifunkGraph(f *testing.F) { fuzzRead(f, jsonReadings, jsonRefusals, holds("batadv")) }
func FuzzReadVis(f *testing.F)           { fuzzRead(f, jsonReadings, jsonRefusals, holds("primary")) }
func FuzzReadJsoninfo(f *testing.F)      { fuzzRead(f, jsonReadings, jsonRefusals, holds("lastHop")) }
func FuzzReadTxtinfo(f *testing.F)       { fuzzRead(f, jsonReadings, jsonRefusals, holds("Last hop")) }

func FuzzAnyNameSurvivesCSV(f *testing.F) {
	for _, name := range []string{"a", "=1", "'=1", "#", `"`, "-", "total", "from", "```"} {
		f.Add(name, "to")
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		if table, err := mesh.NewTable([]string{a, b}, []mesh.Link{{To: 1, P: 0.5}}); err == nil {
			var csv strings.Builder
			if err := table.WriteCSV(&csv); err != nil {
				t.Fatal(err)
			}
			wantLinks(t, tableOf(t, csv.String()), linksOf(table))
		}
	})
}

func FuzzUnmarshalJSON(f *testing.F) {
	f.Add(`{"nodes":["b","a"],"links":[{"from":"a","to":"b","p":0.8,"rate_mbps":2,"capacity":5}],"rates_mbps":[1]}`)
	f.Fuzz(func(t *testing.T, text string) {
		var table, again mesh.Table
		if json.Unmarshal([]byte(text), &table) != nil {
			return
		}
		if err := json.Unmarshal(must(json.Marshal(&table)), &again); err != nil || !sameTable(&table, &again) {
			t.Errorf("the table changed on its second trip: %v", err)
		}
	})
}
