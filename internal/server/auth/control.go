package auth

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"

	"golang.org/x/time/rate"
)

// TokensVariable is the environment variable that may hold tokens.
const TokensVariable = "KOOPSTREAM_TOKENS"

// Config says how callers prove who they are. The zero Config lets in anyone
// who can reach the loopback interface.
type Config struct {
	// TokensFile has one token a line: TOKEN read-only|read-write [PREFIX].
	TokensFile string
	// Tokens is the value of TokensVariable: more such lines, which semicolons
	// may also separate.
	Tokens Secret
	// CertFile and KeyFile, in PEM, turn on TLS.
	CertFile, KeyFile string
	// ClientCAFile makes every caller show a certificate that it signed, and
	// that no revocation list in the same file names.
	ClientCAFile string
	// PeerCAFile signed the certificates of other replicas. Without it the
	// system's roots, the client CA and this server's own chain are trusted.
	PeerCAFile string
	// AllowUnauthenticated permits listening beyond loopback with neither
	// tokens nor client certificates.
	AllowUnauthenticated bool
	// Logger is told of callers who are refused. It may be nil.
	Logger *slog.Logger
}

// A Secret is text that prints and logs as a placeholder.
type Secret string

const placeholder = "[secret]"

// Format writes the placeholder, whatever the verb.
func (Secret) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte(placeholder)) }

// MarshalText returns the placeholder.
func (Secret) MarshalText() ([]byte, error) { return []byte(placeholder), nil }

// A Control applies a Config. It is safe for concurrent use.
type Control struct {
	config   Config
	current  atomic.Pointer[credentials]
	refusals *rate.Limiter // of lines in the log
	unlogged atomic.Int64
}

// credentials are what was read from the files of a Config.
type credentials struct {
	tokens             tokens
	certificate        *tls.Certificate
	clientCAs, peerCAs *x509.CertPool
	revoked            map[serial]bool
}

// New reads the files that the configuration names.
func New(config Config) (*Control, error) {
	switch {
	case (config.CertFile == "") != (config.KeyFile == ""):
		return nil, errors.New("TLS needs both --tls-cert and --tls-key")
	case config.CertFile == "" && (config.ClientCAFile != "" || config.PeerCAFile != ""):
		return nil, errors.New("a certificate authority is of use only with TLS: add --tls-cert and --tls-key")
	}
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	c := &Control{config: config, refusals: rate.NewLimiter(refusalsPerSecond, refusalBurst)}
	if err := c.Reload(); err != nil {
		return nil, err
	}
	return c, nil
}

// Reload reads the files again, for the calls and connections that follow.
// After an error the earlier credentials stay in force.
func (c *Control) Reload() error {
	var next credentials
	if file := c.config.TokensFile; file != "" {
		text, err := os.ReadFile(file)
		if err != nil {
			return fmt.Errorf("reading the tokens: %w", err)
		}
		if err := next.tokens.add("file", strings.Split(string(text), "\n")); err != nil {
			return fmt.Errorf("tokens file %s: %w", file, err)
		}
	}
	if text := string(c.config.Tokens); text != "" {
		if err := next.tokens.add("environment", strings.Split(strings.ReplaceAll(text, ";", "\n"), "\n")); err != nil {
			return fmt.Errorf("%s: %w", TokensVariable, err)
		}
	}
	if c.config.CertFile != "" {
		if err := next.readCertificates(c.config); err != nil {
			return err
		}
	}
	c.current.Store(&next)
	return nil
}

// Guarded reports whether callers need a token or a certificate.
func (c *Control) Guarded() bool {
	return len(c.current.Load().tokens) > 0 || c.config.ClientCAFile != ""
}

// authenticate returns the grant of a caller who shows the secret.
func (c *Control) authenticate(secret string) (Grant, error) {
	known := c.current.Load().tokens
	if len(known) == 0 {
		return Grant{Level: Write}, nil
	}
	if secret == "" {
		return Grant{}, errors.New(`this server needs a token: set KOOPSTREAM_TOKEN, or send "authorization: Bearer TOKEN"`)
	}
	found, ok := known.find(secret)
	if !ok {
		return Grant{}, errors.New("this server does not know that token")
	}
	return found.grant, nil
}

// bearer returns the token in an authorization header, or "".
func bearer(header string) string {
	scheme, secret := cutField(header)
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return secret
}
