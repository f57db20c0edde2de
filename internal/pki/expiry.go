package pki

import (
	"time"

	"github.com/overhear-testbed/overhear/internal/disk"
)

// Renewal starts first, so that a warning means that it has failed for a month.
const renewDays, warnDays = 120, 90

// AgentExpiry returns when the certificate in a node's file expires.
func AgentExpiry(dir, node string) (time.Time, error) { return expiry(AgentFile(dir, node)) }

// ControllerExpiry returns when the controller's certificate expires.
func ControllerExpiry(dir string) (time.Time, error) { return expiry(controllerFile(dir)) }

func expiry(file string) (time.Time, error) {
	c, err := load(file)
	if err != nil {
		return time.Time{}, err
	}
	return c.own.NotAfter, nil
}

// ExpiryWarning says what to do about a certificate that expires soon, and is empty for any other.
func ExpiryWarning(expires, now time.Time) string {
	const remedy = "; run overhear init --renew, and copy each node's file to it again"
	switch {
	case now.After(expires):
		return "its certificate expired on " + day(expires) + remedy
	case now.AddDate(0, 0, warnDays).After(expires):
		return "its certificate expires on " + day(expires) + remedy
	}
	return ""
}

// Due reports whether it is time to renew a certificate.
func Due(expires, now time.Time) bool { return now.AddDate(0, 0, renewDays).After(expires) }

// FreshController renews the controller's certificate if it is due, and returns when it then expires.
func FreshController(dir string, now time.Time) (time.Time, error) {
	err := holders(dir, nil)[0].freshen(dir, now)
	expires, _ := ControllerExpiry(dir) // freshen has read it too
	return expires, err
}

// FreshAgent renews a node's file if it is due, and returns its content.
func FreshAgent(dir, node string, now time.Time) ([]byte, error) {
	h := holders(dir, []string{node})[1]
	if err := h.freshen(dir, now); err != nil {
		return nil, err
	}
	return readSmall(h.file)
}

func (h holder) freshen(dir string, now time.Time) error {
	if expires, err := expiry(h.file); err != nil || !Due(expires, now) {
		return err
	}
	authority, err := openAuthority(dir)
	if err != nil {
		return err
	}
	return authority.issue(h, now, disk.WriteAtomic)
}
