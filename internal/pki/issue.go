package pki

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/overhear-testbed/overhear/internal/disk"
)

const lifetimeYears = 3

var (
	// A board without a clock boots in the past, as far back as 1970. Backdating
	// gives nothing away: no key existed before it was made.
	validFrom = time.Unix(0, 0)
	// RFC 5280, section 4.1.2.5: no expiry. Renewing then never has to reach all nodes at once.
	forever = time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)
)

// holder is the controller or a node.
type holder struct {
	name, file string
	usage      x509.ExtKeyUsage
}

func holders(dir string, nodes []string) []holder {
	all := []holder{{"controller", controllerFile(dir), x509.ExtKeyUsageClientAuth}}
	for _, node := range nodes {
		all = append(all, holder{node, AgentFile(dir, node), x509.ExtKeyUsageServerAuth})
	}
	return all
}

// Init makes the authority and the controller's certificate if they are absent,
// and one for each node that lacks it. It never replaces anything.
func Init(dir string, nodes []string, now time.Time) error {
	var authority *credentials
	for _, h := range holders(dir, nodes) {
		_, err := os.Lstat(h.file)
		if errors.Is(err, fs.ErrNotExist) {
			if authority == nil {
				if authority, err = openAuthority(dir); err != nil {
					return err
				}
			}
			// Another init may have come first, which is as good.
			if err := authority.issue(h, now, disk.CreateAtomic); err != nil && !errors.Is(err, fs.ErrExist) {
				return err
			}
		}
		if err := h.checkFile(dir); err != nil {
			return err
		}
	}
	return nil
}

// Renew gives the controller and the nodes new keys and certificates under the
// same authority. The old ones work until they expire.
func Renew(dir string, nodes []string, now time.Time) error {
	authority, err := openAuthority(dir)
	if err != nil {
		return err
	}
	for _, h := range holders(dir, nodes) {
		if err := authority.issue(h, now, disk.WriteAtomic); err != nil {
			return err
		}
	}
	return nil
}

func (h holder) checkFile(dir string) error {
	c, err := load(h.file)
	if err != nil {
		return err
	}
	if c.name() != h.name || !c.isFor(h.usage) {
		return fmt.Errorf("%s is for %q, not %q; remove it, or rename a node if the names differ only in case", h.file, c.name(), h.name)
	}
	if controller, err := load(controllerFile(dir)); err == nil && !controller.authority.Equal(c.authority) {
		return fmt.Errorf("%s belongs to another testbed than %s; remove the one that does not belong here", h.file, controllerFile(dir))
	}
	return nil
}

// openAuthority makes one only in a folder that never had one.
func openAuthority(dir string) (*credentials, error) {
	if err := os.MkdirAll(filepath.Join(dir, "nodes"), 0o700); err != nil {
		return nil, err
	}
	file := authorityFile(dir)
	_, controllerErr := os.Lstat(controllerFile(dir))
	if authority, err := load(file); !errors.Is(err, fs.ErrNotExist) {
		if errors.Is(err, errDamaged) || err == nil && !authority.own.IsCA {
			return nil, fmt.Errorf("%s is damaged; restore it, or remove %s to start again with new certificates for all nodes", file, dir)
		}
		return authority, err
	}
	if controllerErr == nil {
		return nil, fmt.Errorf("%s is missing, and nothing can be added or renewed without it; restore it, or remove %s to start again with new certificates for all nodes", file, dir)
	}
	authority, err := sign(&x509.Certificate{
		Subject: pkix.Name{CommonName: "overhear testbed " + rand.Text()}, NotAfter: forever,
		IsCA: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	}, nil)
	if err != nil {
		return nil, err
	}
	if err := authority.save(file, disk.CreateAtomic); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	// Testbed files are kept in Git, and keys must not follow them there.
	if err := disk.CreateAtomic(filepath.Join(dir, ".gitignore"), []byte("*.pem\n"), 0o666); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return load(file)
}

type writeFunc func(path string, data []byte, mode fs.FileMode) error

func (c *credentials) issue(h holder, now time.Time, write writeFunc) error {
	issued, err := sign(&x509.Certificate{
		Subject: pkix.Name{CommonName: h.name}, NotAfter: now.AddDate(lifetimeYears, 0, 0),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{h.usage},
	}, c)
	if err != nil {
		return fmt.Errorf("cannot make a certificate for %q: %w", h.name, err)
	}
	return issued.save(h.file, write)
}

func (c *credentials) save(file string, write writeFunc) error {
	data, err := c.encode()
	if err != nil {
		return err
	}
	return write(file, data, 0o600)
}

// sign makes a key and its certificate, which is self-signed if there is no authority.
func sign(template *x509.Certificate, authority *credentials) (*credentials, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template.NotBefore, template.BasicConstraintsValid = validFrom, true
	parent, signer := template, key
	if authority != nil {
		parent, signer = authority.own, authority.key
	}
	der, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), signer)
	if err != nil {
		return nil, err
	}
	own, err := x509.ParseCertificate(der)
	if authority == nil {
		return &credentials{key, own, own}, err
	}
	return &credentials{key, own, authority.own}, err
}
