package server

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/store"
)

const healthPoll = 250 * time.Millisecond

func (s *Server) storeStatus() store.Status {
	if s.store == nil {
		return store.Status{}
	}
	return s.store.Status()
}

// publishHealth tells the gRPC health service whether samples become durable.
func (s *Server) publishHealth() {
	serving := healthpb.HealthCheckResponse_SERVING
	if s.storeStatus().Err != nil {
		serving = healthpb.HealthCheckResponse_NOT_SERVING
	}
	s.health.SetServingStatus("", serving)
	s.health.SetServingStatus(pb.KoopstreamService_ServiceDesc.ServiceName, serving)
}

func (s *Server) followHealth() {
	for {
		select {
		case <-s.stopping:
			return
		case <-time.After(healthPoll):
			s.publishHealth()
		}
	}
}

// serveHealth answers /healthz. It needs no token, so it names no session, path
// or address: those are in the log.
func (s *Server) serveHealth(w http.ResponseWriter, _ *http.Request) {
	status := s.storeStatus()
	code, state := http.StatusServiceUnavailable, "failing: samples are not becoming durable, as "
	select {
	case <-s.stopping:
		state = "stopping"
	default:
		switch {
		case status.Err == nil:
			code, state = http.StatusOK, "ok"
		case errors.Is(status.Err, store.ErrFull):
			state += store.ErrFull.Error()
		case errors.Is(status.Err, store.ErrUnavailable):
			state += store.ErrUnavailable.Error()
		default:
			state += "the store cannot be written"
		}
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(code)
	fmt.Fprintln(w, state)
	if status.Damaged > 0 {
		fmt.Fprintf(w, "damaged sessions set aside: %d\n", status.Damaged)
	}
}
