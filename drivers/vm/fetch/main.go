// Fetch downloads the kernels that the tests boot, so that no test waits for one.
package main

import (
	"context"
	"log"
	"os"

	"github.com/overhear-testbed/overhear/drivers/vm"
)

func main() {
	for _, c := range []vm.Config{{Kernel: "6.1"}, {Kernel: "6.12"}, {Arch: "arm64"}} {
		c.Console = os.Stdout
		if err := vm.Fetch(context.Background(), c); err != nil {
			log.Fatal(err)
		}
	}
}
