package vm

import (
	"cmp"
	"debug/elf"
	"strings"
)

const defaultArch = "amd64"

// architecture is what differs from one kind of guest to another.
type architecture struct {
	qemu, qemuPackage string
	board, console    string
	// cpu is the model to emulate.
	cpu string
	// machines are those whose programs its kernel runs.
	machines []elf.Machine
}

var architectures = map[string]architecture{
	// Without RDRAND, the guest's first TLS handshake would wait for entropy.
	"amd64": {"qemu-system-x86_64", "qemu-system-x86", "pc", "ttyS0", "qemu64,+rdrand,+ssse3,+sse4.1,+sse4.2,+popcnt", []elf.Machine{elf.EM_X86_64}},
	// The processor is a Raspberry Pi 4's.
	"arm64": {"qemu-system-aarch64", "qemu-system-arm", "virt", "ttyAMA0", "cortex-a72", []elf.Machine{elf.EM_AARCH64, elf.EM_ARM}},
}

// target is the kernel that a Config asks for. An empty series is met by any.
type target struct{ series, arch string }

func (c *Config) target() target { return target{c.Kernel, cmp.Or(c.Arch, defaultArch)} }

func (c *Config) sharesPrograms() bool { return c.HostPrograms && !c.target().foreign() }

func (t target) architecture() architecture { return architectures[t.arch] }

// foreign reports whether the guest cannot run the host's programs.
func (t target) foreign() bool { return t.arch != defaultArch }

// metBy takes a release as uname gives it, such as 6.1.0-9-amd64.
func (t target) metBy(release string) bool {
	return strings.HasSuffix(release, "-"+t.arch) && (t.series == "" || strings.HasPrefix(release, t.series+"."))
}

// sources are the targets whose metapackage may meet this one. Debian's default
// comes first, so that it is cached once under whichever name it is asked for.
func (t target) sources() []target {
	if t.series == "" {
		return []target{t}
	}
	return []target{{arch: t.arch}, t}
}

// String is how Debian's metapackage ends, such as 6.12-amd64.
func (t target) String() string { return strings.TrimPrefix(t.series+"-"+t.arch, "-") }
