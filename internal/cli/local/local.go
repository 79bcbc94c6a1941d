// Package local runs a server inside the calling process, with no store and no
// socket, so that a file is analysed by the same session code as a live feed.
package local

import (
	"context"
	"log/slog"

	"google.golang.org/grpc"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/server/grpcapi"
	"github.com/koopstream/koopstream/internal/stream"
)

// A Server is a running in-process server.
type Server struct {
	sessions *stream.Manager
	conn     grpc.ClientConnInterface
}

// A Use is what a server will be asked for.
type Use int

// The uses. Samples for SpectraOnly, without densities and tracks, go in nearly twice as fast.
const (
	AnyQuestion Use = iota
	SpectraOnly
)

// Start starts a server. It solves only for a stream, a watcher or a caller.
func Start(use Use) *Server {
	// Only a panic is logged, with the stack that its report needs.
	logger := slog.New(panicsOnly{slog.Default().Handler()})
	sessions := stream.NewManager(stream.Config{Logger: logger, OmitDensity: use == SpectraOnly})
	return &Server{sessions, grpcapi.NewService(sessions, logger).Direct()}
}

// Conn returns the connection to the server.
func (s *Server) Conn() grpc.ClientConnInterface { return s.conn }

// MaxHistory returns the most samples that a session of this server can retain.
func MaxHistory(channels int) uint32 { return uint32(analysis.MaxValues / max(channels, 1)) }

// Stop ends every call and forgets every session.
func (s *Server) Stop() {
	_ = s.sessions.Close() // with no store there is no commit to fail
}

// panicsOnly drops the record of each failed solve, whose error the caller shows.
type panicsOnly struct{ slog.Handler }

func (h panicsOnly) Handle(ctx context.Context, record slog.Record) error {
	if record.Message != "panic" {
		return nil
	}
	return h.Handler.Handle(ctx, record)
}
