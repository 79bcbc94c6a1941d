package auth

import (
	"errors"
	"fmt"
	"log/slog"
	"net"

	"github.com/koopstream/koopstream/internal/refusal"
)

// ErrAddress marks an address that is malformed, or that may not be listened on.
var ErrAddress = errors.New("the address is refused")

// Listen listens on a TCP address. One beyond loopback is refused, before it is
// bound, unless callers are authenticated or the configuration waives that.
// The listener is plain: TLS is for the server on it to add.
func (c *Control) Listen(address string, logger *slog.Logger) (net.Listener, error) {
	resolved, warning, err := c.vet(address)
	if err != nil {
		return nil, err
	}
	if warning != "" {
		logger.Warn(warning, "address", address)
	}
	listener, err := net.ListenTCP("tcp", resolved)
	if err != nil {
		return nil, err
	}
	return listener, nil
}

// vet resolves the address, once, so that what is judged is what is bound.
func (c *Control) vet(address string) (resolved *net.TCPAddr, warning string, err error) {
	resolved, err = net.ResolveTCPAddr("tcp", address)
	switch {
	case errors.As(err, new(*net.DNSError)):
		return nil, "", fmt.Errorf("cannot listen on %q; give HOST:PORT: %w", address, err)
	case err != nil:
		return nil, "", refusal.New(ErrAddress, "cannot listen on %q; give HOST:PORT: %v", address, err)
	case resolved.IP.IsLoopback():
	case !c.Guarded() && !c.config.AllowUnauthenticated:
		return nil, "", refusal.New(ErrAddress, "listening on %s would let anyone on the network read and delete sessions: "+
			"add --tokens-file or --tls-client-ca, or --allow-unauthenticated if the network is trusted", address)
	case !c.Guarded():
		warning = "anyone who can reach this address can read and delete sessions"
	case c.config.CertFile == "":
		warning = "tokens cross the network in the clear unless a proxy adds TLS; see --tls-cert"
	}
	return resolved, warning, nil
}
