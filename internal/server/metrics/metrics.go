// Package metrics exposes the server's state to Prometheus: calls, samples,
// solves, the store, and the leading modes of a bounded number of sessions.
package metrics

import (
	"net/http"
	"time"

	grpcprom "github.com/grpc-ecosystem/go-grpc-middleware/providers/prometheus"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/koopstream/koopstream/internal/server/auth"
)

const namespace = "koopstream"

// Metrics holds one server's metrics, in a registry of its own. It is safe for
// concurrent use.
type Metrics struct {
	// Calls has the interceptors that count and time gRPC calls.
	Calls *grpcprom.ServerMetrics

	registry     *prometheus.Registry
	samples      prometheus.Counter
	solves       prometheus.Histogram
	failedSolves prometheus.Counter
}

// New returns metrics that start from zero.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	made := promauto.With(registry)
	m := &Metrics{
		Calls:    grpcprom.NewServerMetrics(grpcprom.WithServerHandlingTimeHistogram()),
		registry: registry,
		samples: made.NewCounter(prometheus.CounterOpts{
			Namespace: namespace, Name: "samples_total", Help: "Samples taken in, not counting those sent again.",
		}),
		solves: made.NewHistogram(prometheus.HistogramOpts{
			Namespace: namespace, Name: "solve_duration_seconds", Help: "Time that a solve took.",
			Buckets: prometheus.ExponentialBuckets(0.001, 4, 9),
		}),
		failedSolves: made.NewCounter(prometheus.CounterOpts{
			Namespace: namespace, Name: "solve_failures_total", Help: "Solves that gave no spectrum.",
		}),
	}
	registry.MustRegister(m.Calls, collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Ingested counts samples that a session took in.
func (m *Metrics) Ingested(samples int) { m.samples.Add(float64(samples)) }

// Solved records one solve, and whether it failed.
func (m *Metrics) Solved(took time.Duration, err error) {
	m.solves.Observe(took.Seconds())
	if err != nil {
		m.failedSolves.Inc()
	}
}

// Gauge adds the gauge koopstream_NAME, whose value is read at each scrape.
func (m *Metrics) Gauge(name, help string, value func() float64) {
	m.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}, value))
}

// Handler serves the metrics, behind an access.Control. At each scrape it calls
// sessions for those that this replica holds, and gives series of their own to
// at most limit of them, live ones first. The query ?prefix=P picks others.
//
// A scrape that is confined to a prefix, by its token or its query, gets
// nothing about the server as a whole, from which it could learn of other
// sessions.
func (m *Metrics) Handler(sessions func() []Session, limit int) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		prefix, ok := auth.FromContext(r.Context()).Narrow(r.URL.Query().Get("prefix"))
		if !ok {
			http.Error(w, "this token may not read those sessions", http.StatusForbidden)
			return
		}
		scrape := prometheus.NewRegistry()
		scrape.MustRegister(&sessionCollector{sessions: sessions(), prefix: prefix, limit: limit})
		gatherers := prometheus.Gatherers{scrape}
		if prefix == "" {
			gatherers = append(gatherers, m.registry)
		}
		promhttp.HandlerFor(gatherers, promhttp.HandlerOpts{}).ServeHTTP(w, r)
	})
}
