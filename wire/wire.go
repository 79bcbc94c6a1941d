// Package wire holds the transport settings that koopstream's server and Go
// clients share. Its codec moves a batch's samples as one block of memory, and
// writes the same bytes as any protobuf library, so either end works without it.
package wire

import (
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/experimental"
	"google.golang.org/grpc/keepalive"
)

// MaxMessageBytes is the size of the largest request that a server takes.
const MaxMessageBytes = 16 << 20

// MaxResponseBytes is the size of the largest response that a server sends.
const MaxResponseBytes = 256 << 20

// StreamWindow bounds the bytes that one call can have waiting in the server.
const StreamWindow = 1 << 20

const (
	connWindow   = 16 << 20
	socketBuffer = 256 << 10

	// A peer that has vanished is noticed after pingAfter and pingTimeout.
	pingAfter   = 10 * time.Second
	pingTimeout = 10 * time.Second
)

// A Copier is a connection that is done with a message once it has been sent.
// gRPC's own makes no such promise.
type Copier interface {
	grpc.ClientConnInterface
	CopiesMessages()
}

// DialOptions returns what a client should dial with, beside its credentials.
func DialOptions() []grpc.DialOption {
	return []grpc.DialOption{
		grpc.WithDefaultCallOptions(grpc.ForceCodecV2(Codec{}), grpc.MaxCallRecvMsgSize(MaxResponseBytes)),
		grpc.WithWriteBufferSize(socketBuffer),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingAfter, Timeout: pingTimeout}),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 2 * time.Second},
			MinConnectTimeout: 5 * time.Second,
		}),
	}
}

// ServerOptions returns the server's side of DialOptions.
func ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.ForceServerCodecV2(Codec{}),
		experimental.BufferPool(&buffers),
		grpc.MaxRecvMsgSize(MaxMessageBytes),
		grpc.MaxSendMsgSize(MaxResponseBytes),
		grpc.StaticStreamWindowSize(StreamWindow),
		grpc.StaticConnWindowSize(connWindow),
		grpc.ReadBufferSize(socketBuffer),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingAfter, Timeout: pingTimeout}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Second, PermitWithoutStream: true}),
	}
}
