package report

import (
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
)

// onTestbed moves a made-up campaign to a tier with two nodes, of which one took part.
func onTestbed(tier drivers.Tier, taint string, c *results.Campaign, runs []results.Run) {
	c.Tier = tier
	for _, node := range []string{"n1" + taint, "idle"} {
		c.Machines = append(c.Machines, results.Machine{Node: node, Host: "pi" + taint, OS: "linux", Arch: "arm64", Kernel: "6.6", CPUs: 4, Version: "v2" + taint})
		for _, phy := range []string{"11b", "11g"} {
			c.Radios = append(c.Radios, results.Radio{Node: node, PHY: phy, Driver: "chip" + taint, Firmware: "1.4"})
		}
	}
	for i := range runs {
		runs[i].Agents = []results.Agent{{Node: "n1" + taint, Channel: 6, TxPowerDBm: new(10), ClockErrorMS: 0.1, LateShare: 0.01, KernelDrops: 3, Foreign: 1}}
	}
	runs[0].Agents[0].LateShare, runs[0].Warnings = 0.3, []string{"n1 was late" + taint, "a second warning"}
	runs[3].FailedAttempts = []string{"n1 did not answer" + taint}
}

func TestRealTimeTiers(t *testing.T) {
	for _, tier := range []drivers.Tier{drivers.Lab, drivers.VM, drivers.Hardware} {
		t.Run(string(tier), func(t *testing.T) {
			c, runs := small().build(t)
			onTestbed(tier, "", c, runs)
			page := render(t, c, runs)
			says(t, string(page), "shuffled order", "a second warning", "n1 did not answer",
				"<td>chip, 1.4</td><td>6</td><td>10</td><td>pi, linux/arm64 6.6, 4 CPUs</td><td>v2</td>",
				// The worst of ten runs, and then their sums.
				"<td>30%</td><td>0.100</td>", "<td>30</td><td>0</td><td>10</td>")

			modelled, onAir := []string{"No radio was used", "A model of 802.11b", "Simulated radio"}, []string{"measured on real radios", "Mb/s, on the air", "not measured during these runs"}
			wanted, banned, label := modelled, onAir, "|"+string(tier)+", no radio"
			if tier == drivers.Hardware {
				wanted, banned, label = onAir, modelled, "|hardware"
			}
			says(t, string(page), wanted...)
			for _, phrase := range banned {
				if strings.Contains(string(page), phrase) {
					t.Errorf("the page says %q", phrase)
				}
			}
			for _, text := range saved(t, page) {
				says(t, text, label)
			}
		})
	}
}

func TestTheEmulatorHasNoTestbed(t *testing.T) {
	c, runs := small().build(t)
	c.Machines, c.Radios = []results.Machine{{Host: "laptop"}}, []results.Radio{{Driver: "emu"}}
	if page := string(render(t, c, runs)); strings.Contains(page, "Testbed") || strings.Contains(page, "shuffled") {
		t.Error("the page speaks of a testbed")
	}
}
