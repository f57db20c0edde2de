// Package testbed reads and writes the testbed file, which says what nodes
// there are and how to reach them. It dials nothing and opens no certificate.
package testbed

import (
	"cmp"
	"fmt"

	"golang.org/x/text/unicode/norm"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/power"
	"github.com/overhear-testbed/overhear/internal/show"
)

const (
	// DefaultPort is where an agent listens unless it is told otherwise.
	DefaultPort = 7447
	// MaxNodes is the most nodes that a testbed may have.
	MaxNodes = 1000

	format = 1
)

// Testbed is the content of a testbed file.
type Testbed struct {
	Path  string
	Nodes []Node `yaml:"nodes"`
	// Radio holds the settings of runs that give none.
	Radio Radio `yaml:"radio"`
	// Certificates is a folder. The file gives it relative to itself; here it is resolved.
	Certificates string `yaml:"certificates"`
	// Medium is the host:port of a lab's medium, and empty on hardware.
	Medium  string        `yaml:"medium"`
	Cycling Cycling       `yaml:"power_cycle"`
	Format  formatVersion `yaml:"format"`
}

// Radio holds settings that all nodes share.
type Radio struct {
	// Channel is 0 if there is no default.
	Channel    int  `yaml:"channel" min:"1" max:"233"`
	TxPowerDBm *int `yaml:"tx_power_dbm" min:"-30" max:"40"`
}

// Node is a board and one of its radios.
type Node struct {
	Name string `yaml:"name" required:"true"`
	// Address is the host:port of its agent.
	Address string `yaml:"address"`
	// Radio selects one of its radios, and is empty for the agent's default.
	Radio string `yaml:"radio"`
	// Position is empty, or two or three coordinates in metres.
	Position []float64 `yaml:"position"`
	// Meter and Power are nil unless it has them.
	Meter *power.Config `yaml:"meter"`
	Power *Switch       `yaml:"power"`
}

// Names lists the nodes in the file's order.
func (t *Testbed) Names() []string {
	names := make([]string, len(t.Nodes))
	for i, node := range t.Nodes {
		names[i] = node.Name
	}
	return names
}

// Lookup finds a node by its name.
func (t *Testbed) Lookup(name string) (Node, error) {
	name = norm.NFC.String(name)
	for _, node := range t.Nodes {
		if node.Name == name {
			return node, nil
		}
	}
	where := t.Path
	if where == "" {
		where = "the testbed"
	}
	return Node{}, fmt.Errorf("%s has no node %q; %s", where, name, show.Hint(name, t.Names()))
}

// Settings fills in what is 0 or nil from the testbed file, and then from the PHY's band.
func (t *Testbed) Settings(phy drivers.PHY, rateMbps float64, channel int, txPowerDBm *int) drivers.Settings {
	usual := 6
	if phy == drivers.PHY11a {
		usual = 36
	}
	return drivers.Settings{PHY: phy, RateMbps: rateMbps, Channel: cmp.Or(channel, t.Radio.Channel, usual), TxPowerDBm: cmp.Or(txPowerDBm, t.Radio.TxPowerDBm)}
}
