package stream

import (
	"context"
	"sync"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/store"
)

// A Digest identifies the samples received, however they were cut into batches.
type Digest struct{ Values, Times, Runs uint32 }

// Info describes a session without solving it.
type Info struct {
	Name     string
	Settings analysis.Settings
	// Received counts the samples taken in, and Durable those that would
	// survive a crash.
	Received, Durable uint64
	Digest            Digest
	Finished          bool
	// Verdict is that of the newest solve, or zero before the first.
	Verdict          estimator.Verdict
	Created, Updated time.Time
	// Damage, in a listing, is why the stored session cannot be read.
	Damage string
}

// A Session is one named stream of samples in memory. It is safe for concurrent
// use.
type Session struct {
	m         *Manager
	name      string
	channels  int
	footprint footprint
	lease     store.Lease

	// ended is cancelled, with the error for its callers, when the session
	// leaves memory.
	ended context.Context
	end   context.CancelCauseFunc

	// work guards these three, and is held while samples go in. The received
	// offset, the digest, Finished and writer change under both work and mu.
	work    sync.Mutex
	state   *analysis.State
	backlog backlog
	fault   error // why the state cannot be trusted

	// naming guards tracker. It may be taken under work.
	naming  sync.Mutex
	tracker analysis.Tracker

	waypoints waypoints

	// mu is taken last, and never held for long.
	mu      sync.Mutex
	info    Info
	users   int
	used    time.Time
	writer  *Writer
	journal journal
	plan    plan
}

func newSession(m *Manager, info Info) *Session {
	s := &Session{
		m:         m,
		name:      info.Name,
		channels:  info.Settings.Width(),
		footprint: footprintOf(info.Settings),
		backlog:   newBacklog(info.Settings),
		info:      info,
		used:      time.Now(),
		waypoints: waypoints{turn: make(chan struct{}, 1)},
	}
	s.ended, s.end = context.WithCancelCause(context.Background())
	return s
}

// Release ends the use that Manager.Open began.
func (s *Session) Release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users--
	s.used = time.Now()
}

// Name returns the session's name.
func (s *Session) Name() string { return s.name }

// Info returns the session's settings and offsets.
func (s *Session) Info() Info {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.info
}

// Recent returns up to count of the newest retained samples, and their step.
func (s *Session) Recent(count int) (runs []analysis.Run, step float64, err error) {
	s.work.Lock()
	defer s.work.Unlock()
	if err = s.catchUp(); err == nil {
		runs, step = s.state.Recent(count)
	}
	return runs, step, err
}

// snapshot returns a copy of the state, and sets offset to the one that it covers.
func (s *Session) snapshot(offset *uint64) (*analysis.State, error) {
	s.work.Lock()
	defer s.work.Unlock()
	*offset = s.info.Received
	if err := s.catchUp(); err != nil {
		return nil, err
	}
	return s.state.Clone(), nil
}

// Histories returns how the leading modes have moved.
func (s *Session) Histories() []analysis.ModeHistory {
	s.naming.Lock()
	defer s.naming.Unlock()
	return s.tracker.Histories()
}

// Finish closes the session to further samples, durably.
func (s *Session) Finish(ctx context.Context) error {
	s.work.Lock()
	s.mu.Lock()
	if !s.info.Finished {
		s.info.Finished = true
		s.changed()
		if s.writer != nil {
			s.writer.end(s.finished())
		}
		s.plan.wakeWatchers()
	}
	s.mu.Unlock()
	s.work.Unlock()
	s.m.scheduler.consider(s)
	return s.Flush(ctx)
}

func (s *Session) finished() error {
	return refusal.New(ErrFinished, "session %q is finished and takes no more samples; stream to another", s.name)
}

// await returns the next value from a channel, unless the call or the session
// ends first.
func await[T any](ctx context.Context, s *Session, from <-chan T) (value T, err error) {
	select {
	case value = <-from:
		return value, nil
	case <-ctx.Done():
		return value, context.Cause(ctx)
	case <-s.ended.Done():
		return value, context.Cause(s.ended)
	}
}
