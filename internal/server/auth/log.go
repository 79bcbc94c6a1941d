package auth

import (
	"cmp"
	"context"

	"google.golang.org/grpc/peer"
)

// Anyone can be refused, so the lines about it are bounded.
const (
	refusalsPerSecond = 10
	refusalBurst      = 200
)

// Caller returns who makes a gRPC call, as a log's attributes: the address, the
// client certificate's subject, and the line on which the token was given.
func (c *Control) Caller(ctx context.Context) []any {
	var address string
	if p, ok := peer.FromContext(ctx); ok {
		address = p.Addr.String()
	}
	if Conn(ctx) == nil { // only a call from within the process is believed
		address = cmp.Or(incoming(ctx, httpPeer), address)
	}
	return c.identify(address, linkOf(ctx), bearer(incoming(ctx, authorization)))
}

func (c *Control) identify(address string, l *link, secret string) []any {
	attributes := []any{"peer.address", address}
	if shown := l.shown.Load(); shown != nil && len(*shown) > 0 {
		attributes = append(attributes, "certificate", (*shown)[0].Subject.String())
	}
	if found, ok := c.current.Load().tokens.find(secret); ok {
		attributes = append(attributes, "token", found.name)
	}
	return attributes
}

func (c *Control) logRefusal(err error, attributes ...any) {
	if !c.refusals.Allow() {
		c.unlogged.Add(1)
		return
	}
	if unlogged := c.unlogged.Swap(0); unlogged > 0 {
		attributes = append(attributes, "others_not_logged", unlogged)
	}
	c.config.Logger.Warn("authentication failed", append(attributes, "error", err)...)
}
