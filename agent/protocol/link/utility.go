package link

import "math"

// typicalRate is where every alpha has the same marginal utility, so that one K suits all.
const typicalRate = 0.2

// Utility is K times the α-fair utility of a source's rate, in packets per frame time.
type Utility struct{ K, Alpha float64 }

// Marginal is K·U′. With α = 1 it is K over the rate.
func (u Utility) Marginal(rate float64) float64 {
	if u.Alpha == 1 {
		return u.K / rate
	}
	return u.K / typicalRate * math.Pow(typicalRate/rate, u.Alpha)
}

// RateAt is the rate whose marginal utility is a price.
func (u Utility) RateAt(price float64) float64 {
	if u.Alpha == 1 {
		return u.K / price
	}
	return typicalRate * math.Pow(u.K/typicalRate/price, 1/u.Alpha)
}
