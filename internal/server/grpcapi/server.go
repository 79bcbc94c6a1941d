// Package grpcapi serves the gRPC API from a stream.Manager: handlers,
// interceptors, translation to and from protobuf, and the forwarding of a call
// to the replica that owns its session.
package grpcapi

import (
	"context"
	"log/slog"
	"runtime/debug"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/transit"
	"github.com/koopstream/koopstream/internal/stream"
	"github.com/koopstream/koopstream/wire"
)

// Options are what every call passes through.
type Options struct {
	// Authenticate puts the caller's auth.Grant in the context.
	Authenticate func(context.Context) (context.Context, error)
	// Caller returns who makes a call, for the log. It may be nil.
	Caller func(context.Context) []any
	// Logger is told of each call as it ends, and of panics.
	Logger *slog.Logger
	// Transit bounds the messages under way. If nil, the least allowance does.
	Transit *transit.Pools
	// Forwarder reaches other replicas. It is nil where there are none.
	Forwarder *Forwarder
	// Health, if not nil, is served too.
	Health healthpb.HealthServer
	// Reflect, if not nil, registers reflection. That package is slow to start, so the
	// command line, which links this one, does without it.
	Reflect func(Registrar)
}

// A Registrar takes services, and lists them.
type Registrar interface {
	grpc.ServiceRegistrar
	GetServiceInfo() map[string]grpc.ServiceInfo
}

// NewServer returns a gRPC server with the service registered. Interceptors
// chained in extra run first of all, and see no unary request.
func NewServer(service pb.KoopstreamServiceServer, options Options, extra ...grpc.ServerOption) *grpc.Server {
	if options.Transit == nil {
		options.Transit = transit.New(0, 0)
	}
	server := grpc.NewServer(slices.Concat(wire.ServerOptions(), extra, []grpc.ServerOption{
		grpc.ForceServerCodecV2(guardedCodec{}),
		grpc.MaxConcurrentStreams(maxCallsPerConnection),
		grpc.MaxHeaderListSize(maxHeaderBytes),
	})...)
	gated := gate{server, &options}
	pb.RegisterKoopstreamServiceServer(gated, service)
	if options.Health != nil {
		healthpb.RegisterHealthServer(gated, options.Health)
	}
	if options.Reflect != nil {
		options.Reflect(gated)
	}
	return server
}

// panicked logs a panic with its stack, and returns an error without it.
func panicked(logger *slog.Logger, cause any) error {
	logger.Error("panic", "cause", cause, "stack", string(debug.Stack()))
	return status.Error(codes.Internal, "the call failed through a fault in koopstream; please report it, with the server's log")
}

// Service is the KoopstreamService.
type Service struct {
	pb.UnimplementedKoopstreamServiceServer
	sessions *stream.Manager
	logger   *slog.Logger
	queries  chan struct{} // bounds the answers that are being computed
}

// NewService returns the service of a manager's sessions.
func NewService(sessions *stream.Manager, logger *slog.Logger) *Service {
	return &Service{sessions: sessions, logger: logger, queries: make(chan struct{}, concurrentQueries)}
}
