package stream

import (
	"fmt"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

func TestSessionsFedTogetherDoTheirWorkApart(t *testing.T) {
	const sessions, batch, rounds = 40, 100, 330
	m := newManager(t, Config{})
	var busy [rounds]int // how many sessions gave samples to their state in each round
	for i := range sessions {
		settings := small()
		settings.History = 1 << 18
		s := create(t, m, fmt.Sprint(i), settings)
		w := write(t, s, AtEnd)
		for round := range rounds {
			extend(t, w, batch)
			if waiting := 8 * len(s.backlog.batch.Values); waiting == 0 {
				busy[round]++
			} else if waiting > maxBacklog {
				t.Fatalf("%d bytes are waiting", waiting)
			}
		}
	}
	// A round holds 0.12 sessions on average, and 10 less than once in 1e13 runs.
	if most := slices.Max(busy[:]); most == 0 || most >= 10 {
		t.Errorf("%d of %d sessions did their work in one round", most, sessions)
	}
}

func TestEveryReaderSeesTheBacklog(t *testing.T) {
	const count = 60
	for name, samples := range map[string]func(*Session) int{
		"a solve": func(s *Session) int { return int(solve(t, s).Spectrum.Samples) },
		"the newest samples": func(s *Session) int {
			runs, _, err := s.Recent(count)
			st.Must(t, err)
			return len(runs[0].Values)
		},
		"an export": func(s *Session) int {
			st.Must(t, importFile(t, s.m, export(t, s)))
			return int(solve(t, open(t, s.m, "imported")).Spectrum.Samples)
		},
	} {
		s := create(t, newManager(t, Config{}), "a", small())
		s.backlog = backlog{period: 1000}
		w := write(t, s, AtEnd)
		extend(t, w, count/2)
		extend(t, w, count/2)
		if waiting := len(s.backlog.batch.Values); waiting != count {
			t.Fatalf("%d samples are waiting, not %d", waiting, count)
		}
		if got := samples(s); got != count {
			t.Errorf("%s has %d of %d samples", name, got, count)
		}
	}
}

func TestAFaultInTheBacklogEndsTheSessionAndStoresNoDoubtfulState(t *testing.T) {
	d := newDisk(t)
	m := d.start(t)
	s := create(t, m, "a", small())
	s.backlog = backlog{period: 1000}
	w := write(t, s, AtEnd)
	extend(t, w, 100)
	st.Must(t, s.Flush(t.Context()))
	s.state = new(analysis.State) // which panics on its first sample
	_, err := s.Export()
	st.Is(t, err, ErrInternal)
	<-w.Context().Done()
	if got := solve(t, open(t, m, "a")).Spectrum.Samples; got != 100 {
		t.Errorf("the session came back with %d of 100 samples", got)
	}
}
