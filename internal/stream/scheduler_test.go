package stream

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

// These tests run on synctest's clock, where a solve costs what the test says.

// A meter makes each solve last as long as its session's channel name says, and
// adds up that time.
type meter struct {
	mu            sync.Mutex
	spent         time.Duration
	running, most int
}

func simulate(t *testing.T, config Config, test func(*testing.T, *Manager, *meter)) {
	synctest.Test(t, func(t *testing.T) {
		m, used := NewManager(config), new(meter)
		m.solve = func(state *analysis.State) (*analysis.Result, error) {
			cost, _ := time.ParseDuration(state.Settings().Channels[0])
			used.add(+1, 0)
			time.Sleep(cost)
			used.add(-1, cost)
			return state.Solve()
		}
		defer time.Sleep(24 * time.Hour) // for solves that are still running
		defer m.Close()
		test(t, m, used)
	})
}

func (u *meter) add(running int, spent time.Duration) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.running += running
	u.spent += spent
	u.most = max(u.most, u.running)
}

func (u *meter) read() (spent time.Duration, most int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.spent, u.most
}

// costing returns the writer of a new session whose solves take the given time.
func costing(t *testing.T, m *Manager, name, cost string, solving Solving) *Writer {
	settings := small()
	settings.Channels = []string{cost}
	return write(t, create(t, m, name, settings), solving)
}

// follow watches a session, and returns a function that gives the times of the
// spectra so far.
func follow(t *testing.T, s *Session) func() []time.Time {
	watcher, err := s.Watch()
	st.Must(t, err)
	var mu sync.Mutex
	var times []time.Time
	go func() {
		defer watcher.Close()
		for _, err := watcher.Next(t.Context()); err == nil; _, err = watcher.Next(t.Context()) {
			mu.Lock()
			times = append(times, time.Now())
			mu.Unlock()
		}
	}()
	return func() []time.Time {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(times)
	}
}

func longestGap(times []time.Time) (gap time.Duration) {
	times = append(times, time.Now())
	for i := 1; i < len(times); i++ {
		gap = max(gap, times[i].Sub(times[i-1]))
	}
	return gap
}

func TestSolvesThinOutYetAWatcherStaysFresh(t *testing.T) {
	simulate(t, Config{}, func(t *testing.T, m *Manager, _ *meter) {
		w := costing(t, m, "a", "10ms", AtEnd)
		seen := follow(t, w.s)
		var counts []int
		for range 6 {
			before := len(seen())
			for range 200 {
				extend(t, w, 5)
				time.Sleep(50 * time.Millisecond)
			}
			counts = append(counts, len(seen())-before)
		}
		if counts[0] < 3*counts[5] || longestGap(seen()) > 3*time.Second {
			t.Errorf("spectra in each 10 s: %v; longest wait %v", counts, longestGap(seen()))
		}
	})
}

func TestASlowSolveOrWatcherHoldsUpNoSample(t *testing.T) {
	simulate(t, Config{}, func(t *testing.T, m *Manager, _ *meter) {
		w := costing(t, m, "a", "1m", Background)
		watcher, err := w.s.Watch()
		st.Must(t, err)
		_, err = watcher.Next(t.Context())
		st.Must(t, err)
		start := time.Now()
		for range 600 {
			extend(t, w, 10)
			time.Sleep(time.Second)
		}
		if took := time.Since(start); took != 10*time.Minute {
			t.Errorf("ten minutes of samples took %v", took)
		}
		time.Sleep(5 * time.Minute)
		if got, _ := watcher.Next(t.Context()); got.Offset != 6000 {
			t.Errorf("a watcher that slept got the spectrum at %d, not the newest", got.Offset)
		}
		st.Must(t, w.s.Finish(t.Context()))
		_, err = watcher.Next(t.Context())
		st.Is(t, err, io.EOF)
	})
}

func TestHugeSessionsDoNotStarveTheRest(t *testing.T) {
	simulate(t, Config{Solvers: 2}, func(t *testing.T, m *Manager, used *meter) {
		for i := range 3 {
			w := costing(t, m, fmt.Sprint("huge", i), "1h", Background)
			extend(t, w, 100)
			follow(t, w.s)
		}
		time.Sleep(time.Millisecond)
		w := costing(t, m, "small", "10ms", AtEnd)
		extend(t, w, 100)
		start := time.Now()
		solve(t, w.s)
		if _, most := used.read(); time.Since(start) > 3*time.Second || most > 4 {
			t.Errorf("the small session waited %v, and %d solves ran at once", time.Since(start), most)
		}
	})
}

func TestACrowdLeavesRoomForWatchersAndAskers(t *testing.T) {
	for solving, allowed := range map[Solving]float64{Background: 0.5, AtEnd: 0.125} {
		simulate(t, Config{Solvers: 2, SolveUnwatched: true}, func(t *testing.T, m *Manager, used *meter) {
			var writers []*Writer
			for i := range 100 {
				writers = append(writers, costing(t, m, fmt.Sprint(i), "100ms", solving))
			}
			feed := func(seconds int) {
				for range seconds {
					for _, w := range writers {
						extend(t, w, 20)
					}
					time.Sleep(time.Second)
				}
			}
			feed(100)
			if spent, _ := used.read(); spent.Seconds() > 100*allowed+1 {
				t.Errorf("solves that nobody waits for took %v of 100 s", spent)
			}
			for _, w := range writers {
				if w.s.Info().Verdict == 0 {
					t.Fatalf("session %s was never solved", w.s.name)
				}
			}
			var watchers []func() []time.Time
			for _, w := range writers[:10] {
				watchers = append(watchers, follow(t, w.s))
			}
			feed(20)
			for _, seen := range watchers {
				// Solves of 100 ms are refreshed after 4 s, and ten of them queue for under one more.
				if gap := longestGap(seen()); len(seen()) < 5 || gap > 5*time.Second {
					t.Errorf("a watcher got %d spectra, and waited %v", len(seen()), gap)
				}
			}
			start := time.Now()
			if solve(t, writers[99].s); time.Since(start) > time.Second {
				t.Errorf("an asker waited %v", time.Since(start))
			}
		})
	}
}

func TestAskersShareOneSolveAndMayGiveUp(t *testing.T) {
	simulate(t, Config{}, func(t *testing.T, m *Manager, used *meter) {
		w := costing(t, m, "a", "1s", AtEnd)
		extend(t, w, 100)
		var askers sync.WaitGroup
		for range 10 {
			askers.Go(func() {
				if got, err := w.s.Solve(t.Context(), Demand{Result: true}); err != nil || got.Result == nil {
					t.Errorf("got %+v, %v", got, err)
				}
			})
		}
		brief, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		_, err := w.s.Solve(brief, Demand{})
		st.Is(t, err, context.DeadlineExceeded)
		askers.Wait()
		extend(t, w, 100)
		stale, err := w.s.Solve(t.Context(), Demand{Stale: true, Result: true})
		if spent, _ := used.read(); err != nil || stale.Offset != 100 || stale.Result == nil || spent != time.Second {
			t.Errorf("solves took %v, and the stale one is %+v, %v", spent, stale, err)
		}
		time.Sleep(2 * keepFor)
		if reserved, _ := m.Memory(); reserved != w.s.footprint.state {
			t.Errorf("%d bytes are still reserved for a state of %d", reserved, w.s.footprint.state)
		}
	})
}

func TestSolvesWaitForMemory(t *testing.T) {
	settings, err := small().Resolve()
	st.Must(t, err)
	size := footprintOf(settings)
	simulate(t, Config{Solvers: 4, MaxMemory: 2*size.state + size.solve}, func(t *testing.T, m *Manager, used *meter) {
		a, b := costing(t, m, "a", "1s", AtEnd), costing(t, m, "b", "1s", AtEnd)
		follow(t, a.s)
		solve(t, b.s)
		time.Sleep(time.Minute)
		if spent, most := used.read(); most != 1 || spent != 2*time.Second {
			t.Errorf("%d solves ran at once, for %v, in the memory of one", most, spent)
		}
	})
}

func TestAPanicInASolveIsContained(t *testing.T) {
	m := newManager(t, Config{})
	m.solve = func(state *analysis.State) (*analysis.Result, error) {
		if runs, _ := state.Recent(100); len(runs[0].Values) == 50 {
			panic("secret")
		}
		return state.Solve()
	}
	w := write(t, create(t, m, "a", small()), AtEnd)
	extend(t, w, 50)
	solution, err := w.s.Solve(t.Context(), Demand{})
	st.Must(t, err)
	st.Is(t, solution.Err, ErrInternal)
	if text := solution.Err.Error(); strings.Contains(text, "secret") || strings.Contains(text, ".go") {
		t.Errorf("the error shows the panic: %s", text)
	}
	extend(t, w, 50)
	if got := solve(t, w.s); got.Offset != 100 {
		t.Errorf("the next solve is at %d", got.Offset)
	}
}

func TestAWriterWaitsBrieflyForOneThatIsGoing(t *testing.T) {
	simulate(t, Config{}, func(t *testing.T, m *Manager, _ *meter) {
		s := create(t, m, "a", small())
		killed, kill := context.WithCancel(t.Context())
		_, err := s.Write(killed, "", AtEnd)
		st.Must(t, err)
		_, err = s.Write(t.Context(), "", AtEnd)
		st.Is(t, err, ErrBusy)
		time.AfterFunc(time.Second, kill)
		_, err = s.Write(t.Context(), "rerun", AtEnd)
		st.Must(t, err)
	})
}
