package credit

// A source admits at least slowestRate, and at first startingRate, in packets per frame time.
const slowestRate, startingRate = 0.001, 0.2

// flowControl sets a source's rate, the paper's f, from the credits queued there.
type flowControl struct {
	*settings
	rate float64
}

// step is one frame time of the primal-dual rule, equation (19).
func (c *flowControl) step(queue, fastest float64) float64 {
	// Dividing by 1 − γ·U″ keeps the fixed point. Without it a slow flow, where U′ is steep, leaps between the limits.
	marginal := c.utility.Marginal(c.rate)
	c.rate += c.gamma * (marginal - queue) / (1 + c.gamma*c.utility.Alpha*marginal/c.rate)
	c.rate = max(min(c.rate, fastest), slowestRate)
	return c.rate
}
