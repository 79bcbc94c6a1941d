package metrics

import (
	"cmp"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// Bounds on the number of series.
const (
	// DefaultSessions is the usual limit on sessions with series of their own.
	DefaultSessions = 100
	// LeadingModes is how many oscillations of a session are shown.
	LeadingModes = 3
	// recent is the time within which all last samples count as equally new.
	recent = time.Minute
)

// A Session is the state of one session at the time of a scrape.
type Session struct {
	Name              string
	Received, Durable uint64
	// Unsaved is how long the oldest sample that is not yet durable has waited,
	// or zero if there is none.
	Unsaved time.Duration
	// LastSample is when the newest sample came, or zero if none has.
	LastSample time.Time
	// Writing says that a writer is connected.
	Writing bool
	// Spectrum is the newest one, which is not changed, or nil.
	Spectrum *pb.Spectrum
}

// idleness orders sessions for the limit on series: those with a writer, then the
// rest by their last sample. It is coarse, so that live sessions keep their places.
func (s Session) idleness(now time.Time) int {
	if s.Writing {
		return -1
	}
	return bits.Len64(uint64(max(now.Sub(s.LastSample), 0) / recent))
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(namespace+"_"+name, help, labels, nil)
}

var (
	sessionsHeld    = describe("sessions", "Sessions that this replica holds.")
	sessionsOmitted = describe("sessions_omitted", "Sessions past the limit on those with series of their own.")
	checkpointAge   = describe("checkpoint_age_seconds", "Longest time that any sample has waited to become durable; 0 when all are.")

	sessionReceived = describe("session_received_samples", "The received offset.", "session")
	sessionDurable  = describe("session_durable_samples", "The durable offset.", "session")
	sessionSolved   = describe("session_solved_samples", "Samples behind the newest spectrum.", "session")
	sessionAge      = describe("session_checkpoint_age_seconds", "Time that the oldest sample has waited to become durable; 0 when all are.", "session")
	sessionLast     = describe("session_last_sample_timestamp_seconds", "When the newest sample came, since 1970.", "session")
	sessionVerdict  = describe("session_verdict", "1 for the verdict of the newest spectrum, 0 for the others.", "session", "verdict")

	modeFrequency = describe("mode_frequency", "Frequency of a leading oscillation, in cycles a unit of time. Rank 1 is the largest.", "session", "rank")
	modeError     = describe("mode_frequency_error", "Standard error of the frequency.", "session", "rank")
	modeDamping   = describe("mode_damping_ratio", "Damping ratio of a leading oscillation: a fraction, positive for decay.", "session", "rank")
	modeAmplitude = describe("mode_amplitude", "Amplitude of a leading oscillation, in the channel where it is largest.", "session", "rank")
)

// A sessionCollector serves one scrape.
type sessionCollector struct {
	sessions []Session
	prefix   string
	limit    int
}

// Describe describes nothing, as the collector is alone in its registry.
func (*sessionCollector) Describe(chan<- *prometheus.Desc) {}

// Collect sends the series of the sessions under the prefix.
func (c *sessionCollector) Collect(out chan<- prometheus.Metric) {
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	var visible []Session
	var oldest time.Duration
	for _, s := range c.sessions {
		if strings.HasPrefix(s.Name, c.prefix) {
			visible = append(visible, s)
			oldest = max(oldest, s.Unsaved)
		}
	}
	now := time.Now()
	slices.SortFunc(visible, func(a, b Session) int {
		return cmp.Or(cmp.Compare(a.idleness(now), b.idleness(now)), strings.Compare(a.Name, b.Name))
	})
	shown := visible[:min(len(visible), max(c.limit, 0))]
	gauge(sessionsHeld, float64(len(visible)))
	gauge(sessionsOmitted, float64(len(visible)-len(shown)))
	gauge(checkpointAge, oldest.Seconds())
	for _, s := range shown {
		gauge(sessionReceived, float64(s.Received), s.Name)
		gauge(sessionDurable, float64(s.Durable), s.Name)
		gauge(sessionAge, s.Unsaved.Seconds(), s.Name)
		if !s.LastSample.IsZero() {
			gauge(sessionLast, float64(s.LastSample.UnixMilli())/1000, s.Name)
		}
		if s.Spectrum != nil {
			collectSpectrum(gauge, s.Name, s.Spectrum)
			collectMeans(gauge, s.Name, s.Spectrum)
		}
	}
}

func collectSpectrum(gauge func(*prometheus.Desc, float64, ...string), session string, spectrum *pb.Spectrum) {
	gauge(sessionSolved, float64(spectrum.GetSamples()), session)
	for number, name := range pb.Verdict_name {
		if verdict := pb.Verdict(number); verdict != pb.Verdict_VERDICT_UNSPECIFIED {
			label := strings.ToLower(strings.TrimPrefix(name, "VERDICT_"))
			gauge(sessionVerdict, indicator(verdict == spectrum.GetVerdict()), session, label)
		}
	}
	// Modes are labelled by rank, since ids come and go without bound.
	rank := 0
	for _, mode := range spectrum.GetModes() {
		if mode.GetFrequency() == 0 || mode.GetVerdict() == pb.Verdict_VERDICT_NO_OSCILLATION {
			continue
		}
		if rank++; rank > LeadingModes {
			return
		}
		label := strconv.Itoa(rank)
		gauge(modeFrequency, mode.GetFrequency(), session, label)
		gauge(modeError, mode.GetFrequencyError(), session, label)
		gauge(modeDamping, mode.GetDampingRatio(), session, label)
		if amplitudes := mode.GetAmplitudes(); len(amplitudes) > 0 {
			gauge(modeAmplitude, slices.Max(amplitudes), session, label)
		}
	}
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
