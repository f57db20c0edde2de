package testbed

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/overhear-testbed/overhear/internal/disk"
)

// Write replaces the file at path, atomically. It refuses a testbed that Read would refuse.
// It is for new files, and leaves out meters and switches.
func (t *Testbed) Write(path string) error {
	if err := t.check(); err != nil {
		return err
	}
	text := t.text(path)
	if _, err := parse(path, text); err != nil {
		return err
	}
	return disk.WriteAtomic(path, []byte(text), 0o666)
}

// check finds the faults that the reader would place on lines of a file that was never written.
func (t *Testbed) check() error {
	if len(t.Nodes) > MaxNodes {
		return fmt.Errorf("there would be %d nodes, but the limit is %d", len(t.Nodes), MaxNodes)
	}
	owners := map[string]string{}
	for _, node := range t.Nodes {
		if owner, taken := owners[strings.ToLower(node.Address)]; taken && node.Address != "" {
			return fmt.Errorf("%q would have the address %s, as has %q; each node needs an agent of its own", node.Name, node.Address, owner)
		}
		owners[strings.ToLower(node.Address)] = node.Name
	}
	return nil
}

func (t *Testbed) text(path string) string {
	var out strings.Builder
	fmt.Fprintf(&out, "# An overhear testbed. After adding a node, run \"overhear init\" for its certificate.\nformat: %d\n", format)
	fmt.Fprintf(&out, "\n# The folder of keys, relative to this file. Whoever can read it commands the nodes.\ncertificates: %s\n", scalar(t.certificatesFrom(path)))
	out.WriteString("\n# For runs whose spec does not say.\nradio:\n")
	if t.Radio.Channel != 0 {
		fmt.Fprintf(&out, "  channel: %d\n", t.Radio.Channel)
	} else {
		out.WriteString("  # channel: 6\n")
	}
	if t.Radio.TxPowerDBm != nil {
		fmt.Fprintf(&out, "  tx_power_dbm: %d\n", *t.Radio.TxPowerDBm)
	} else {
		out.WriteString("  # tx_power_dbm: 10\n")
	}
	if t.Medium != "" {
		fmt.Fprintf(&out, "\n# The modelled medium of a lab.\nmedium: %s\n", scalar(t.Medium))
	}
	fmt.Fprintf(&out, `
# Only the name is required.
#   address   host or host:port on the management network; by default the name, and port %d
#   radio     which adapter, if the board has several
#   position  [x, y] or [x, y, z], in metres
# For example:
#   - {name: pi-01, address: 192.0.2.1, radio: phy1, position: [0, 12.5]}
nodes:
`, DefaultPort)
	for _, node := range t.Nodes {
		fmt.Fprintf(&out, "  - %s\n", node.item())
	}
	return out.String()
}

// certificatesFrom is relative if the folder lies beside or below the file, so that both can move together.
func (t *Testbed) certificatesFrom(path string) string {
	if t.Certificates == "" {
		return defaultCertificates
	}
	folder, folderErr := filepath.Abs(t.Certificates)
	base, baseErr := filepath.Abs(filepath.Dir(path))
	if cmp.Or(folderErr, baseErr) != nil {
		return t.Certificates
	}
	if relative, err := filepath.Rel(base, folder); err == nil && filepath.IsLocal(relative) {
		folder = relative
	}
	return filepath.ToSlash(folder)
}

func (n Node) item() string {
	item := "{name: " + scalar(n.Name)
	if address := strings.TrimSuffix(n.Address, ":"+strconv.Itoa(DefaultPort)); address != n.Name && address != "" {
		item += ", address: " + scalar(address)
	}
	if n.Radio != "" {
		item += ", radio: " + scalar(n.Radio)
	}
	if len(n.Position) > 0 {
		coordinates := make([]string, len(n.Position))
		for i, metres := range n.Position {
			coordinates[i] = strconv.FormatFloat(metres, 'f', -1, 64)
		}
		item += ", position: [" + strings.Join(coordinates, ", ") + "]"
	}
	return item + "}"
}

var (
	plainText = regexp.MustCompile(`^([A-Za-z][\w./-]*|\d+(\.\d+){3})$`)
	keyword   = regexp.MustCompile(`(?i)^(y|n|yes|no|on|off|true|false|null)$`)
)

// scalar also quotes what only YAML 1.1 readers, such as Ansible, would not take for text.
func scalar(text string) string {
	if plainText.MatchString(text) && !keyword.MatchString(text) {
		return text
	}
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace(text) + `"`
}
