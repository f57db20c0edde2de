// Headline draws the README's chart:
//
//	overhear study unicast --json | go run ./docs/headline > docs/headline.svg
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"slices"

	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

var keys = map[string]chart.Key{
	"default many": {Name: "802.11, signalling paid for", Style: 1},
	"ideal many":   {Name: "the papers' model", Style: 0},
}

func main() {
	var summary struct {
		Tier       string
		Comparison []struct {
			Point             map[string]string
			Algorithm, Metric string
			N                 int
			Mean              float64
			CI95              *[2]float64
		}
	}
	if err := json.NewDecoder(os.Stdin).Decode(&summary); err != nil {
		log.Fatal(err)
	}
	c := chart.Intervals{Axis: chart.Axis{Label: "Throughput / optimal rate, geometric mean over flows", Include: []float64{0, 1}}, Level: "optimum"}
	for _, row := range summary.Comparison {
		key, shown := keys[row.Point["case"]]
		if !shown || row.Point["medium.sensing"] != "" || row.Metric != "optimum_share" {
			continue
		}
		c.Heading = chart.Heading{Title: "Eight saturated flows on 25 nodes", Subtitle: fmt.Sprintf("%s; %d random networks, 95%% intervals", summary.Tier, row.N)}
		at := slices.IndexFunc(c.Rows, func(r chart.Row) bool { return r.Name == row.Algorithm })
		if at < 0 {
			at, c.Rows = len(c.Rows), append(c.Rows, chart.Row{Name: row.Algorithm})
		}
		c.Rows[at].Marks = append(c.Rows[at].Marks, chart.Mark{Key: key, Estimate: chart.Estimate{Value: row.Mean, Bounds: row.CI95}, Text: show.Fixed(row.Mean, 2)})
	}
	fmt.Printf("%s\n", chart.SVG(c))
}
