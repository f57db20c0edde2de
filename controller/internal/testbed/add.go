package testbed

import (
	"bytes"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/document/yamlfile"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

// Add lists more nodes in a testbed file. It only inserts text, so comments and layout stay.
func Add(path string, nodes []Node) error {
	return edit(path, func(text string) (string, error) { return addToText(path, text, nodes) })
}

// edit keeps a file's mode and line ends.
func edit(path string, change func(text string) (string, error)) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	raw, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	before, err := textfile.Read(path, bytes.NewReader(raw), yamlfile.MaxBytes)
	if err != nil {
		return err
	}
	text, err := change(before)
	if err != nil || text == before {
		return err
	}
	if bytes.Contains(raw, []byte("\r\n")) {
		text = strings.ReplaceAll(text, "\n", "\r\n")
	}
	return disk.WriteAtomic(path, []byte(text), info.Mode().Perm())
}

// addToText tries each place where the list may end, and lets the reader say which is right.
func addToText(path, text string, nodes []Node) (string, error) {
	want, err := parse(path, text)
	if err != nil {
		return "", err
	}
	want.Nodes = append(want.Nodes, nodes...)
	if err := want.check(); err != nil {
		return "", err
	}
	root, err := yamlfile.Parse(path, text)
	if err != nil {
		return "", err
	}
	items := make([]string, len(nodes))
	for i, node := range nodes {
		items[i] = node.item()
	}
	for _, edited := range edits(root, strings.Split(strings.TrimSuffix(text, "\n"), "\n"), items) {
		if got, err := parse(path, edited); err == nil && reflect.DeepEqual(got, want) {
			return edited, nil
		}
	}
	return "", fmt.Errorf("%s is laid out so that adding to it would change it; add %s under nodes yourself, and run \"overhear init\" again", path, strings.Join(items, " and "))
}

var (
	emptyValue = regexp.MustCompile(`:\s+(\[\s*\]|~|null)`)
	itemStart  = regexp.MustCompile(`^( *)-( |$)`)
)

func edits(root *document.Node, lines, items []string) []string {
	asBlock := func(indent string) string { return indent + "- " + strings.Join(items, "\n"+indent+"- ") }
	replacing := func(i int, line string) string {
		return strings.Join(slices.Concat(lines[:i], []string{line}, lines[i+1:]), "\n") + "\n"
	}
	list, found := root.Find("nodes")
	last := len(lines) - 1
	if !found {
		return []string{replacing(last, strings.TrimPrefix(lines[last]+"\nnodes:\n"+asBlock("  "), "\n"))}
	}
	first := min(list.Key.Line-1, last)
	for _, entry := range root.Entries {
		if entry.Key.Line > list.Key.Line {
			last = min(last, entry.Key.Line-2)
		}
	}
	for last > first && isIdle(lines[last]) {
		last--
	}
	if len(list.Value.Items) == 0 {
		return []string{replacing(first, emptyValue.ReplaceAllString(lines[first], ":")+"\n"+asBlock("  "))}
	}
	for _, line := range lines[first : last+1] {
		if match := itemStart.FindStringSubmatch(line); match != nil {
			return []string{replacing(last, lines[last]+"\n"+asBlock(match[1]))}
		}
	}
	// The list is in brackets, and a comment may hold more of them.
	const mostTries = 16
	var tries []string
	for i := last; i >= first; i-- {
		for at := strings.LastIndex(lines[i], "]"); at >= 0 && len(tries) < mostTries; at = strings.LastIndex(lines[i][:at], "]") {
			for _, comma := range []string{", ", " "} {
				tries = append(tries, replacing(i, lines[i][:at]+comma+strings.Join(items, ", ")+lines[i][at:]))
			}
		}
	}
	return tries
}

func isIdle(line string) bool {
	line = strings.TrimSpace(line)
	return line == "" || line == "..." || line[0] == '#'
}
