package experiments

import (
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/overhear-testbed/overhear/internal/run"
)

// Version identifies the running program. A build of uncommitted code also
// carries a checksum of itself, so that editing an algorithm changes the version.
func Version() string { return version() }

var version = sync.OnceValue(func() string {
	switch name := run.Release(); {
	case name == "devel":
		return name + "+" + ownChecksum()
	case strings.HasSuffix(name, "+dirty"):
		return name + "." + ownChecksum()
	default:
		return name
	}
})

func ownChecksum() string {
	path, err := os.Executable()
	if err != nil {
		return "unknown"
	}
	program, err := os.Open(path)
	if err != nil {
		return "unknown"
	}
	defer func() { _ = program.Close() }()
	sum := crc32.NewIEEE()
	if _, err := io.Copy(sum, program); err != nil {
		return "unknown"
	}
	return fmt.Sprintf("%08x", sum.Sum32())
}
