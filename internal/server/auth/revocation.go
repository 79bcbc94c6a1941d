package auth

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"time"
)

// A serial identifies a certificate.
type serial struct{ issuer, number string }

// readRevoked returns the certificates that the revocation lists in a PEM file
// name. The lists are trusted as the authorities beside them are.
func readRevoked(file string) (map[serial]bool, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("reading a certificate authority: %w", err)
	}
	revoked := map[serial]bool{}
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "X509 CRL" {
			continue
		}
		list, err := x509.ParseRevocationList(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("a revocation list in %s is not one of version 2: %w", file, err)
		}
		for _, entry := range list.RevokedCertificateEntries {
			revoked[serial{string(list.RawIssuer), entry.SerialNumber.String()}] = true
		}
	}
	return revoked, nil
}

func (c *credentials) checkRevoked(chains [][]*x509.Certificate) error {
	for _, chain := range chains {
		for _, certificate := range chain {
			if c.revoked[serial{string(certificate.RawIssuer), certificate.SerialNumber.String()}] {
				return errors.New("the client certificate has been revoked")
			}
		}
	}
	return nil
}

// A verification holds until the credentials are read again or a certificate expires.
type verification struct {
	under *credentials
	until time.Time
}

// recheck verifies a connection's client certificate under the credentials now
// in force, which may not be those of its handshake.
func (c *Control) recheck(l *link) error {
	current, shown := c.current.Load(), l.shown.Load()
	if current.clientCAs == nil || shown == nil {
		return nil
	}
	if v := l.verified.Load(); v != nil && v.under == current && time.Now().Before(v.until) {
		return nil
	}
	if len(*shown) == 0 {
		return errors.New("this server needs a client certificate")
	}
	leaf := (*shown)[0]
	options := x509.VerifyOptions{Roots: current.clientCAs, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
	for _, certificate := range (*shown)[1:] {
		options.Intermediates.AddCert(certificate)
	}
	chains, err := leaf.Verify(options)
	if err != nil {
		return fmt.Errorf("this server no longer trusts the client certificate: %w", err)
	}
	if err := current.checkRevoked(chains); err != nil {
		return err
	}
	until := leaf.NotAfter
	for _, certificate := range chains[0] {
		if certificate.NotAfter.Before(until) {
			until = certificate.NotAfter
		}
	}
	l.verified.Store(&verification{current, until})
	return nil
}
