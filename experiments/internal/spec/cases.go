package spec

import (
	"strings"

	"github.com/overhear-testbed/overhear/internal/document"
)

// caseKey is the swept key whose values are the cases' names.
const caseKey = "case"

// caseValues is the cases as the stored spec shows them.
type caseValues map[string]map[string]any

// Decode has nothing to do: a case's values are read where its keys put them.
func (*caseValues) Decode(*document.Decoder, *document.Node) error { return nil }

// readCases returns an axis whose every value changes several keys, or nil.
func readCases(root *document.Node, sweep []*axis) (*axis, error) {
	cases, found := root.Find("cases")
	if !found || cases.Value.IsNull() {
		return nil, nil
	} else if len(cases.Value.Entries) == 0 {
		return nil, cases.Value.Errorf("cases is %v, but must give names to changes, as in slow: {medium.rate_mbps: 2, load: 0.2}", cases.Value)
	}
	a := &axis{key: &document.Node{Position: cases.Key.Position, Text: caseKey}}
	for _, named := range cases.Value.Entries {
		if named.Value.Kind != document.Mapping && !named.Value.IsNull() {
			return nil, named.Value.Errorf("the case %v is %v, but must map paths to values, as in {medium.rate_mbps: 2}", named.Key, named.Value)
		}
		var changes []*axis
		for _, entry := range named.Value.Entries {
			if err := checkPath(entry.Key, changes); err != nil {
				return nil, err
			}
			for _, swept := range sweep {
				if strings.HasPrefix(entry.Key.Text+".", swept.key.Text+".") {
					return nil, entry.Key.Errorf("the sweep's %v would undo the case's %v; keep one", swept.key, entry.Key)
				}
			}
			changes = append(changes, &axis{key: entry.Key, values: []*document.Node{entry.Value}, plain: make([]any, 1)})
		}
		a.values, a.plain, a.cases = append(a.values, named.Key), append(a.plain, nil), append(a.cases, changes)
	}
	return a, nil
}

func (a *axis) storedCases() caseValues {
	stored := caseValues{}
	for i, changes := range a.cases {
		values := map[string]any{}
		for _, change := range changes {
			values[change.key.Text] = change.plain[0]
		}
		stored[a.values[i].Text] = values
	}
	return stored
}
