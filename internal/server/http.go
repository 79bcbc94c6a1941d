package server

import (
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"time"

	"google.golang.org/grpc"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/server/grpcapi"
	"github.com/koopstream/koopstream/internal/server/httpapi"
	"github.com/koopstream/koopstream/internal/server/transit"
)

// serveHTTP serves the page, the metrics and health. The page calls the service
// through a pipe, past the same checks as any other client.
func (s *Server) serveHTTP(service *grpcapi.Service, listener net.Listener) error {
	inner := s.newGRPC(service, nil)
	conn, err := grpcapi.ServeInProcess(inner, grpc.WithChainUnaryInterceptor(transit.Intercept))
	if err != nil {
		return err
	}
	s.onStop(func() {
		_ = conn.Close()
		inner.Stop()
	})

	options := httpapi.Options{Hosts: s.config.HTTPHosts, AnyHost: s.control.Guarded(), Bodies: s.transit.Bodies}
	if s.grpcAddr != DefaultListen {
		options.Server = s.grpcAddr
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", s.serveHealth)
	mux.HandleFunc("GET /livez", serveLiveness)
	mux.Handle("GET /metrics", s.control.Handler(httpapi.Guard(options, s.metricsHandler())))
	mux.Handle("/", s.control.Handler(httpapi.Handler(pb.NewKoopstreamServiceClient(conn), options)))
	server := &http.Server{
		Handler:           s.transit.Handler(mux, s.config.Logger),
		ConnContext:       auth.ConnContext,
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelWarn),
	}
	if config := s.control.ServerTLS(); config != nil {
		listener = tls.NewListener(listener, config)
	}
	go s.serve("HTTP", func() error { return server.Serve(listener) })
	s.onStop(func() { _ = server.Close() })
	return nil
}
