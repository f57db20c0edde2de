// Package program reads the manifests of the programs that an administrator has installed, and
// turns a spec's name and parameters into a command. It starts nothing.
package program

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/document/yamlfile"
	"github.com/overhear-testbed/overhear/internal/show"
	"github.com/overhear-testbed/overhear/internal/textfile"
)

const (
	extension        = ".yaml"
	maxManifestBytes = 64 << 10
)

//go:embed shipped
var shipped embed.FS

// Role is what a program does in a run.
type Role string

// The roles.
const (
	Daemon Role = "daemon"
	Source Role = "source"
	Sink   Role = "sink"
)

// Manifest is NAME.yaml in the folder of programs. A command is a list of words, and no shell reads it.
type Manifest struct {
	Name       string
	Daemon     []string             `yaml:"daemon"`
	Source     []string             `yaml:"source"`
	Sink       []string             `yaml:"sink"`
	Version    []string             `yaml:"version"`
	Parameters map[string]Parameter `yaml:"parameters"`
	Metrics    map[string]Metric    `yaml:"metrics"`
}

// Load finds a program by its name, in the folder or else among those that are shipped.
func Load(folder, name string) (*Manifest, error) {
	installed, err := list(os.ReadDir(folder))
	if err != nil {
		return nil, err
	}
	if slices.Contains(installed, name) {
		path := filepath.Join(folder, name+extension)
		text, err := textfile.ReadFile(path, maxManifestBytes)
		if err != nil {
			return nil, err
		}
		return parse(name, path, text)
	}
	builtIn, _ := list(shipped.ReadDir("shipped"))
	if !slices.Contains(builtIn, name) {
		return nil, fmt.Errorf("no program %.60q is installed; %s. Install it with overhear_programs in the inventory, or with \"lab up --programs\" (docs/programs.md)",
			name, strings.TrimRight(show.Hint(name, append(installed, builtIn...)), "."))
	}
	text, _ := shipped.ReadFile("shipped/" + name + extension)
	return parse(name, name+extension, string(text))
}

func list(entries []fs.DirEntry, err error) (names []string, _ error) {
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), extension); ok {
			names = append(names, name)
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return names, err
}

func parse(name, path, text string) (*Manifest, error) {
	root, err := yamlfile.Parse(path, text)
	if err != nil {
		return nil, err
	}
	m := &Manifest{Name: name}
	if err := (&document.Decoder{Name: "the manifest"}).Decode(root, m); err != nil {
		return nil, err
	}
	return m, nil
}

var identifier = regexp.MustCompile(`^[a-z][a-z0-9_]{0,39}$`)

// Finish implements [document.Finisher].
func (m *Manifest) Finish(d *document.Decoder) error {
	if len(m.Daemon)+len(m.Source) == 0 {
		return d.Node.Errorf("the manifest needs a command, as in daemon: [python3, \"{folder}/route.py\"], or else source and sink")
	}
	for _, name := range slices.Sorted(maps.Keys(m.Parameters)) {
		if !identifier.MatchString(name) || slices.Contains(factNames, name) {
			return d.Node.At("parameters").Errorf("a parameter cannot be called %q; use lower-case letters, digits and _, and none of %s", name, strings.Join(factNames, ", "))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.Metrics)) {
		if !identifier.MatchString(name) {
			return d.Node.At("metrics").Errorf("a metric cannot be called %q; use lower-case letters, digits and _", name)
		}
	}
	for _, role := range []Role{Daemon, Source, Sink} {
		if err := m.checkPlaceholders(m.command(role)); err != nil {
			return d.Node.At(string(role)).Errorf("%w", err)
		}
	}
	return nil
}

func (m *Manifest) command(role Role) []string {
	return map[Role][]string{Daemon: m.Daemon, Source: m.Source, Sink: m.Sink}[role]
}
