// Package run describes one run of one algorithm, and what each node saw of it.
// The emulator, the control plane and the agents' spools all use these types.
package run

import (
	"cmp"
	"runtime/debug"
	"strings"
)

// stamped is set by the linker, when "make dist" is given a VERSION.
var stamped string

// Release is the module's version, or "devel". Both commands of one build have the same.
func Release() string {
	name := "devel"
	if build, ok := debug.ReadBuildInfo(); ok {
		name = cmp.Or(strings.Trim(build.Main.Version, "()"), name)
	}
	return cmp.Or(stamped, name)
}
