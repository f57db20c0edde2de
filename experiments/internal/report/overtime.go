package report

import (
	"fmt"
	"math"

	"github.com/overhear-testbed/overhear/internal/chart"
	"github.com/overhear-testbed/overhear/internal/show"
)

// maxSeries bounds the runs that are read for one curve.
const maxSeries = 10

var timeAxis = chart.Axis{Label: "Time since the warmup (s)", Include: fromZero}

func (p pointResults) overTime() section {
	s := section{Title: "Over time", Table: p.recoveries()}
	var throughputs []chart.Series
	queues := chart.XY{X: timeAxis, Y: chart.Axis{Label: "Undelivered packets in the network", Include: fromZero, LogPast: wideRange}}
	// Next hops of different repetitions cannot be averaged, so all algorithms show the same one.
	first, firstHistories := p.allRuns()[0], make([]history, len(p.keys))
	var used []int
	unread := make([]int, len(p.keys))
	for algorithm, key := range p.keys {
		var read []*history
		runs := p.Finished(p.index, algorithm)
		for _, run := range runs[:min(len(runs), maxSeries)] {
			c := readHistory(p.series, run.ID, p.settings().DurationS)
			if c == nil {
				unread[algorithm]++
				continue
			}
			if read = append(read, c); run.Repetition == first.Repetition {
				firstHistories[algorithm] = *c
			}
		}
		if len(read) > 0 {
			used = append(used, len(read))
			// The kernel's queues cannot be seen.
			if backlog := meanBacklog(read); !math.IsNaN(backlog[0].Value) {
				queues.Series = append(queues.Series, chart.Series{Key: key, Data: backlog})
			}
			throughputs = append(throughputs, chart.Series{Key: key, Data: meanThroughput(read)})
		}
	}
	caveat := p.perAlgorithm("Runs whose series could not be read", []int{p.index}, func(point, algorithm int) (int, int) {
		return unread[algorithm], min(len(p.Finished(point, algorithm)), maxSeries)
	})
	if caveat != "" {
		total := 0
		for _, runs := range unread {
			total += runs
		}
		s.Text = []string{"The series of " + show.Count(total, "run") + " could not be read. Throughput, queue length and next hops over time come from the folder series."}
	}
	if len(used) > 0 {
		sample := "mean of " + someOf(used, p.campaign.Repetitions, "repetition")
		if p.campaign.Repetitions > maxSeries {
			sample += ", the first"
		}
		queues.Heading = p.heading("Queue length over time", sample)
		if s.Figures = append(s.Figures, p.throughputOverTime(throughputs, sample)); len(queues.Series) > 0 {
			s.Figures = append(s.Figures, newFigure("queue", queues,
				"Packets that nodes hold and that are yet to be delivered, sampled each second. A curve that keeps rising, or that full buffers hold flat, is an overload."))
		}
	}
	detail := fmt.Sprintf("repetition %d", first.Repetition)
	s.Figures = append(s.Figures, p.convergence(firstHistories, first.Repetition, detail)...)
	s.Figures = append(s.Figures, p.nextHops(first, firstHistories, detail)...)
	s.Figures = append(s.Figures, p.gaugeFigures(firstHistories, detail)...)
	for i := range s.Figures {
		s.Figures[i].Caption += caveat
	}
	return s
}

// meanBacklog averages series of one length over runs, and over time if they are long.
func meanBacklog(runs []*history) (data []chart.Datum) {
	for _, s := range joined(runs) {
		data = append(data, chart.Datum{X: s.toS, Estimate: chart.Estimate{Value: s.backlog / s.samples}})
	}
	return data
}
