package grpcapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/wire"
)

// A gate registers services so that every call is authenticated before a byte of
// its request is read, has its messages measured, and is logged as it ends.
// Interceptors cannot do that, as gRPC decodes a unary request before they run.
type gate struct {
	*grpc.Server
	options *Options
}

// liveMethods last for as long as their callers like.
var liveMethods = []string{"Stream", "WatchSpectrum", "Watch", "ServerReflectionInfo"}

// auditedMethods are logged even when they succeed.
var auditedMethods = []string{"CreateSession", "FinishSession", "DeleteSession", "ExportSession", "ImportSession"}

// RegisterService implements grpc.ServiceRegistrar.
func (g gate) RegisterService(service *grpc.ServiceDesc, implementation any) {
	gated := *service
	gated.Methods = each(service.Methods, func(method grpc.MethodDesc) grpc.MethodDesc {
		method.Handler = g.unary("/"+service.ServiceName+"/"+method.MethodName, method.Handler)
		return method
	})
	gated.Streams = each(service.Streams, func(method grpc.StreamDesc) grpc.StreamDesc {
		method.Handler = g.stream(&grpc.StreamServerInfo{
			FullMethod: "/" + service.ServiceName + "/" + method.StreamName, IsClientStream: method.ClientStreams, IsServerStream: method.ServerStreams,
		}, method.Handler)
		return method
	})
	g.Server.RegisterService(&gated, implementation)
}

func (g gate) unary(method string, handler grpc.MethodHandler) grpc.MethodHandler {
	return func(service any, ctx context.Context, _ func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
		serve := func(ctx context.Context, _ any) (response any, err error) {
			err = g.serve(ctx, method, func(ctx context.Context, c *call) error {
				response, err = handler(service, ctx, c.receive, g.options.Forwarder.unary)
				if err != nil {
					return err
				}
				reserved := c.response
				c.response = nil // it outlasts the call
				response, err = c.encode(response, reserved)
				return err
			})
			return response, err
		}
		if intercept == nil {
			return serve(ctx, nil)
		}
		return intercept(ctx, nil, &grpc.UnaryServerInfo{Server: service, FullMethod: method}, serve)
	}
}

func (g gate) stream(info *grpc.StreamServerInfo, handler grpc.StreamHandler) grpc.StreamHandler {
	return func(service any, stream grpc.ServerStream) error {
		return g.serve(stream.Context(), info.FullMethod, func(ctx context.Context, c *call) error {
			return g.options.Forwarder.stream(service, streamingCall{stream, c, ctx}, info, handler)
		})
	}
}

// serve runs one call, and returns its status.
func (g gate) serve(ctx context.Context, method string, handle func(context.Context, *call) error) (err error) {
	c := &call{ctx: ctx, options: g.options, method: path.Base(method), mostBytes: maxOtherRequestBytes}
	c.live = slices.Contains(liveMethods, c.method)
	if strings.HasPrefix(method, "/"+pb.KoopstreamService_ServiceDesc.ServiceName+"/") {
		c.mostBytes = wire.MaxMessageBytes
	}
	start := time.Now()
	defer func() {
		if cause := recover(); cause != nil {
			err = panicked(g.options.Logger, cause)
		}
		c.end()
		c.log(time.Since(start), err)
	}()
	var ok bool
	if c.stream, ok = grpc.ServerTransportStreamFromContext(ctx).(wireStream); !ok {
		return status.Error(codes.Internal, "this koopstreamd was built with a version of gRPC that it does not know")
	}
	if ctx, err = g.options.Authenticate(ctx); err != nil {
		return err
	}
	if err = handle(context.WithValue(ctx, callKey{}, c), c); errors.Is(err, io.EOF) {
		return invalid("the call brought no request")
	}
	return statusOf(err)
}

// log keeps the calls that went well, or that only the caller can mend, out of the
// usual log, unless they are audited. Failed logins are for Authenticate to log.
func (c *call) log(took time.Duration, err error) {
	code, level := status.Code(err), slog.LevelDebug
	switch {
	case code == codes.Internal, code == codes.Unknown, code == codes.DataLoss:
		level = slog.LevelError
	case code == codes.ResourceExhausted, code == codes.PermissionDenied:
		level = slog.LevelWarn
	case code == codes.OK && !c.unchanged && slices.Contains(auditedMethods, c.method):
		level = slog.LevelInfo
	}
	if !c.options.Logger.Enabled(c.ctx, level) {
		return
	}
	attributes := append(c.attributes(), "grpc.code", code.String(), "grpc.time_ms", took.Milliseconds())
	if err != nil {
		attributes = append(attributes, "grpc.error", fmt.Sprintf("%.1000s", status.Convert(err).Message()))
	}
	c.options.Logger.Log(c.ctx, level, "finished call", attributes...)
}

func (c *call) attributes() []any {
	attributes := []any{"grpc.method", c.method}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session != "" {
		attributes = append(attributes, "session", fmt.Sprintf("%.200s", c.session))
	}
	if c.options.Caller != nil {
		attributes = append(attributes, c.options.Caller(c.ctx)...)
	}
	return attributes
}
