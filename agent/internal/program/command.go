package program

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/show"
)

const maxValueBytes = 1000

// Parameter is a value that a spec may give. Without a default, it must.
type Parameter struct {
	Type    string   `yaml:"type" choices:"text,number,integer" default:"text"`
	Default *string  `yaml:"default"`
	Min     *float64 `yaml:"min"`
	Max     *float64 `yaml:"max"`
	Choices []string `yaml:"choices"`
	Help    string   `yaml:"help"`
}

// Finish implements [document.Finisher].
func (p *Parameter) Finish(d *document.Decoder) error {
	if p.Type == "text" && (p.Min != nil || p.Max != nil) {
		return d.Node.At("min", "max").Errorf("%s is text, which has no limits; add type: number", d.Subject())
	} else if p.Default == nil {
		return nil
	}
	if err := p.check(*p.Default); err != nil {
		return d.Node.At("default").Errorf("the default of %s %w", d.Subject(), err)
	}
	return nil
}

// isFreeText is true of a value that could be an option, a path or a command.
func (p *Parameter) isFreeText() bool { return p.Type == "text" && len(p.Choices) == 0 }

func (p *Parameter) check(value string) error {
	number, err := strconv.ParseFloat(value, 64)
	switch {
	case len(value) > maxValueBytes || strings.ContainsFunc(value, document.IsControl):
		return fmt.Errorf("must be one line of at most %d bytes", maxValueBytes)
	case len(p.Choices) > 0 && !slices.Contains(p.Choices, value):
		return fmt.Errorf("is %.60q; %s", value, show.Hint(value, p.Choices))
	case p.Type == "text":
	case err != nil || !document.IsDecimal(value):
		return fmt.Errorf("is %.60q, but must be a number", value)
	case p.Type == "integer" && strings.ContainsAny(value, ".eE"):
		return fmt.Errorf("is %s, but must be a whole number", value)
	case p.Min != nil && number < *p.Min:
		return fmt.Errorf("is %s, but must be at least %g", value, *p.Min)
	case p.Max != nil && number > *p.Max:
		return fmt.Errorf("is %s, but must be at most %g", value, *p.Max)
	}
	return nil
}

// Facts are what a program is told of its run.
type Facts struct {
	// Node is a name from the user's table, and so is never part of a command.
	Node string
	// Folder has the manifest, as the program sees it.
	Folder, Interface, Address string
	// Peers are the addresses of all other nodes, or of the other end of an application.
	Peers     []string
	DurationS float64
}

var (
	factNames   = []string{"folder", "interface", "address", "peer", "duration_s"}
	placeholder = regexp.MustCompile(`\{\w+\}`)
)

func (m *Manifest) checkPlaceholders(command []string) error {
	for _, braced := range placeholder.FindAllString(strings.Join(command, " "), -1) {
		name := strings.Trim(braced, "{}")
		switch p, declared := m.Parameters[name]; {
		case !declared && !slices.Contains(factNames, name):
			return fmt.Errorf("the command has %s, which is unknown; %s", braced, show.Hint(name, slices.AppendSeq(slices.Clone(factNames), maps.Keys(m.Parameters))))
		case declared && p.isFreeText():
			return fmt.Errorf("the command has %s, but a spec's free text cannot be part of a command; give it choices or a type, or have the program read %s", braced, variable(name))
		}
	}
	return nil
}

func variable(parameter string) string { return "OVERHEAR_PARAM_" + strings.ToUpper(parameter) }

// Command is a program that is ready to start.
type Command struct {
	Words, Environment []string
	// Parameters has the value of each, defaults included.
	Parameters map[string]string
}

// Command checks a spec's values, and fills them in.
func (m *Manifest) Command(role Role, values map[string]string, facts Facts) (Command, error) {
	c := Command{Words: slices.Clone(m.command(role))}
	switch {
	case role == Daemon && len(m.Daemon) == 0:
		return c, fmt.Errorf("the program %s is no routing daemon; use it as a flow's traffic", m.Name)
	case role != Daemon && len(m.Source) == 0:
		return c, fmt.Errorf("the program %s is no application; use it as an algorithm", m.Name)
	}
	var err error
	if c.Parameters, err = m.complete(values); err != nil {
		return c, fmt.Errorf("the program %s: %w", m.Name, err)
	}
	fills := map[string]string{"folder": facts.Folder, "interface": facts.Interface, "address": facts.Address, "duration_s": document.Decimal(&facts.DurationS)}
	if len(facts.Peers) > 0 {
		fills["peer"] = facts.Peers[0]
	}
	c.Environment = []string{
		"OVERHEAR_NODE=" + facts.Node, "OVERHEAR_INTERFACE=" + facts.Interface, "OVERHEAR_ADDRESS=" + facts.Address,
		"OVERHEAR_PEERS=" + strings.Join(facts.Peers, " "), "OVERHEAR_DURATION_S=" + fills["duration_s"],
	}
	for name, value := range c.Parameters {
		fills[name], c.Environment = value, append(c.Environment, variable(name)+"="+value)
	}
	for i, word := range c.Words {
		c.Words[i] = placeholder.ReplaceAllStringFunc(word, func(braced string) string { return fills[strings.Trim(braced, "{}")] })
	}
	return c, nil
}

func (m *Manifest) complete(values map[string]string) (map[string]string, error) {
	all, declared := map[string]string{}, slices.Sorted(maps.Keys(m.Parameters))
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(declared, name) {
			return nil, fmt.Errorf("it has no parameter %.60q; its manifest declares %s", name, cmp.Or(strings.Join(declared, ", "), "none"))
		}
	}
	for _, name := range declared {
		p := m.Parameters[name]
		value, given := values[name]
		if !given && p.Default == nil {
			return nil, fmt.Errorf("its parameter %s has no default; give it in the spec, as in parameters: {%[1]s: 1}", name)
		} else if !given {
			value = *p.Default
		}
		if err := p.check(value); err != nil {
			return nil, fmt.Errorf("its parameter %s %w", name, err)
		}
		all[name] = value
	}
	return all, nil
}
