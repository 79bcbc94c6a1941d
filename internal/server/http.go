package server

import (
	"cmp"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"time"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/grpcapi"
	"github.com/koopstream/koopstream/internal/server/httpapi"
	"github.com/koopstream/koopstream/internal/server/metrics"
)

// serveHTTP serves the page, the metrics and health. The page calls the service
// through a pipe, past the same interceptors as any other client.
func (s *Server) serveHTTP(service *grpcapi.Service, listener net.Listener) error {
	inner := s.newGRPC(service)
	conn, err := grpcapi.ServeInProcess(inner)
	if err != nil {
		return err
	}
	s.onStop(func() {
		_ = conn.Close()
		inner.Stop()
	})

	options := httpapi.Options{Hosts: s.config.HTTPHosts, AnyHost: s.control.Guarded()}
	if s.grpcAddr != DefaultListen {
		options.Server = s.grpcAddr
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", s.serveHealth)
	mux.Handle("GET /metrics", s.control.Handler(httpapi.Guard(options, s.metricsHandler())))
	mux.Handle("/", s.control.Handler(httpapi.Handler(pb.NewKoopstreamServiceClient(conn), options)))
	server := &http.Server{
		Handler:           mux,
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

func (s *Server) metricsHandler() http.Handler {
	s.metrics.Gauge("memory_reserved_bytes", "Memory reserved for sessions and solves.", func() float64 {
		reserved, _ := s.sessions.Memory()
		return float64(reserved)
	})
	s.metrics.Gauge("memory_limit_bytes", "The limit on reserved memory.", func() float64 {
		_, limit := s.sessions.Memory()
		return float64(limit)
	})
	s.metrics.Gauge("watchers", "Open WatchSpectrum calls.", func() float64 { return float64(s.sessions.Watchers()) })
	return s.metrics.Handler(func() []metrics.Session {
		var sessions []metrics.Session
		for _, report := range s.sessions.Reports() {
			session := metrics.Session{Name: report.Name, Received: report.Received, Durable: report.Durable, Unsaved: report.Unsaved}
			if report.Newest.Spectrum != nil {
				session.Spectrum = grpcapi.SpectrumProto(report.Name, report.Newest)
			}
			sessions = append(sessions, session)
		}
		return sessions
	}, cmp.Or(s.config.MetricsSessions, metrics.DefaultSessions))
}
