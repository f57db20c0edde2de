// Package docs has only tests, which keep the manual's links and the program's references to it whole.
package docs

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	repository = os.DirFS("..")

	codeBlock   = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	codeSpan    = regexp.MustCompile("`[^`\n]*`")
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ +(.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
	pagePath    = regexp.MustCompile(`docs/[\w/-]+\.md(#[\w-]+)?`)
)

func TestLinksResolve(t *testing.T) {
	for _, page := range files(t, ".md") {
		prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(read(t, page), ""), "")
		for _, match := range link.FindAllStringSubmatch(prose, -1) {
			switch target := match[1]; {
			case strings.Contains(target, ":"): // another site
			case strings.HasPrefix(target, "#"):
				mustExist(t, page, page+target)
			default:
				mustExist(t, page, path.Join(path.Dir(page), target))
			}
		}
	}
}

func TestPagesNamedInSourceExist(t *testing.T) {
	for _, source := range files(t, ".go", ".yaml", ".yml", ".py") {
		for _, target := range pagePath.FindAllString(read(t, source), -1) {
			mustExist(t, source, target)
		}
	}
}

// mustExist takes a path from the repository's root, which may end in an anchor.
func mustExist(t *testing.T, from, target string) {
	t.Helper()
	file, anchor, _ := strings.Cut(target, "#")
	if _, err := fs.Stat(repository, file); err != nil {
		t.Errorf("%s refers to %s, which does not exist", from, file)
	} else if anchor != "" && !slices.Contains(anchors(read(t, file)), anchor) {
		t.Errorf("%s refers to #%s, but %s has no such heading", from, anchor, file)
	}
}

// anchors names a page's headings as GitHub does, which numbers the repeats.
func anchors(page string) (names []string) {
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		title := strings.ToLower(link.ReplaceAllString(match[1], ""))
		name := strings.ReplaceAll(punctuation.ReplaceAllString(title, ""), " ", "-")
		repeats := seen[name]
		seen[name]++
		if repeats > 0 {
			name += "-" + strconv.Itoa(repeats)
		}
		names = append(names, name)
	}
	return names
}

// files leaves out hidden folders, other people's packages, and fixtures, which may quote an earlier manual.
func files(t *testing.T, extensions ...string) (names []string) {
	t.Helper()
	err := fs.WalkDir(repository, ".", func(name string, entry fs.DirEntry, err error) error {
		switch base := path.Base(name); {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (base[0] == '.' || base == "node_modules" || base == "testdata"):
			return fs.SkipDir
		case !entry.IsDir() && slices.Contains(extensions, path.Ext(name)):
			names = append(names, name)
		}
		return nil
	})
	if err != nil || len(names) == 0 {
		t.Fatalf("found %d files that end in %v: %v", len(names), extensions, err)
	}
	return names
}

func read(t *testing.T, name string) string {
	t.Helper()
	text, err := fs.ReadFile(repository, name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
