package mesh

import "math"

// Wilson returns the 95% score interval, to six places: Wilson, "Probable inference,
// the law of succession, and statistical inference" (1927).
func Wilson(successes, trials float64) (low, high float64) {
	const z = 1.959964
	n, k := trials, successes
	centre, spread := (k+z*z/2)/(n+z*z), z*math.Sqrt(k*(n-k)/n+z*z/4)/(n+z*z)
	return math.Round(1e6*max(centre-spread, 0)) / 1e6, math.Round(1e6*min(centre+spread, 1)) / 1e6
}
