package results

import (
	"os"
	"strings"
	"testing"
)

func TestEachRowOfTheTableIsCompleteAndDocumented(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/influxdb.md")
	if err != nil {
		t.Fatal(err)
	}
	for i, d := range metricTable {
		switch {
		case d.Key.Definition() != &metricTable[i]:
			t.Errorf("%s has two rows", d.Key)
		case d.run == nil && d.flow == nil:
			t.Errorf("%s has no figure", d.Key)
		case (d.Label == "") != (d.Heading == ""), d.Label == "" && d.run != nil:
			t.Errorf("%s needs a label and a heading to be compared", d.Key)
		case !strings.Contains(string(manual), "`"+string(d.Key)+"`"):
			t.Errorf("docs/influxdb.md lacks `%s`", d.Key)
		}
	}
}
