// Package scrub takes addresses, host names and paths out of a campaign's record, so that it can be published.
package scrub

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

const removed = "[removed]"

var (
	word = regexp.MustCompile(`[^\s"'(),;=<>]+`)
	// private matches an IPv4, IPv6 or MAC address, a host with a port, a name with a domain, a URL, a user at a host, or an absolute path.
	private = regexp.MustCompile(`(?i)\d+\.\d+\.\d+\.\d+|::|([0-9a-f]{1,4}:){5}|[a-z].*:\d{2,5}$|[a-z0-9]\.[a-z0-9-]+\.[a-z]{2,}$|\.(local|lan|home|internal)$|://|@|^~?/.|^[a-z]:\\`)
)

// Scrubber knows one campaign's names.
type Scrubber struct{ nodes, hosts map[string]bool }

// Campaign returns a clean copy, and what cleans its runs.
func Campaign(c *results.Campaign) (*results.Campaign, Scrubber) {
	s := Scrubber{map[string]bool{}, map[string]bool{}}
	for _, table := range c.Topologies {
		for _, node := range table.Nodes() {
			s.nodes[node] = true
		}
	}
	clean := *c
	clean.Machines, clean.Radios = slices.Clone(c.Machines), slices.Clone(c.Radios)
	for i := range clean.Machines {
		s.hosts[clean.Machines[i].Host], clean.Machines[i].Host = true, ""
	}
	for i := range clean.Radios {
		clean.Radios[i].Address = ""
	}
	// A number for each address still shows that an adapter was changed.
	clean.Equipment = slices.Clone(c.Equipment)
	numbers := map[string]int{}
	for i, e := range clean.Equipment {
		if e.Address != "" {
			numbers[e.Address] = cmp.Or(numbers[e.Address], len(numbers)+1)
			clean.Equipment[i].Address = "no. " + strconv.Itoa(numbers[e.Address])
		}
	}
	// Earlier versions stored the files' folders.
	clean.Notes, clean.Spec = s.texts(Notes(c.Notes, c.Spec)), Spec(c.Spec)
	return &clean, s
}

// Run returns a clean copy.
func (s Scrubber) Run(run results.Run) results.Run {
	run.Cause, run.FailedAttempts, run.Warnings, run.Alarms = s.text(run.Cause), s.texts(run.FailedAttempts), s.texts(run.Warnings), s.texts(run.Alarms)
	// A log can hold anything, and so stays at home.
	run.Programs = slices.Clone(run.Programs)
	for i := range run.Programs {
		run.Programs[i].Log = removed
	}
	return run
}

// Kept lists what looks private but must stay, since runs are known by it: nodes' names and swept values.
func Kept(c *results.Campaign) (kept []string) {
	for _, table := range c.Topologies {
		kept = append(kept, table.Nodes()...)
	}
	kept = slices.DeleteFunc(kept, func(name string) bool { return !private.MatchString(name) })
	for _, swept := range c.Sweep {
		values, _ := json.Marshal(swept.Values) // they came from JSON
		for _, quoted := range jsonText.FindAllString(string(values), -1) {
			if text := strings.Trim(quoted, `"`); private.MatchString(text) || strings.ContainsAny(text, `/\`) {
				kept = append(kept, text)
			}
		}
	}
	slices.Sort(kept)
	return slices.Compact(kept)
}

func (s Scrubber) texts(texts []string) []string {
	clean := slices.Clone(texts)
	for i, text := range clean {
		clean[i] = s.text(text)
	}
	return clean
}

func (s Scrubber) text(text string) string {
	return word.ReplaceAllStringFunc(text, func(found string) string {
		bare := strings.TrimRight(found, ".:")
		if bare != "" && !s.nodes[bare] && (s.hosts[bare] || private.MatchString(bare)) {
			return removed + found[len(bare):]
		}
		return found
	})
}
