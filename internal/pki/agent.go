package pki

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"
	"time"

	"github.com/overhear-testbed/overhear/internal/disk"
)

// Agent is the server's side of a node. Each handshake reads its files again;
// while they are unreadable or another node's, the last good one serves.
type Agent struct {
	// The installed file may be read-only, so a renewal has a file of its own.
	file, renewal string
	current       atomic.Pointer[credentials]
}

// OpenAgent reads a node's file. The renewal need not exist.
func OpenAgent(file, renewal string) (*Agent, error) {
	first, err := loadAgent(file)
	if err != nil {
		return nil, err
	}
	a := &Agent{file: file, renewal: renewal}
	a.current.Store(first)
	return a, nil
}

// AgentConfig is [Agent.Config] and the node's name, for a server that takes no renewals.
func AgentConfig(file string) (config *tls.Config, node string, err error) {
	a, err := OpenAgent(file, "")
	if err != nil {
		return nil, "", err
	}
	return a.Config(), a.Node(), nil
}

// Node is the name in the certificate.
func (a *Agent) Node() string { return a.current.Load().name() }

// Expires is when the certificate in use does.
func (a *Agent) Expires() time.Time { return a.refresh().own.NotAfter }

func (a *Agent) refresh() *credentials {
	c := a.current.Load()
	if fresh, err := loadAgent(a.file); err == nil && fresh.name() == c.name() {
		c = fresh
	}
	if renewed, err := loadAgent(a.renewal); err == nil && renewed.renews(c) {
		c = renewed
	}
	a.current.Store(c)
	return c
}

func (c *credentials) renews(old *credentials) bool {
	return c.isFor(x509.ExtKeyUsageServerAuth) && c.name() == old.name() && c.authority.Equal(old.authority) && !c.own.NotAfter.Before(old.own.NotAfter)
}

// Config admits only the controller of the node's testbed.
func (a *Agent) Config() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13, SessionTicketsDisabled: true,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return a.refresh().forTLS(), nil },
		// ClientCAs would fix the authority for the life of the process.
		ClientAuth: tls.RequireAnyClientCert,
		VerifyConnection: func(state tls.ConnectionState) error {
			return a.current.Load().verifyPeer(state, x509.ExtKeyUsageClientAuth, time.Now())
		},
	}
}

// Renew stores the content of a node's file, and uses it from the next handshake on.
func (a *Agent) Renew(data []byte) error {
	if len(data) > maxFileBytes {
		return errDamaged
	}
	offered, err := decode(data)
	if err != nil {
		return err
	}
	if !offered.renews(a.refresh()) {
		return fmt.Errorf("these are not later credentials of %s in this testbed", a.Node())
	}
	return disk.WriteAtomic(a.renewal, data, 0o600)
}

func loadAgent(file string) (*credentials, error) {
	c, err := load(file)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%w; copy this node's file there from the folder that \"overhear init\" made", err)
	case err == nil && !c.isFor(x509.ExtKeyUsageServerAuth):
		return nil, fmt.Errorf("%s is not a node's file and must stay with the controller; delete it here, and copy this node's from the folder \"nodes\"", file)
	}
	return c, err
}
