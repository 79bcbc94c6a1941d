package server

import (
	"cmp"
	"context"
	"io/fs"
	"math"
	"net/http"
	"os"
	"time"

	"github.com/koopstream/koopstream/internal/server/grpcapi"
	"github.com/koopstream/koopstream/internal/server/metrics"
)

// countTime is how long a scrape waits for the store to count its sessions.
const countTime = time.Second

func (s *Server) metricsHandler() http.Handler {
	s.metrics.Gauge("ready", "1 while samples are becoming durable, as /healthz says.", func() float64 {
		if s.unready() != nil {
			return 0
		}
		return 1
	})
	s.metrics.Gauge("memory_reserved_bytes", "Memory reserved for sessions and solves.", func() float64 {
		reserved, _ := s.sessions.Memory()
		return float64(reserved)
	})
	s.metrics.Gauge("memory_limit_bytes", "The limit on reserved memory.", func() float64 {
		_, limit := s.sessions.Memory()
		return float64(limit)
	})
	s.metrics.Gauge("transit_bytes", "Memory held by requests and responses under way.", func() float64 { return float64(s.transit.Held()) })
	s.metrics.Gauge("watchers", "Open WatchSpectrum calls.", func() float64 { return float64(s.sessions.Watchers()) })
	if s.store != nil {
		s.storeGauges()
	}
	return s.metrics.Handler(func() []metrics.Session {
		var sessions []metrics.Session
		for _, report := range s.sessions.Reports() {
			session := metrics.Session{Name: report.Name, Received: report.Received, Durable: report.Durable, Unsaved: report.Unsaved, Writing: report.Writing}
			if report.Received > 0 {
				session.LastSample = report.Updated
			}
			if report.Newest.Spectrum != nil {
				session.Spectrum = grpcapi.SpectrumProto(report.Name, report.Newest)
			}
			sessions = append(sessions, session)
		}
		return sessions
	}, cmp.Or(s.config.MetricsSessions, metrics.DefaultSessions))
}

func (s *Server) storeGauges() {
	s.metrics.Gauge("stored_sessions", "Sessions in the store, of all replicas; NaN while it does not answer.", func() float64 {
		ctx, cancel := context.WithTimeout(context.Background(), countTime)
		defer cancel()
		// A store that hangs may not heed ctx, and must not take the metrics with it.
		counted := s.counting.DoChan("", func() (any, error) { return s.store.Count(ctx) })
		select {
		case result := <-counted:
			if count, ok := result.Val.(int); ok && result.Err == nil {
				return float64(count)
			}
		case <-ctx.Done():
		}
		return math.NaN()
	})
	s.metrics.Gauge("store_bytes", "Size of the data folder, or of one copy of the NATS stream.", func() float64 {
		used, _ := s.usage()
		return float64(used)
	})
	s.metrics.Gauge("store_limit_bytes", "--max-disk, or the NATS stream's max_bytes; 0 for none.", func() float64 {
		_, limit := s.usage()
		return float64(limit)
	})
}

// folderUsage returns the size of the files in the data folder, and its limit.
func (c Config) folderUsage() (used, limit int64) {
	_ = fs.WalkDir(os.DirFS(c.DataDir), ".", func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil { // or the file has just gone
				used += info.Size()
			}
		}
		return nil
	})
	return used, c.MaxDisk
}
