// Package grpcapi serves the gRPC API from a stream.Manager: handlers,
// interceptors, translation to and from protobuf, and the forwarding of a call
// to the replica that owns its session.
package grpcapi

import (
	"context"
	"log/slog"
	"runtime/debug"
	"slices"

	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/auth"
	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/logging"
	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/recovery"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/stream"
	"github.com/koopstream/koopstream/wire"
)

// maxCallsPerConnection bounds the calls that one connection has open; more
// wait in the client.
const maxCallsPerConnection = 16384

// Options are what every call passes through.
type Options struct {
	// Authenticate puts the caller's access.Grant in the context.
	Authenticate auth.AuthFunc
	// Logger is told of each call as it ends, and of panics.
	Logger *slog.Logger
	// Forwarder reaches other replicas. It is nil where there are none.
	Forwarder *Forwarder
}

// NewServer returns a gRPC server with the service registered. Interceptors
// chained in extra run before all others.
func NewServer(service *Service, options Options, extra ...grpc.ServerOption) *grpc.Server {
	logger := options.Logger
	log := logging.LoggerFunc(func(ctx context.Context, level logging.Level, message string, fields ...any) {
		logger.Log(ctx, slog.Level(level), message, fields...)
	})
	logged := []logging.Option{logging.WithLogOnEvents(logging.FinishCall), logging.WithLevels(levelOf)}
	recovered := recovery.WithRecoveryHandler(func(cause any) error { return panicked(logger, cause) })

	server := grpc.NewServer(slices.Concat(wire.ServerOptions(), extra, []grpc.ServerOption{
		grpc.ForceServerCodecV2(guardedCodec{}),
		grpc.MaxConcurrentStreams(maxCallsPerConnection),
		grpc.ChainUnaryInterceptor(
			logging.UnaryServerInterceptor(log, logged...),
			recovery.UnaryServerInterceptor(recovered),
			auth.UnaryServerInterceptor(options.Authenticate),
			func(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
				response, err := options.Forwarder.unary(ctx, request, info, handler)
				return response, statusOf(err)
			},
		),
		grpc.ChainStreamInterceptor(
			logging.StreamServerInterceptor(log, logged...),
			recovery.StreamServerInterceptor(recovered),
			auth.StreamServerInterceptor(options.Authenticate),
			func(service any, call grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
				return statusOf(options.Forwarder.stream(service, call, info, handler))
			},
		),
	})...)
	pb.RegisterKoopstreamServiceServer(server, service)
	return server
}

// levelOf keeps the calls that went well, or that only the caller can mend, out
// of the usual log.
func levelOf(code codes.Code) logging.Level {
	switch code {
	case codes.Internal, codes.Unknown, codes.DataLoss:
		return logging.LevelError
	case codes.ResourceExhausted, codes.Unauthenticated, codes.PermissionDenied:
		return logging.LevelWarn
	default:
		return logging.LevelDebug
	}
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
