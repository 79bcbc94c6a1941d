// Package server wires koopstreamd together: the store, the sessions, the gRPC
// service, and HTTP for the page, the metrics and health.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"

	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/server/grpcapi"
	"github.com/koopstream/koopstream/internal/server/metrics"
	"github.com/koopstream/koopstream/internal/server/transit"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/stream"
)

const (
	// farewell is how long a stopping server lets its calls deliver their errors.
	farewell = 500 * time.Millisecond
	// stopTime is how long Stop waits for a store that hangs.
	stopTime = 20 * time.Second
)

// A Server is a running koopstreamd.
type Server struct {
	config    Config
	control   *auth.Control
	metrics   *metrics.Metrics
	store     store.Store // nil where sessions live in memory alone
	sessions  *stream.Manager
	forwarder *grpcapi.Forwarder
	transit   *transit.Pools
	usage     func() (used, limit int64) // of the store
	counting  singleflight.Group

	health      *health.Server
	late        atomic.Pointer[error] // why commits are overdue
	saidUnready bool

	grpcAddr, httpAddr string
	failed             chan error
	stopping           chan struct{}
	undo               []func() // run last to first
	stop               func() error
}

// Start opens the store, binds the addresses and serves until Stop.
func Start(config Config) (*Server, error) { return StartContext(context.Background(), config) }

// StartContext is Start, which gives up waiting for the store when ctx ends.
func StartContext(ctx context.Context, config Config) (*Server, error) {
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	s := &Server{config: config, metrics: metrics.New(), health: health.NewServer(), failed: make(chan error, 2), stopping: make(chan struct{})}
	s.stop = sync.OnceValue(s.shutDownInTime)
	if err := s.start(ctx); err != nil {
		_ = s.Stop()
		return nil, err
	}
	return s, nil
}

func (s *Server) start(ctx context.Context) (err error) {
	config := s.config
	config.Access.Logger = config.Logger
	if s.control, err = auth.New(config.Access); err != nil {
		return refusal.New(ErrConfig, "%v", err)
	}
	grpcListener, err := s.listen(config.Listen, "--listen")
	if err != nil {
		return err
	}
	s.grpcAddr = grpcListener.Addr().String()
	var httpListener net.Listener
	if config.HTTP != "" {
		if httpListener, err = s.listen(config.HTTP, "--http"); err != nil {
			return err
		}
		s.httpAddr = httpListener.Addr().String()
	}
	if s.store, err = config.openStore(ctx, grpcListener.Addr()); err != nil {
		return err
	}
	s.usage = config.folderUsage
	if shared, ok := s.store.(interface{ Usage() (used, limit int64) }); ok {
		s.usage = shared.Usage
	}
	if s.store != nil {
		s.store = s.metrics.Store(s.store)
	}
	if config.NATS.URL != "" {
		s.forwarder = grpcapi.NewForwarder(s.store, s.peerCredentials)
	}
	s.sessions = stream.NewManager(stream.Config{
		Store:          s.store,
		MaxMemory:      config.MaxMemory,
		MaxSessions:    config.MaxSessions,
		MaxWatchers:    config.MaxWatchers,
		Solvers:        config.Solvers,
		SolveUnwatched: true,
		CommitInterval: config.CommitInterval,
		IdleAfter:      config.IdleAfter,
		Retention:      config.Retention,
		Logger:         config.Logger,
		Observer:       s.metrics,
	})
	_, maxMemory := s.sessions.Memory()
	s.transit = transit.New(maxMemory, config.Patience)
	service := grpcapi.NewService(s.sessions, config.Logger)
	s.serveGRPC(service, grpcListener)
	if httpListener != nil {
		return s.serveHTTP(service, httpListener)
	}
	return nil
}

func (s *Server) listen(address, flag string) (net.Listener, error) {
	listener, err := s.control.Listen(address, s.config.Logger)
	if errors.Is(err, auth.ErrAddress) {
		return nil, refusal.New(ErrConfig, "%v", err)
	}
	if bind := (*net.OpError)(nil); errors.As(err, &bind) {
		return nil, fmt.Errorf("%w; if another server has the address, stop it or choose another with %s", err, flag)
	}
	if err != nil {
		return nil, err
	}
	s.onStop(func() { _ = listener.Close() })
	return listener, nil
}

func (s *Server) peerCredentials() credentials.TransportCredentials {
	if config := s.control.PeerTLS(); config != nil {
		return credentials.NewTLS(config)
	}
	return insecure.NewCredentials()
}

func (s *Server) newGRPC(service *grpcapi.Service, health healthpb.HealthServer, extra ...grpc.ServerOption) *grpc.Server {
	var reflect func(grpcapi.Registrar)
	if health != nil {
		reflect = func(r grpcapi.Registrar) { reflection.Register(r) }
	}
	return grpcapi.NewServer(service,
		grpcapi.Options{
			Authenticate: s.control.Authenticate, Caller: s.control.Caller, Logger: s.config.Logger,
			Transit: s.transit, Forwarder: s.forwarder, Health: health, Reflect: reflect,
		},
		append(extra,
			grpc.ChainUnaryInterceptor(s.metrics.Calls.UnaryServerInterceptor()),
			grpc.ChainStreamInterceptor(s.metrics.Calls.StreamServerInterceptor()))...)
}

func (s *Server) serveGRPC(service *grpcapi.Service, listener net.Listener) {
	// A connection that never finishes its handshake would also hold up Stop.
	server := s.newGRPC(service, s.health, grpc.ConnectionTimeout(5*time.Second), grpc.Creds(s.control.Transport()))
	s.health.SetServingStatus(liveness, healthpb.HealthCheckResponse_SERVING)
	s.publishHealth()
	go s.followHealth()
	go s.serve("gRPC", func() error { return server.Serve(listener) })
	s.onStop(func() {
		done := make(chan struct{})
		go func() { server.GracefulStop(); close(done) }()
		select {
		case <-done:
		case <-time.After(farewell):
			go server.Stop()
			select {
			case <-done:
			case <-time.After(farewell):
			}
		}
	})
}

func (s *Server) serve(what string, serve func() error) {
	err := serve()
	select {
	case <-s.stopping:
	default:
		s.failed <- fmt.Errorf("serving %s: %w", what, err)
	}
}

func (s *Server) onStop(undo func()) { s.undo = append(s.undo, undo) }

// GRPCAddr returns the address that is bound for gRPC.
func (s *Server) GRPCAddr() string { return s.grpcAddr }

// HTTPAddr returns the address that is bound for HTTP, or "" if there is none.
func (s *Server) HTTPAddr() string { return s.httpAddr }

// Failed receives if the server can no longer accept connections.
func (s *Server) Failed() <-chan error { return s.failed }

// Reload reads the tokens and certificates again.
func (s *Server) Reload() error { return s.control.Reload() }

// Stop commits every sample received, hands sessions over to other replicas, and
// ends open calls with UNAVAILABLE. It takes seconds at most, and may be repeated.
func (s *Server) Stop() error { return s.stop() }

func (s *Server) shutDownInTime() error {
	done := make(chan error, 1)
	go func() { done <- s.shutDown() }()
	select {
	case err := <-done:
		return err
	case <-time.After(stopTime):
		return errors.New("the store did not close in time, so writers may have to resend")
	}
}

func (s *Server) shutDown() (err error) {
	close(s.stopping)
	s.health.Shutdown()
	if s.sessions != nil {
		err = s.sessions.Close()
	}
	s.forwarder.Close()
	if s.store != nil {
		err = errors.Join(err, s.store.Close())
	}
	for _, undo := range slices.Backward(s.undo) {
		undo()
	}
	return err
}
