package stream

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/state"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/bolt"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

const step, frequency = 0.01, 3

// small are settings whose solve takes well under a millisecond.
func small() analysis.Settings {
	return analysis.Settings{Channels: []string{"x"}, Step: new(step), Method: analysis.Exact, Delays: []int{8}, History: 64}
}

// tone returns count samples of a cosine, from sample number from.
func tone(from, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = math.Cos(2 * math.Pi * frequency * step * float64(from+i))
	}
	return values
}

func newManager(t testing.TB, config Config) *Manager {
	m := NewManager(config)
	t.Cleanup(func() { _ = m.Close() })
	return m
}

func create(t testing.TB, m *Manager, name string, settings analysis.Settings) *Session {
	t.Helper()
	_, err := m.Create(t.Context(), name, settings)
	st.Must(t, err)
	return open(t, m, name)
}

func open(t testing.TB, m *Manager, name string) *Session {
	t.Helper()
	s, err := m.Open(t.Context(), name)
	st.Must(t, err)
	return s
}

func write(t testing.TB, s *Session, solving Solving) *Writer {
	t.Helper()
	w, err := s.Write(t.Context(), "writer", solving)
	st.Must(t, err)
	return w
}

// extend appends the next count samples of the tone.
func extend(t testing.TB, w *Writer, count int) {
	t.Helper()
	from := w.s.Info().Received
	st.Must(t, w.Append(from, analysis.Batch{Values: tone(int(from), count)}, func(Solution) {}))
}

func solve(t testing.TB, s *Session) Solution {
	t.Helper()
	solution, err := s.Solve(t.Context(), Demand{})
	st.Must(t, errors.Join(err, solution.Err))
	return solution
}

func export(t testing.TB, s *Session) (file []byte) {
	t.Helper()
	file, err := s.Export()
	st.Must(t, err)
	return file
}

func stateBytes(s *analysis.State) []byte {
	c := state.NewWriter(nil)
	s.Code(c)
	return c.Data()
}

// A disk is a real store whose commits are recorded, and can be made to fail.
type disk struct {
	store.Store
	mu      sync.Mutex
	failure error
	commits [][]store.Write
}

func newDisk(t testing.TB) *disk {
	real, err := bolt.Open(t.TempDir(), bolt.Options{})
	st.Must(t, err)
	t.Cleanup(func() { _ = real.Close() })
	return &disk{Store: real}
}

func (d *disk) Commit(ctx context.Context, writes []store.Write) []error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.failure != nil {
		return slices.Repeat([]error{d.failure}, len(writes))
	}
	d.commits = append(d.commits, writes)
	return d.Store.Commit(ctx, writes)
}

func (d *disk) fail(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.failure = err
}

// drain returns the commits since it was last called.
func (d *disk) drain() [][]store.Write {
	d.mu.Lock()
	defer d.mu.Unlock()
	commits := d.commits
	d.commits = nil
	return commits
}

// start returns a manager that commits only when it is asked to.
func (d *disk) start(t testing.TB) *Manager {
	return newManager(t, Config{Store: d, CommitInterval: time.Hour})
}

// crash ends a manager without its last commit, and starts another.
func (d *disk) crash(t testing.TB, m *Manager) *Manager {
	d.fail(store.ErrClosed)
	_ = m.Close()
	d.fail(nil)
	return d.start(t)
}
