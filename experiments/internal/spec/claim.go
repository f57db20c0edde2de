package spec

import (
	"maps"
	"reflect"
	"slices"
	"strconv"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/document"
	"github.com/overhear-testbed/overhear/internal/show"
)

const maxClaims = 100

// Claim is a statement that the report marks as reproduced or not.
type Claim struct {
	Source    `json:"-"`
	Says      string         `json:"says" required:"true" help:"The claim in words."`
	Statistic string         `json:"statistic" default:"ratio" choices:"ratio,difference,wins,flow_wins,mean" help:"What is estimated."`
	Metric    results.Metric `json:"metric" default:"throughput_pps" help:"Each run's figure."`
	Group     string         `json:"group,omitempty" help:"The name of the flows to take the metric from. By default, all."`
	Of        string         `json:"of" required:"true" help:"The label of the algorithm that it is about."`
	Against   string         `json:"against,omitempty" help:"The label to compare with. By default the baseline's."`
	Above     *float64       `json:"above,omitempty" min:"-1000000000" max:"1000000000" help:"The claim holds if the statistic is above this."`
	Below     *float64       `json:"below,omitempty" min:"-1000000000" max:"1000000000" help:"The claim holds if the statistic is below this."`
	Where     selection      `json:"at,omitempty" help:"Swept keys, or case, each with the values at which to test it. By default, every point."`
}

// selection holds values as they were written.
type selection map[string][]string

// Decode implements [document.Unmarshaler].
func (s *selection) Decode(d *document.Decoder, node *document.Node) error {
	if node.Kind != document.Mapping && !node.IsNull() {
		return node.Errorf("%s is %v, but must give swept keys their values, as in {medium.rate_mbps: [2, 11]}", d.Subject(), node)
	}
	*s = selection{}
	for _, entry := range node.Entries {
		if entry.Value.Kind != document.List {
			entry.Value = &document.Node{Kind: document.List, Items: []*document.Node{entry.Value}}
		}
		var texts []string
		if err := d.Child(document.Field{Key: entry.Key.Text, Required: true}, entry.Value, reflect.ValueOf(&texts).Elem()); err != nil {
			return err
		}
		(*s)[entry.Key.Text] = texts
	}
	return nil
}

// Finish implements [document.Finisher].
func (c *Claim) Finish(*document.Decoder) error {
	switch {
	case c.Above == nil && c.Below == nil:
		return c.At().Errorf("the claim needs above, below or both, as in above: 1")
	case c.Above != nil && c.Below != nil && *c.Above >= *c.Below:
		return c.At("below").Errorf("nothing is both above %g and below %g", *c.Above, *c.Below)
	case c.Statistic == results.Ratio && c.Metric.Definition().Signed:
		return c.At("statistic", "metric").Errorf("%s can be negative, so it has no ratio; use statistic: difference, or wins", c.Metric)
	case c.Statistic == results.FlowWins && c.Metric != results.Throughput:
		return c.At("metric").Errorf("flow_wins compares throughput only; leave out metric")
	case c.Group != "" && (c.Statistic == results.FlowWins || !slices.Contains(results.FlowMetrics, c.Metric)):
		return c.At("group").Errorf("the %s of %s is of a whole run; leave out group", c.Statistic, c.Metric)
	case c.Statistic == results.Mean && c.Against != "":
		return c.At("against").Errorf("a mean is of one algorithm; leave out against")
	}
	return checkTitle(c.At("says"), "says", c.Says)
}

// readClaims ties the claims to labels and points.
func (f *File) readClaims() error {
	first := f.Points[0]
	if len(first.Claims) > maxClaims {
		return first.At("claims").Errorf("there are %d claims, but the limit is %d", len(first.Claims), maxClaims)
	}
	for _, c := range first.Claims {
		claim, labels := results.Claim{Says: c.Says, Statistic: c.Statistic, Metric: c.Metric, Of: c.Of, Against: c.Against, Above: c.Above, Below: c.Below}, first.Labels()
		if claim.Against == "" && c.Statistic != results.Mean {
			claim.Against = labels[0]
		}
		for _, named := range [][2]string{{"of", claim.Of}, {"against", claim.Against}} {
			if label := named[1]; label != "" && !slices.Contains(labels, label) {
				return c.At(named[0]).Errorf("no algorithm has the label %.200q; %s", label, show.Hint(label, labels))
			}
		}
		if claim.Of == claim.Against {
			return c.At("against", "of").Errorf("the claim compares %q with itself; name another under against", claim.Of)
		}
		if c.Group != "" {
			names := f.flowNames()
			if claim.Metric = c.Metric.In(c.Group); !slices.Contains(names, c.Group) {
				return c.At("group").Errorf("no flow has the name %.200q; %s", c.Group, show.Hint(c.Group, names))
			}
		}
		var err error
		if claim.Points, err = f.selected(c); err != nil {
			return err
		}
		f.Claims = append(f.Claims, claim)
	}
	return nil
}

func (f *File) flowNames() []string {
	names := map[string]bool{}
	for _, point := range f.Points {
		for _, flow := range point.Flows {
			names[flow.Name] = true
		}
	}
	delete(names, "")
	return slices.Sorted(maps.Keys(names))
}

func (f *File) selected(c Claim) (points []int, err error) {
	for index := range f.Points {
		points = append(points, index)
	}
	at, _ := c.node.Find("at")
	if at.Value == nil {
		return points, nil
	}
	for _, entry := range at.Value.Entries {
		key, texts := entry.Key.Text, c.Where[entry.Key.Text]
		swept := slices.IndexFunc(f.Sweep, func(swept results.SweepKey) bool { return swept.Key == key })
		if swept < 0 {
			return nil, entry.Key.Errorf("%v is not swept; at takes keys of the sweep, and case", entry.Key)
		}
		for _, text := range texts {
			if values := f.Sweep[swept].Values; !slices.ContainsFunc(values, func(value any) bool { return stands(text, value) }) {
				return nil, entry.Value.Errorf("%s is never %.60q; its values are %.300s", key, text, show.Value(values))
			}
		}
		points = slices.DeleteFunc(points, func(index int) bool {
			return !slices.ContainsFunc(texts, func(text string) bool { return stands(text, f.Points[index].Values[key]) })
		})
	}
	return points, nil
}

// stands reports whether text is a way to write a swept value.
func stands(text string, value any) bool {
	number, err := strconv.ParseFloat(text, 64)
	return text == show.Value(value) || err == nil && value == any(number)
}
