package auth

import (
	"context"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"sync/atomic"

	grpccredentials "google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/peer"
)

// A link is what is known of one connection.
type link struct {
	grpccredentials.AuthInfo
	conn     net.Conn
	shown    atomic.Pointer[[]*x509.Certificate] // nil without TLS
	verified atomic.Pointer[verification]
}

type linkKey struct{}

// ConnContext is for an http.Server, so that a client certificate is verified
// once a connection and reload, not once a request.
func ConnContext(ctx context.Context, _ net.Conn) context.Context {
	return context.WithValue(ctx, linkKey{}, new(link))
}

// linkOf returns the link of a gRPC call. That of a call within the process is empty.
func linkOf(ctx context.Context) *link {
	if p, ok := peer.FromContext(ctx); ok {
		switch info := p.AuthInfo.(type) {
		case *link:
			return info
		case grpccredentials.TLSInfo:
			l := new(link)
			l.shown.Store(&info.State.PeerCertificates)
			return l
		}
	}
	return new(link)
}

// Conn returns the connection of a gRPC call, or nil for one within the process.
func Conn(ctx context.Context) net.Conn { return linkOf(ctx).conn }

// Transport returns the credentials of a gRPC server, with or without TLS.
func (c *Control) Transport() grpccredentials.TransportCredentials {
	if config := c.ServerTLS(); config != nil {
		return linker{grpccredentials.NewTLS(config), c}
	}
	return linker{insecure.NewCredentials(), c}
}

// A linker gives each connection its link.
type linker struct {
	grpccredentials.TransportCredentials
	control *Control
}

func (k linker) ServerHandshake(raw net.Conn) (net.Conn, grpccredentials.AuthInfo, error) {
	conn, info, err := k.TransportCredentials.ServerHandshake(raw)
	if err != nil {
		if !errors.Is(err, io.EOF) { // which is a balancer's check of the port
			k.control.logRefusal(err, "peer.address", raw.RemoteAddr().String())
		}
		return nil, nil, err
	}
	l := &link{AuthInfo: info, conn: raw}
	if secured, ok := info.(grpccredentials.TLSInfo); ok {
		l.shown.Store(&secured.State.PeerCertificates)
	}
	return conn, l, nil
}
