package auth

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
)

func (c *credentials) readCertificates(config Config) error {
	certificate, err := tls.LoadX509KeyPair(config.CertFile, config.KeyFile)
	if err != nil {
		return fmt.Errorf("reading the certificate %s and its key %s: %w", config.CertFile, config.KeyFile, err)
	}
	c.certificate = &certificate
	if config.ClientCAFile != "" {
		c.clientCAs = x509.NewCertPool()
		if err := addCertificates(c.clientCAs, config.ClientCAFile); err != nil {
			return err
		}
		if c.revoked, err = readRevoked(config.ClientCAFile); err != nil {
			return err
		}
	}
	c.peerCAs = x509.NewCertPool()
	if config.PeerCAFile != "" {
		return addCertificates(c.peerCAs, config.PeerCAFile)
	}
	if system, err := x509.SystemCertPool(); err == nil {
		c.peerCAs = system
	}
	return addCertificates(c.peerCAs, config.CertFile, config.ClientCAFile)
}

// addCertificates adds to the pool what each of the files that is named holds.
func addCertificates(pool *x509.CertPool, files ...string) error {
	for _, file := range files {
		if file == "" {
			continue
		}
		text, err := os.ReadFile(file)
		if err != nil {
			return fmt.Errorf("reading a certificate authority: %w", err)
		}
		if !pool.AppendCertsFromPEM(text) {
			return fmt.Errorf("%s holds no certificate in PEM form", file)
		}
	}
	return nil
}

// ServerTLS returns the configuration of a listener, for gRPC or HTTP, or nil
// if TLS is off.
func (c *Control) ServerTLS() *tls.Config {
	if c.config.CertFile == "" {
		return nil
	}
	protocols := []string{"h2", "http/1.1"}
	return &tls.Config{
		MinVersion: tls.VersionTLS12,
		NextProtos: protocols,
		GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
			current := c.current.Load()
			config := &tls.Config{
				MinVersion:   tls.VersionTLS12,
				NextProtos:   protocols,
				Certificates: []tls.Certificate{*current.certificate},
			}
			if current.clientCAs != nil {
				config.ClientCAs, config.ClientAuth = current.clientCAs, tls.RequireAndVerifyClientCert
				config.VerifyConnection = func(state tls.ConnectionState) error { return current.checkRevoked(state.VerifiedChains) }
			}
			return config, nil
		},
	}
}

// PeerTLS returns the configuration with which this replica calls another,
// showing its own certificate, or nil if TLS is off.
func (c *Control) PeerTLS() *tls.Config {
	if c.config.CertFile == "" {
		return nil
	}
	return &tls.Config{
		MinVersion: tls.VersionTLS12,
		RootCAs:    c.current.Load().peerCAs,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			return c.current.Load().certificate, nil
		},
	}
}
