package results

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/overhear-testbed/overhear/internal/run"
)

const (
	fewestBatches, mostBatches = 8, 30
	// driftLevel is the chance of a false alarm in a run whose batches are independent and normal.
	driftLevel = 5e-4
	// The shares by which drift must move the total rate, a flow's rate and the backlog, to matter.
	totalTolerance, flowTolerance, backlogTolerance = 0.05, 0.1, 0.25
	// Small flows wander for good, as routes change. So a flow's rate must also shift by this share of the total, or by a mean flow's.
	leastShift = 0.1
	// TCP's windows swing for tens of seconds, and its flows' shares and its queues with them. Only its total is judged, and more loosely.
	tcpTolerance = 0.15
)

// Drift follows a run in batches of whole seconds, to tell whether its warmup was long enough.
type Drift struct {
	warmup, batch time.Duration
	batches       int
	tcp           bool
	// delivered is by flow and batch. backlog is at the end of each batch.
	delivered [][]float64
	backlog   []float64
}

// NewDrift watches the time in which the scenario itself changes nothing.
func NewDrift(s run.Scenario) *Drift {
	steady := s.Duration
	for _, event := range s.Events {
		steady = min(steady, event.At)
	}
	// Noise that lasts cannot be told from drift.
	memory, scripted := s.Medium.Burst, len(s.Topology.Changes()) > 0
	for _, flow := range s.Flows {
		memory = max(memory, time.Duration(flow.Burst), time.Duration(flow.Lull))
		scripted = scripted || flow.Bytes > 0 || flow.Traffic == run.Replay || flow.Traffic.Tunnelled()
	}
	tcp := slices.ContainsFunc(s.Flows, func(flow run.Flow) bool { return flow.Traffic == run.TCP })
	seconds := int(steady / time.Second)
	if scripted || seconds < fewestBatches || 20*memory > steady {
		return &Drift{}
	}
	length := (seconds + mostBatches - 1) / mostBatches
	return &Drift{warmup: s.Warmup, batch: time.Duration(length) * time.Second, batches: seconds / length, tcp: tcp}
}

// Add takes the next sample.
func (d *Drift) Add(sample run.Sample) {
	if sample.At > time.Duration(d.batches)*d.batch || sample.At <= 0 {
		return
	}
	for flow, packets := range sample.Delivered {
		if flow == len(d.delivered) {
			d.delivered = append(d.delivered, make([]float64, d.batches))
		}
		d.delivered[flow][(sample.At-1)/d.batch] += float64(packets)
	}
	if !sample.QueuesHidden && sample.At%d.batch == 0 {
		d.backlog = append(d.backlog, float64(sample.Backlog))
	}
}

// Judge sets whether a run had settled. It comes after [Queues.Judge].
func (d *Drift) Judge(r *Run) {
	if e := r.Energy; len(d.delivered) == 0 || e != nil && e.FirstEmpty != nil && !e.Projected {
		return
	}
	total := make([]float64, d.batches)
	for _, flow := range d.delivered {
		for batch, packets := range flow {
			total[batch] += packets
		}
	}
	level, tolerance, lasts := driftLevel/3, totalTolerance, 0
	if d.tcp {
		tolerance = tcpTolerance
	}
	// Overload has no steady state, but nor does it deliver ever more, as a network does whose queues are still filling.
	if rises := meanOf(total[d.batches/2:]) > meanOf(total); rises || !r.Unstable() {
		lasts = d.rateDrift(total, tolerance, 0, level)
	}
	if r.Unstable() && lasts == 0 {
		return
	}
	for i, flows := 0, float64(len(d.delivered)); i < len(d.delivered) && !d.tcp; i++ {
		lasts = max(lasts, d.rateDrift(d.delivered[i], flowTolerance, meanOf(total)*min(leastShift, 1/flows), level/flows))
	}
	if len(d.backlog) == d.batches && !d.tcp {
		lasts = max(lasts, backlogDrift(d.backlog, level))
	}
	if r.Settled = new(lasts == 0); lasts > 0 {
		// Noise hides the tail of a transient, and the run's end all the rest of one that is still going on.
		needed := d.warmup + 2*time.Duration(lasts)*d.batch
		if 2*lasts > d.batches {
			needed = 2 * (d.warmup + time.Duration(d.batches)*d.batch)
		}
		r.WarmupNeededS = math.Ceil(needed.Seconds())
	}
}

// rateDrift compares the beginning of some counts with their second half, and returns for how many batches they drift.
// The second half also gives the noise, around its own trend (Law, "Simulation Modeling and Analysis", 9.5: batch means).
func (d *Drift) rateDrift(counts []float64, tolerance, shift, level float64) int {
	half := len(counts) / 2
	late := counts[half:]
	whole, steady := meanOf(counts), meanOf(late)
	if math.Abs(whole-steady) <= tolerance*max(whole, steady) {
		return 0
	} else if underWay := counts[0] > steady/10 && 3*d.warmup >= time.Duration(d.batches)*d.batch; underWay && isJump(counts) {
		return 0
	}
	// Where whole generations arrive at once, a calm stretch says little of the noise.
	lump := commonDivisor(counts)
	line := make([]float64, len(late))
	for i := range line {
		line[i] = float64(i)
	}
	variance := max(residualSquares(late, line)/float64(len(late)-2), lump*lump/4)
	starts := []int{half / 4, half / 2, half}
	level /= float64(len(starts))
	for _, early := range starts {
		apart := math.Abs(meanOf(counts[:early]) - steady)
		gap := apart / math.Sqrt(1/float64(early)+1/float64(len(late)))
		// Five deviations of a Poisson count keep out sparse flows, whose counts are far from normal.
		if apart > shift && gap > 5*math.Sqrt(whole) && gap > studentPoint(level, len(late)-2)*math.Sqrt(variance) {
			return truncation(counts)
		}
	}
	return 0
}

// isJump reports whether two flat levels fit better than any gradual approach. Routes change so at any time, and no warmup cures that.
func isJump(counts []float64) bool {
	gradual, shape := math.Inf(1), make([]float64, len(counts))
	for _, decay := range []float64{0.3, 0.6, 0.8, 0.9, 0.99} {
		for i, left := 0, 1.0; i < len(shape); i, left = i+1, left*decay {
			shape[i] = left
		}
		gradual = min(gradual, residualSquares(counts, shape))
	}
	for at := 2; at < len(counts); at++ {
		if squares(counts[:at])+squares(counts[at:]) < gradual {
			return true
		}
	}
	return false
}

// backlogDrift tests the steps and not the levels, since a busy queue wanders like a random walk.
func backlogDrift(backlog []float64, level float64) int {
	const fewPackets = 10
	steps := make([]float64, len(backlog)-1)
	for i := range steps {
		steps[i] = backlog[i+1] - backlog[i]
	}
	half := len(backlog) / 2
	steady := meanOf(backlog[half:])
	if early := meanOf(backlog[:half/2]); math.Abs(early-steady) <= max(backlogTolerance*max(early, steady), fewPackets) {
		return 0
	}
	starts := []int{half / 2, half, len(steps)}
	for _, early := range starts {
		variance := (squares(steps[:early]) + squares(steps[early:])) / float64(len(steps)-2)
		// A queue that drains may only be ending an excursion, which it does faster than a random walk.
		if backlog[early]-backlog[0] > studentPoint(level/float64(len(starts)), len(steps)-2)*math.Sqrt(variance*float64(early)) {
			return truncation(backlog)
		}
	}
	return 0
}

// truncation is the number of first values to drop, for the least standard error of the rest: White's MSER.
func truncation(values []float64) int {
	var errors []float64
	for drop := 1; drop <= 3*len(values)/4; drop++ {
		errors = append(errors, squares(values[drop:])/float64((len(values)-drop)*(len(values)-drop)))
	}
	return 1 + slices.Index(errors, slices.Min(errors))
}

// studentPoint is two-sided, and rounded to the digits that are the same on every processor.
func studentPoint(level float64, freedom int) float64 {
	return math.Round(distuv.StudentsT{Sigma: 1, Nu: float64(freedom)}.Quantile(1-level/2)*1e6) / 1e6
}

func meanOf(values []float64) (sum float64) {
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}

// squares sums the squared distances from the mean, and residualSquares those from the least-squares fit of a shape.
func squares(values []float64) (sum float64) {
	mean := meanOf(values)
	for _, value := range values {
		sum += float64((value - mean) * (value - mean))
	}
	return sum
}

func residualSquares(values, shape []float64) float64 {
	centre, moment := meanOf(shape), 0.0
	for i, value := range values {
		moment += float64((shape[i] - centre) * value)
	}
	return squares(values) - moment*moment/squares(shape)
}

func commonDivisor(counts []float64) (divisor float64) {
	for _, count := range counts {
		for count > 0 {
			divisor, count = count, math.Mod(divisor, count)
		}
	}
	return divisor
}
