package tune

import (
	"cmp"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/internal/document"
)

// Rewrite returns a spec with the values for each of its algorithms, and with its files as seen from
// a folder from which the spec's own lies at way. Comments are lost, and aliases spelled out.
func Rewrite(root *document.Node, values []Values, way string) string {
	if name, found := root.Find("name"); found && !name.Value.IsNull() {
		// The same name would lead to the folder of the campaign that was not tuned.
		root = root.With(name.Key, document.FromPlain(name.Value.Text+"-tuned"))
	}
	entry, _ := root.Find("algorithms")
	list := entry.Value
	for i, item := range list.Items {
		for _, value := range document.FromPlain(values[i]).Entries {
			if item.Kind != document.Mapping {
				item = item.Under("name")
			}
			item = item.With(&document.Node{Text: value.Key.Text}, value.Value)
		}
		list = list.WithItem(i, item)
	}
	var text strings.Builder
	for _, top := range moveFiles(root.With(entry.Key, list), false, way).Entries {
		text.WriteString(flow(top.Key) + ":")
		for _, item := range top.Value.Items {
			text.WriteString("\n  - " + flow(item))
		}
		for _, inner := range top.Value.Entries {
			text.WriteString("\n  " + flow(inner.Key) + ": " + flow(inner.Value))
		}
		if top.Value.Size() == 1 {
			text.WriteString(" " + flow(top.Value))
		}
		text.WriteString("\n")
	}
	return text.String()
}

// moveFiles finds paths wherever a spec, its sweep, its cases or its claims have them.
func moveFiles(node *document.Node, isPath bool, way string) *document.Node {
	if isPath && node.Kind == document.Scalar && !node.IsNull() && !filepath.IsAbs(node.Text) && way != "." {
		// Joining would drop "..", wrongly so after a symbolic link.
		return document.FromPlain(filepath.ToSlash(way) + "/" + node.Text)
	}
	moved := *node
	moved.Items, moved.Entries = nil, nil
	for _, item := range node.Items {
		moved.Items = append(moved.Items, moveFiles(item, isPath, way))
	}
	for _, entry := range node.Entries {
		if key := "." + entry.Key.Text + "."; !strings.Contains(key, ".parameters.") {
			entry.Value = moveFiles(entry.Value, strings.HasSuffix(key, ".file."), way)
		}
		moved.Entries = append(moved.Entries, entry)
	}
	return &moved
}

var bare = regexp.MustCompile(`^(~|[-+]?[\w.][\w.+/-]*( [\w.][\w.+/-]*)*)?$`)

// flow keeps each scalar as it was written, which a YAML library would not: 007 may be a name.
func flow(node *document.Node) string {
	var parts []string
	for _, item := range node.Items {
		parts = append(parts, flow(item))
	}
	for _, entry := range node.Entries {
		parts = append(parts, flow(entry.Key)+": "+flow(entry.Value))
	}
	switch {
	case node.Kind == document.List:
		return "[" + strings.Join(parts, ", ") + "]"
	case node.Kind == document.Mapping:
		return "{" + strings.Join(parts, ", ") + "}"
	case node.Quoted || !bare.MatchString(node.Text):
		return strconv.Quote(node.Text)
	}
	return cmp.Or(node.Text, "null")
}
