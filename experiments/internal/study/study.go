// Package study fits a shipped spec to a user's network, or shortens it. It runs nothing.
package study

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/document/yamlfile"
)

// Changes say how a study is to differ from its spec.
type Changes struct {
	Quick bool
	// Repetitions, unless 0, replaces the number of either form.
	Repetitions int
	// Table, if set, is the path of the links to use, and Nodes are its names.
	Table string
	Nodes []string
	// RealTime leaves out the cases that only the emulator can run.
	RealTime bool
}

// quickLine begins the comment that holds the top-level keys of a study's quick form.
const quickLine = "# quick: "

var generatedName = regexp.MustCompile(`^n([1-9]\d*)$`)

// Title is a study's first line.
func Title(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return strings.TrimPrefix(line, "# ")
}

// Fit returns a study's spec with the changes, and notes on what they leave out.
func Fit(name, text string, changes Changes) (root *document.Node, notes []string, err error) {
	if root, err = yamlfile.Parse(name+".yaml", text); err != nil {
		return nil, nil, err
	}
	if changes.Quick {
		_, rest, _ := strings.Cut(text, quickLine)
		line, _, _ := strings.Cut(rest, "\n")
		quick, err := yamlfile.Parse(name+".yaml", line)
		if err != nil {
			return nil, nil, err
		}
		for _, entry := range quick.Entries {
			root = root.With(entry.Key, entry.Value)
		}
		root, notes = with(root, "name", scalar(root, name+"-quick")), append(notes, "the quick form has few and short runs, so its verdicts can differ from the full form's")
	}
	if changes.Repetitions != 0 {
		root = with(root, "repetitions", document.FromPlain(changes.Repetitions))
	}
	if changes.Quick || changes.RealTime {
		var dropped bool
		if root, dropped = dropRobust(root); dropped {
			notes = append(notes, "the runs under other ranges of sensing are left out, since they are for the full form in the emulator")
		}
	}
	if changes.Table == "" {
		return root, notes, nil
	}
	root, dropped := dropCases(root, func(entry document.Entry) bool {
		_, ownNetwork := entry.Value.Find("topology")
		return ownNetwork || changes.RealTime && strings.HasPrefix(entry.Key.Text, "ideal")
	})
	if len(dropped) > 0 {
		notes = append(notes, "left out, since they need the emulator or a network of their own: "+strings.Join(dropped, ", "))
	}
	root = rename(root, changes.Nodes, func(note string) {
		if !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
	})
	return with(root, "topology", with(&document.Node{Position: root.Position}, "file", scalar(root, changes.Table))), notes, nil
}

func scalar(near *document.Node, text string) *document.Node {
	return &document.Node{Position: near.Position, Text: text, Quoted: true}
}

func with(mapping *document.Node, key string, value *document.Node) *document.Node {
	return mapping.With(scalar(mapping, key), value)
}

func child(mapping *document.Node, key string) *document.Node {
	if entry, found := mapping.Find(key); found {
		return entry.Value
	}
	return &document.Node{Position: mapping.Position}
}

// dropRobust turns it off, in the spec and in each case.
func dropRobust(root *document.Node) (_ *document.Node, dropped bool) {
	without := func(mapping *document.Node) *document.Node {
		if entry, found := mapping.Find("robust"); found {
			dropped = true
			return mapping.With(entry.Key, &document.Node{Position: entry.Value.Position, Text: "false"})
		}
		return mapping
	}
	for _, named := range child(root, "cases").Entries {
		root = with(root, "cases", child(root, "cases").With(named.Key, without(named.Value)))
	}
	root = without(root)
	return root, dropped
}

// dropCases also takes them out of the claims, and drops the claims that are left with none.
func dropCases(root *document.Node, unfit func(document.Entry) bool) (_ *document.Node, dropped []string) {
	cases, claims := *child(root, "cases"), *child(root, "claims")
	cases.Entries = slices.DeleteFunc(slices.Clone(cases.Entries), func(entry document.Entry) bool {
		if unfit(entry) {
			dropped = append(dropped, entry.Key.Text)
		}
		return unfit(entry)
	})
	claims.Items = nil
	for _, claim := range child(root, "claims").Items {
		names := *child(child(claim, "at"), "case")
		names.Items = slices.DeleteFunc(slices.Clone(names.Items), func(name *document.Node) bool { return slices.Contains(dropped, name.Text) })
		if names.Kind != document.List {
			claims.Items = append(claims.Items, claim)
		} else if len(names.Items) > 0 {
			claims.Items = append(claims.Items, with(claim, "at", with(child(claim, "at"), "case", &names)))
		}
	}
	return with(with(root, "cases", &cases), "claims", &claims), dropped
}

// rename puts the table's k-th node in the place of a generator's nk.
func rename(node *document.Node, nodes []string, note func(string)) *document.Node {
	if match := generatedName.FindStringSubmatch(node.Text); match != nil && !slices.Contains(nodes, node.Text) {
		if k, _ := strconv.Atoi(match[1]); k <= len(nodes) {
			note(fmt.Sprintf("%s stands for the study's %s", nodes[k-1], node.Text))
			return scalar(node, nodes[k-1])
		}
	}
	for i, item := range node.Items {
		node = node.WithItem(i, rename(item, nodes, note))
	}
	for _, entry := range node.Entries {
		node = node.With(entry.Key, rename(entry.Value, nodes, note))
	}
	return node
}
