package drivers

// BSS is a network that the radios of one run join. A chip acknowledges frames, and the kernel
// controls their rate, only as a station of such a network.
type BSS struct {
	// ID keeps runs apart. It is part of each station's address.
	ID uint32
	// Mesh makes it an 802.11s mesh in place of an IBSS, and Forwarding has that route by itself.
	Mesh, Forwarding bool
	// RatesMbps are those that rate control may use, in ascending order. The first is for beacons and the kernel's broadcasts.
	RatesMbps []float64
}
