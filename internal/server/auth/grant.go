// Package auth decides who may call the server, over gRPC and HTTP alike:
// TLS, client certificates, bearer tokens, and the rule that an unguarded
// server listens on loopback only.
//
// A Control authenticates each call and puts the caller's Grant in its context.
// Handlers then ask Check about the session that the call names.
package auth

import (
	"context"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// A Level is what a caller may do to a session. Each includes those before it.
type Level int

// The levels. The zero Level allows nothing.
const (
	Read  Level = iota + 1 // get, list, watch, query and export
	Write                  // create, stream, finish, import and delete
)

// A Grant is what one caller may do. The zero Grant allows nothing.
type Grant struct {
	Level  Level
	Prefix string // only sessions whose names start with this
}

// Allows reports whether the grant covers the session at the level.
func (g Grant) Allows(session string, level Level) bool {
	return g.Level >= max(level, Read) && strings.HasPrefix(session, g.Prefix)
}

// Narrow returns the prefix of the names that both start with prefix and may
// be read, or false if there can be none.
func (g Grant) Narrow(prefix string) (string, bool) {
	if strings.HasPrefix(g.Prefix, prefix) {
		prefix = g.Prefix
	}
	return prefix, g.Allows(prefix, Read)
}

type grantKey struct{}

// NewContext returns a context that carries the grant.
func NewContext(ctx context.Context, grant Grant) context.Context {
	return context.WithValue(ctx, grantKey{}, grant)
}

// FromContext returns the caller's grant. A call that has not passed through a
// Control has the zero Grant, so that a mistake in wiring lets nobody in.
func FromContext(ctx context.Context) Grant {
	grant, _ := ctx.Value(grantKey{}).(Grant)
	return grant
}

// Check returns a PERMISSION_DENIED status unless the caller may use the
// session at the level. Call it before looking the session up, so that the
// answer does not tell whether the session exists.
func Check(ctx context.Context, session string, level Level) error {
	grant := FromContext(ctx)
	switch {
	case grant.Allows(session, level):
		return nil
	case grant.Level < Read:
		return status.Error(codes.PermissionDenied, "the call was not authenticated")
	case !grant.Allows(session, Read):
		return status.Errorf(codes.PermissionDenied,
			"this token is confined to sessions whose names start with %q", grant.Prefix)
	default:
		return status.Error(codes.PermissionDenied, "this token is read-only; the call needs a read-write one")
	}
}
