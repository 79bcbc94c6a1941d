package metrics

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/bolt"
	"github.com/koopstream/koopstream/internal/store/storetest"
)

var everything = auth.Grant{Level: auth.Read}

func scrape(t *testing.T, handler http.Handler, grant auth.Grant, query string) (int, string) {
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, httptest.NewRequestWithContext(auth.NewContext(t.Context(), grant), http.MethodGet, "/metrics"+query, nil))
	return response.Code, response.Body.String()
}

func hasLines(t *testing.T, text string, lines ...string) {
	t.Helper()
	for _, line := range lines {
		if !strings.Contains(text, "\nkoopstream_"+line+"\n") {
			t.Errorf("there is no line koopstream_%s", line)
		}
	}
}

func fixed(sessions ...Session) func() []Session { return func() []Session { return sessions } }

func TestServerSeries(t *testing.T) {
	m := New()
	m.Ingested(40)
	m.Ingested(2)
	m.Solved(time.Second, nil)
	m.Solved(time.Second/2, errors.New("failed"))
	disk, err := bolt.Open(t.TempDir(), bolt.Options{MaxBytes: 1 << 20})
	storetest.Must(t, err)
	defer disk.Close()
	s := m.Store(disk)
	lease := storetest.Put(t, s, "a", store.Session{Records: [][]byte{make([]byte, 7)}})
	storetest.Must(t, s.Commit(t.Context(), []store.Write{{Lease: lease, Checkpoint: make([]byte, 100)}})[0])
	storetest.Must(t, s.SetAside(t.Context(), storetest.Put(t, s, "b", store.Session{}), "why"))
	handler := m.Handler(fixed(), DefaultSessions)
	_, text := scrape(t, handler, everything, "")
	hasLines(t, text, "store_up 1")

	storetest.Is(t, storetest.Append(t, s, lease, make([]byte, 2<<20)), store.ErrFull)
	_, text = scrape(t, handler, everything, "")
	hasLines(t, text, "samples_total 42", "solve_duration_seconds_sum 1.5", "solve_duration_seconds_count 2", "solve_failures_total 1",
		`store_written_bytes_total{kind="log"} 7`, `store_written_bytes_total{kind="checkpoint"} 100`,
		"store_commit_duration_seconds_count 3", "store_write_failures_total 1", "store_up 0", "store_damaged_sessions 1")
}

func TestMeanSeries(t *testing.T) {
	settled := &pb.Statistics{Mean: 1.25, MeanError: 0.5, Deviation: 3, State: pb.MeanState_MEAN_STATE_SETTLED}
	spectrum := &pb.Spectrum{
		Channels: []string{"Cd", "Cd", "c", "d", "e"}, Explained: 0.75,
		Statistics: []*pb.Statistics{settled, {Mean: 2}, settled, settled, {State: pb.MeanState_MEAN_STATE_DIVERGING}},
	}
	_, text := scrape(t, New().Handler(fixed(Session{Name: "a", Spectrum: spectrum}), DefaultSessions), everything, "")
	hasLines(t, text, `channel_mean{channel="Cd",session="a"} 1.25`, `channel_mean{channel="Cd#2",session="a"} 2`,
		`channel_mean_error{channel="d",session="a"} 0.5`, `channel_deviation{channel="d",session="a"} 3`, `session_explained_ratio{session="a"} 0.75`,
		`session_means{session="a",state="settled"} 3`, `session_means{session="a",state="diverging"} 1`)
	if strings.Contains(text, `channel="e"`) {
		t.Error("a fifth channel has series")
	}
}

func TestSessionSeries(t *testing.T) {
	spectrum := &pb.Spectrum{Samples: 900, Verdict: pb.Verdict_VERDICT_DRIFTING, Modes: []*pb.Mode{
		{Frequency: 0},
		{Frequency: 0.001, Verdict: pb.Verdict_VERDICT_NO_OSCILLATION},
		{Frequency: 5.3, FrequencyError: 0.25, DampingRatio: 0.02, Amplitudes: []float64{1, 3}},
		{Frequency: 2}, {Frequency: 7}, {Frequency: 9},
	}}
	_, text := scrape(t, New().Handler(fixed(
		Session{Name: `a"\`, Received: 1000, Durable: 800, Unsaved: 2 * time.Second, Spectrum: spectrum},
		Session{Name: "new"},
	), DefaultSessions), everything, "")
	const name = `session="a\"\\"`
	hasLines(t, text, "sessions 2", "checkpoint_age_seconds 2",
		"session_received_samples{"+name+"} 1000", "session_durable_samples{"+name+"} 800", "session_solved_samples{"+name+"} 900",
		"session_verdict{"+name+`,verdict="drifting"} 1`, "session_verdict{"+name+`,verdict="converged"} 0`,
		`mode_frequency{rank="1",`+name+"} 5.3", `mode_frequency_error{rank="1",`+name+"} 0.25",
		`mode_damping_ratio{rank="1",`+name+"} 0.02", `mode_amplitude{rank="1",`+name+"} 3", `mode_frequency{rank="3",`+name+"} 7")
	if strings.Contains(text, `rank="4"`) {
		t.Error("more than the leading modes are shown")
	}
	if problems, err := promlint.New(strings.NewReader(text)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("Prometheus finds %v (%v)", problems, err)
	}
}

func TestSeriesAreBounded(t *testing.T) {
	var sessions []Session
	for i := 999; i >= 0; i-- {
		sessions = append(sessions, Session{Name: fmt.Sprintf("%03d", i), Unsaved: time.Duration(i) * time.Second})
	}
	handler := New().Handler(fixed(sessions...), 10)
	for query, want := range map[string][]string{
		"":          {"sessions_omitted 990", "checkpoint_age_seconds 999", `session_received_samples{session="009"} 0`},
		"?prefix=5": {"sessions_omitted 90", "checkpoint_age_seconds 599", `session_received_samples{session="509"} 0`},
	} {
		_, text := scrape(t, handler, everything, query)
		hasLines(t, text, want...)
		if shown := strings.Count(text, "session_received_samples{"); shown != 10 {
			t.Errorf("%d sessions are shown, over a limit of 10", shown)
		}
	}
}

func TestConfinedTokenLearnsNothingOfOthers(t *testing.T) {
	grant, own := auth.Grant{Level: auth.Read, Prefix: "lab/"}, Session{Name: "lab/a", Received: 5}
	_, alone := scrape(t, New().Handler(fixed(own), 1), grant, "")
	hasLines(t, alone, `session_received_samples{session="lab/a"} 5`)

	busy := New()
	busy.Ingested(1000)
	handler := busy.Handler(fixed(Session{Name: "a", Unsaved: time.Hour}, own, Session{Name: "other/b"}), 1)
	if _, among := scrape(t, handler, grant, "?prefix="); among != alone {
		t.Errorf("other sessions change what it sees:\n%s", among)
	}
	for query, grant := range map[string]auth.Grant{"?prefix=other/": grant, "": {}} {
		if code, _ := scrape(t, handler, grant, query); code != http.StatusForbidden {
			t.Errorf("%+v asking %q got %d", grant, query, code)
		}
	}
}
