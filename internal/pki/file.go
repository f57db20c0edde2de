package pki

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/overhear-testbed/overhear/internal/disk"
)

const (
	format = 1
	// PEM readers pass over this line, so openssl and curl take the files as they are.
	firstLine    = "overhear credentials, format %d\n"
	maxFileBytes = 64 << 10
)

// credentials are the content of a file. The authority's own certificate is both own and authority.
type credentials struct {
	key            *ecdsa.PrivateKey
	own, authority *x509.Certificate
}

func (c *credentials) name() string { return c.own.Subject.CommonName }

func (c *credentials) isFor(usage x509.ExtKeyUsage) bool {
	return slices.Contains(c.own.ExtKeyUsage, usage)
}

func (c *credentials) forTLS() *tls.Certificate {
	return &tls.Certificate{Certificate: [][]byte{c.own.Raw}, PrivateKey: c.key, Leaf: c.own}
}

func (c *credentials) encode() ([]byte, error) {
	key, err := x509.MarshalPKCS8PrivateKey(c.key)
	if err != nil {
		return nil, err
	}
	data := fmt.Appendf(nil, firstLine, format)
	data = append(data, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	for _, certificate := range slices.Compact([]*x509.Certificate{c.own, c.authority}) {
		data = append(data, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw})...)
	}
	return data, nil
}

var errDamaged = errors.New("this is not a whole file from \"overhear init\"; copy it again, or make it anew with \"overhear init --renew\"")

func decode(data []byte) (*credentials, error) {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	var written int
	if _, err := fmt.Sscanf(string(data), firstLine, &written); err != nil || written < 1 {
		return nil, errDamaged
	}
	if written > format {
		return nil, fmt.Errorf("it has format %d, but this program reads only up to format %d; upgrade it", written, format)
	}
	pair, err := tls.X509KeyPair(data, data)
	if err != nil {
		return nil, errDamaged
	}
	key, isOurs := pair.PrivateKey.(*ecdsa.PrivateKey)
	authority, err := x509.ParseCertificate(pair.Certificate[len(pair.Certificate)-1])
	if err != nil || !isOurs || pair.Leaf == nil || pair.Leaf.CheckSignatureFrom(authority) != nil {
		return nil, errDamaged
	}
	return &credentials{key, pair.Leaf, authority}, nil
}

func load(path string) (*credentials, error) {
	data, err := readSmall(path)
	var c *credentials
	if err == nil {
		c, err = decode(data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, disk.Cause(err))
	}
	return c, nil
}

func readSmall(path string) ([]byte, error) {
	file, err := disk.OpenRegular(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(io.LimitReader(file, maxFileBytes))
}
