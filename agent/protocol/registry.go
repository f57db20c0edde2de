package protocol

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
)

// Algorithm describes a protocol to users and builds it for nodes. Make one with [Define].
type Algorithm struct {
	// Name is how a spec asks for it, and Summary its one line of help.
	Name, Summary string
	// Multicast says that it takes flows with several receivers.
	Multicast bool
	// Kernel says that Linux forwards for it, on the tiers that have its 802.11 stack. It is for package deployed.
	Kernel bool
	// MaxReceivers is the most that all flows of a run may have together; 0 means any.
	MaxReceivers int
	// MaxHops is the longest path it can serve; 0 means any.
	MaxHops int

	defaults   reflect.Value
	parameters []Parameter
	build      func(params reflect.Value, env *Env) Protocol
}

// Define completes an algorithm with its parameters and its constructor. P is a
// struct whose fields are int, float64, bool, string or time.Duration, tagged as in
//
//	Window int `param:"window" unit:"packets" min:"1" max:"128" tune:"4,128" help:"packets in flight"`
//	Order string `param:"order" choices:"etx,eotx" help:"how relays are ranked"`
//
// Help, validation and the JSON Schema all come from the tags. Define panics if they are wrong.
// The tag tune has the range that "overhear tune" searches, or the values of a bool or a string.
// Leave it off a parameter that changes which algorithm this is, or what it aims for.
// P may also be a [RadioChecker].
func Define[P any](algorithm Algorithm, defaults P, build func(P, *Env) Protocol) Algorithm {
	algorithm.defaults = reflect.ValueOf(defaults)
	algorithm.parameters = describeParameters(algorithm.defaults)
	algorithm.build = func(params reflect.Value, env *Env) Protocol { return build(params.Interface().(P), env) }
	return algorithm
}

// CheckReceivers reports whether a run's flows have too many receivers in all.
func (a Algorithm) CheckReceivers(count int) error {
	if a.MaxReceivers > 0 && count > a.MaxReceivers {
		return fmt.Errorf("the flows have %d receivers in all, but the limit of %s is %d; use fewer", count, a.Name, a.MaxReceivers)
	}
	return nil
}

// Parameters lists what a spec may set, in the order of the struct's fields.
func (a Algorithm) Parameters() []Parameter { return slices.Clone(a.parameters) }

var registry struct {
	sync.Mutex
	algorithms []Algorithm
}

// Register makes an algorithm available to specs. It panics if the name is taken.
func Register(algorithm Algorithm) {
	registry.Lock()
	defer registry.Unlock()
	if algorithm.Name == "" || algorithm.build == nil {
		panic("protocol: an algorithm needs a name, and must come from Define")
	}
	if slices.ContainsFunc(registry.algorithms, func(a Algorithm) bool { return a.Name == algorithm.Name }) {
		panic(fmt.Sprintf("protocol: algorithm %q is registered twice", algorithm.Name))
	}
	registry.algorithms = append(registry.algorithms, algorithm)
}

// All returns the registered algorithms, in order of registration. Importing
// package agent registers the built-in ones.
func All() []Algorithm {
	registry.Lock()
	defer registry.Unlock()
	return slices.Clone(registry.algorithms)
}

// Emulable returns those of [All] whose own protocol forwards, and which the emulator can therefore run.
func Emulable() []Algorithm {
	return slices.DeleteFunc(All(), func(a Algorithm) bool { return a.Kernel })
}

// Lookup finds a registered algorithm by name.
func Lookup(name string) (Algorithm, bool) {
	for _, algorithm := range All() {
		if algorithm.Name == name {
			return algorithm, true
		}
	}
	return Algorithm{}, false
}
