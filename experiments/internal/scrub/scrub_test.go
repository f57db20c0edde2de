package scrub

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/mesh"
)

func TestOnlyWhatIsPrivateGoes(t *testing.T) {
	table, err := mesh.NewTable([]string{"pi-01", "pi-02.local"}, []mesh.Link{{From: 0, To: 1, P: 1}})
	if err != nil {
		t.Fatal(err)
	}
	c := &results.Campaign{
		Topologies: []*mesh.Table{table}, Machines: []results.Machine{{Host: "ada-laptop"}, {Host: "pi-01"}}, Radios: []results.Radio{{Address: "00:c0:ca:11:22:33"}},
		Spec: json.RawMessage(`{"topology": {"file": "/home/ada/links.csv"}}`),
	}
	clean, s := Campaign(c)
	if string(clean.Spec) != `{"topology": {"file": "links.csv"}}` || clean.Machines[0].Host != "" || clean.Radios[0].Address != "" || c.Machines[0].Host == "" {
		t.Errorf("got %+v from %+v", clean, c)
	}
	for text, want := range map[string]string{
		"pi-01: dial tcp 192.0.2.1:7447: refused":            "pi-01: dial tcp [removed]: refused",
		`Post "https://[2001:db8::2]:7447/x": EOF`:           `Post "[removed]": EOF`,
		"pi-02.local: in use by ada@roof (ada-laptop).":      "pi-02.local: in use by [removed] ([removed]).",
		"lookup mesh3.cs.example.edu, or mesh3:7447":         "lookup [removed], or [removed]",
		`/home/ada/x.csv:3: 00:C0:CA:11:22:33 C:\Users\a`:    "[removed]: [removed] [removed]",
		"panic: 1/0 at 5.5 Mb/s, in more.send (more.go:120)": "panic: 1/0 at 5.5 Mb/s, in more.send ([removed])",
	} {
		if got := s.Run(results.Run{Warnings: []string{text}}).Warnings[0]; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if kept := Kept(c); !slices.Equal(kept, []string{"pi-02.local"}) {
		t.Errorf("kept %q", kept)
	}
}

func TestFoldersThatEarlierVersionsStoredGo(t *testing.T) {
	c := &results.Campaign{
		Spec:  json.RawMessage(`{"topology": {"file": "../ada lovelace/my links.csv"}, "sweep": {"topology.file": ["roof/b.csv"]}}`),
		Sweep: []results.SweepKey{{Key: "topology.file", Values: []any{"roof/b.csv"}}},
		Notes: []string{
			"grant 7/../ada lovelace/my links.csv:3: a/b is ignored", `C:\Users\ada l\my links.csv: one way`, "roof/b.csv: one way",
			"grant 7/study.yaml:2: the text is not UTF-8", "at 2 Mb/s: slow",
		},
	}
	want := []string{"my links.csv:3: a/b is ignored", "my links.csv: one way", "b.csv: one way", "study.yaml:2: the text is not UTF-8", "at 2 Mb/s: slow"}
	if clean, _ := Campaign(c); !slices.Equal(clean.Notes, want) || !slices.Equal(Kept(c), []string{"roof/b.csv"}) {
		t.Errorf("got %q, and kept %q", clean.Notes, Kept(c))
	}
}

func TestAChangeOfAdapterStaysWithoutItsAddresses(t *testing.T) {
	c := &results.Campaign{Spec: []byte("{}"), Equipment: []results.Equipment{{Address: "00:c0:ca:11:22:33"}, {Address: "00:c0:ca:44:55:66"}, {Address: "00:c0:ca:11:22:33"}}}
	clean, _ := Campaign(c)
	if e := clean.Equipment; e[0].Address != "no. 1" || e[1].Address != "no. 2" || e[2].Address != "no. 1" || c.Equipment[0].Address == "no. 1" {
		t.Errorf("got %+v from %+v", e, c.Equipment)
	}
}
