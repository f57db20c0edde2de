package protocol

// Traceable is a [Protocol] that says what its frames carry, for "overhear trace". One that
// sends packets unchanged need not be, since their bytes give them away.
type Traceable interface {
	// Carried visits each run of packets that the body of a data frame holds or combines.
	// It changes nothing, and the body may be anything.
	Carried(body []byte, visit func(first PacketID, packets int))
}

// RateChooser is what an algorithm's parameters implement if it can choose the PHY
// rate of its data frames. Unless the run names the rates to probe, nodes then probe all.
type RateChooser interface {
	ChoosesRate() bool
}

// ChoosesRate reports whether the algorithm, with these values, needs links at every rate.
func (c *Configured) ChoosesRate() bool {
	chooser, ok := c.params.Interface().(RateChooser)
	return ok && chooser.ChoosesRate()
}
