package testbed

import (
	"cmp"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/internal/document"
)

// Switch is how a node's power is cut: by a relay, or by two commands.
type Switch struct {
	// Relay is a GPIO line of the node Host.
	Relay      string  `yaml:"relay"`
	Host       string  `yaml:"host"`
	OnCommand  command `yaml:"on_command"`
	OffCommand command `yaml:"off_command"`
}

// command is a program and its arguments.
type command []string

// Cycling says how nodes are power-cycled. Its zero value stands for the defaults.
type Cycling struct {
	Cycles *int    `yaml:"limit" min:"0" max:"100"`
	OffS   float64 `yaml:"off_s" min:"0.1" max:"10"`
	BootS  float64 `yaml:"boot_s" min:"0.1" max:"900"`
}

// Limit is how often one campaign may cycle one node.
func (c Cycling) Limit() int { return *cmp.Or(c.Cycles, new(2)) }

// Off is how long a cycle cuts the power.
func (c Cycling) Off() time.Duration { return time.Duration(cmp.Or(c.OffS, 5) * float64(time.Second)) }

// Booting is how long a node may take to come back.
func (c Cycling) Booting() time.Duration {
	return time.Duration(cmp.Or(c.BootS, 120) * float64(time.Second))
}

func (c *command) Decode(d *document.Decoder, list *document.Node) error {
	if len(list.Items) == 0 {
		return list.Errorf("%s must be a list of a program and its arguments, as in [uhubctl, -p, 2, -a, \"on\"]; no shell splits it", d.Subject())
	}
	for _, item := range list.Items {
		word, err := item.AsText("a word of " + d.Subject())
		if *c = append(*c, word); err != nil {
			return err
		}
	}
	return nil
}

// Finish implements [document.Finisher].
func (s *Switch) Finish(d *document.Decoder) error {
	byRelay := s.Relay != "" && s.OnCommand == nil && s.OffCommand == nil
	byCommand := s.Relay == "" && s.Host == "" && s.OnCommand != nil && s.OffCommand != nil
	if !byRelay && !byCommand {
		return d.Node.Errorf("power needs either a relay, as in {relay: GPIO17, host: pi-02}, or both on_command and off_command")
	}
	return clean(&s.Host, cleanName, d.Node.At("host"))
}

// checkPower gives a node's relay its host, which must be a node too.
func (t *Testbed) checkPower(node Node, item *document.Node) error {
	if s := node.Power; s != nil && s.Relay != "" {
		if s.Host = cmp.Or(s.Host, node.Name); !slices.Contains(t.Names(), s.Host) {
			return item.Errorf("the relay of %q has the host %q, which is not among the nodes", node.Name, s.Host)
		}
	}
	return nil
}
