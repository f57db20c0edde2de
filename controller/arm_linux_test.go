package controller_test

import (
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/fleet"
	"github.com/overhear-testbed/overhear/controller/internal/lab"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/drivers/vm/vmtest"
)

// Nodes a and b run the arm64 agent. Node c runs the 32-bit one on the same 64-bit
// kernel, as a Pi 4 does under the 32-bit Raspberry Pi OS.
func TestARMAgentsOnAnARMKernel(t *testing.T) {
	const line = "from,to,p\na,b,0.9\nb,a,0.9\nb,c,0.9\nc,b,0.9\n"
	vmtest.RequireFor(t, vm.Config{Arch: "arm64"})
	agent := func(arch string) string {
		return vmtest.Build(t, arch, "agent-"+arch, "build", "-trimpath", "-ldflags=-s -w", "../cmd/overhear-agent")
	}
	narrow := agent("arm")
	v := bootLab(t, lab.Lab{Options: lab.Options{Table: tableOf(line), Agent: agent("arm64")}, BeforeBoot: func(c *vm.Config) {
		c.Arch, c.Programs = "arm64", append(c.Programs, narrow)
	}})
	// The lab starts an agent again when it ends.
	expectText(t, "the kernel", v.shell(t, "mv /bin/agent-arm /bin/agent-arm64; kill $(cat /lab/3.pid); uname -m"), "aarch64")
	agents := fleet.New(need(testbed.Read(v.testbed)))
	defer agents.Close()
	for node, arch := range map[string]string{"a": "arm64", "b": "arm64", "c": "arm"} {
		eventually(t, node+" to run on "+arch, time.Minute, func() bool {
			d, err := agents.Describe(t.Context(), node)
			return err == nil && d.Machine.Arch == arch && d.Radio.Driver == "mac80211_hwsim"
		})
	}

	// What NEON codes, the portable kernel must decode, and the reverse.
	s := newCampaign(t, line, `
algorithms: [{name: more, generation: 8}]
flows: [{from: a, to: c}, {from: c, to: a}]
medium: {rate_mbps: 1, link_state: known}
radio: {channel: 11, tx_power_dbm: 7}
warmup: 0s
duration: 6s
repetitions: 1
`).run(v.testbed)
	s.expectIntact(t, "vm")
	for _, run := range s.Runs {
		t.Logf("%d packets went to c, and %d came back", run.Flows[0].Delivered, run.Flows[1].Delivered)
		if run.Flows[0].Hops != 2 || run.Nodes[1].Transmissions.Data == 0 {
			t.Errorf("%s did not cross two hops: %+v", run.ID, run)
		}
	}
}
