package server

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"time"

	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/stream"
)

const (
	healthPoll = 250 * time.Millisecond
	// overdue is how long after its commit was due a sample may still not be
	// durable. It outlasts an election in NATS.
	overdue = 10 * time.Second
	// liveness is the gRPC health service's name for what /livez says.
	liveness = "liveness"
)

var errOverdue = errors.New("commits are overdue")

func (s *Server) storeStatus() store.Status {
	if s.store == nil {
		return store.Status{}
	}
	return s.store.Status()
}

// unready returns why samples are not becoming durable, or nil. It goes by the
// samples too, since a store that hangs reports no failure.
func (s *Server) unready() error {
	if err := s.storeStatus().Err; err != nil {
		return err
	}
	if late := s.late.Load(); late != nil {
		return *late
	}
	return nil
}

// publishHealth tells the gRPC health service, and the log if it is news, whether
// the server is ready.
func (s *Server) publishHealth() {
	name, waited := s.sessions.LongestUnsaved()
	var late *error
	if waited > overdue+cmp.Or(s.config.CommitInterval, stream.DefaultCommitInterval) {
		late = new(fmt.Errorf("%w: session %q has waited %v", errOverdue, name, waited.Round(time.Second)))
	}
	s.late.Store(late)

	err, serving := s.unready(), healthpb.HealthCheckResponse_SERVING
	if err != nil {
		serving = healthpb.HealthCheckResponse_NOT_SERVING
	}
	s.health.SetServingStatus("", serving)
	s.health.SetServingStatus(pb.KoopstreamService_ServiceDesc.ServiceName, serving)
	switch {
	case err != nil && !s.saidUnready:
		s.config.Logger.Error("not ready: samples are not becoming durable", "error", err)
	case err == nil && s.saidUnready:
		s.config.Logger.Info("ready: samples are becoming durable")
	}
	s.saidUnready = err != nil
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
	code, state := http.StatusServiceUnavailable, "failing: samples are not becoming durable, as "
	select {
	case <-s.stopping:
		state = "stopping"
	default:
		switch err := s.unready(); {
		case err == nil:
			code, state = http.StatusOK, "ok"
		case errors.Is(err, store.ErrFull):
			state += store.ErrFull.Error()
		case errors.Is(err, store.ErrUnavailable):
			state += store.ErrUnavailable.Error()
		case errors.Is(err, errOverdue):
			state += errOverdue.Error()
		default:
			state += "the store cannot be written"
		}
	}
	answerProbe(w, code, state)
	if damaged := s.storeStatus().Damaged; damaged > 0 {
		fmt.Fprintf(w, "damaged sessions set aside: %d\n", damaged)
	}
}

// serveLiveness answers /livez. It leaves the store out, since a restart would
// not mend that, and would drop the samples that await a commit.
func serveLiveness(w http.ResponseWriter, _ *http.Request) { answerProbe(w, http.StatusOK, "alive") }

func answerProbe(w http.ResponseWriter, code int, state string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(code)
	fmt.Fprintln(w, state)
}
