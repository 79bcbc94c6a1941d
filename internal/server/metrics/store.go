package metrics

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/koopstream/koopstream/internal/store"
)

// A meteredStore measures the commits of the store within it.
type meteredStore struct {
	store.Store
	commits  prometheus.Histogram
	written  *prometheus.CounterVec
	failures prometheus.Counter
}

// Store returns s with its commits measured, and adds gauges of its health.
// Call it once.
func (m *Metrics) Store(s store.Store) store.Store {
	m.Gauge("store_up", "1 if the store takes writes, 0 if they are failing.",
		func() float64 { return indicator(s.Status().Err == nil) })
	m.Gauge("store_damaged_sessions", "Sessions known to be set aside as damaged.",
		func() float64 { return float64(s.Status().Damaged) })
	m.Gauge("store_repairs", "Repairs of the data file whose damaged original is still kept.",
		func() float64 { return float64(s.Status().Repairs) })
	m.Gauge("store_lossy_repairs", "Those repairs that may have lost sessions, or their last writes.",
		func() float64 { return float64(s.Status().LossyRepairs) })
	made := promauto.With(m.registry)
	return &meteredStore{
		Store: s,
		commits: made.NewHistogram(prometheus.HistogramOpts{
			Namespace: namespace, Name: "store_commit_duration_seconds", Help: "Time that a commit took.",
			Buckets: prometheus.ExponentialBuckets(0.001, 2, 14),
		}),
		written: made.NewCounterVec(prometheus.CounterOpts{
			Namespace: namespace, Name: "store_written_bytes_total", Help: "Bytes committed, as checkpoints or to logs.",
		}, []string{"kind"}),
		failures: made.NewCounter(prometheus.CounterOpts{
			Namespace: namespace, Name: "store_write_failures_total", Help: "Writes to a session that failed.",
		}),
	}
}

// Commit commits the writes and counts them.
func (s *meteredStore) Commit(ctx context.Context, writes []store.Write) []error {
	start := time.Now()
	errs := s.Store.Commit(ctx, writes)
	s.commits.Observe(time.Since(start).Seconds())
	var checkpoints, all int
	for i, write := range writes {
		if errs[i] != nil {
			s.failures.Inc()
			continue
		}
		checkpoints += len(write.Checkpoint)
		all += write.Size()
	}
	s.written.WithLabelValues("checkpoint").Add(float64(checkpoints))
	s.written.WithLabelValues("log").Add(float64(all - checkpoints))
	return errs
}
