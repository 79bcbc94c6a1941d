package auth

import (
	"cmp"
	"context"
	"path"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

const (
	authorization = "authorization"
	// httpPeer carries the address of an HTTP caller to the calls made for it.
	httpPeer = "koopstream-http-peer"
)

// Authenticate returns a context with the grant of a gRPC call. Health checks
// pass without a token, since load balancers send none, and get no grant.
func (c *Control) Authenticate(ctx context.Context) (context.Context, error) {
	if method, _ := grpc.Method(ctx); strings.HasPrefix(method, "/grpc.health.v1.Health/") {
		return ctx, nil
	}
	grant, err := c.authenticate(bearer(incoming(ctx, authorization)))
	if err = cmp.Or(c.recheck(linkOf(ctx)), err); err != nil {
		method, _ := grpc.Method(ctx)
		c.logRefusal(err, append(c.Caller(ctx), "grpc.method", path.Base(method), "grpc.code", codes.Unauthenticated.String())...)
		return nil, status.Error(codes.Unauthenticated, err.Error())
	}
	return NewContext(ctx, grant), nil
}

// Forward returns a context whose outgoing calls carry the token of the
// incoming one, so that the replica that owns a session checks it too.
func Forward(ctx context.Context) context.Context {
	for _, key := range []string{authorization, httpPeer} {
		if value := incoming(ctx, key); value != "" {
			ctx = metadata.AppendToOutgoingContext(ctx, key, value)
		}
	}
	return ctx
}

func incoming(ctx context.Context, key string) string {
	if values := metadata.ValueFromIncomingContext(ctx, key); len(values) > 0 {
		return values[0]
	}
	return ""
}
