package stream

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/store"
)

// This file moves sessions into and out of memory, always under their name's lock.

// acquire confirms that this replica owns the session, and returns its copy in
// memory if that is current.
func (m *Manager) acquire(ctx context.Context, name string) (*Session, store.Lease, error) {
	s := m.find(name)
	if s != nil && s.ended.Err() != nil {
		m.expel(s)
		s = nil
	}
	if m.config.Store == nil {
		if s == nil {
			return nil, nil, unknown(name)
		}
		return s, nil, nil
	}
	lease, err := m.config.Store.Acquire(ctx, name)
	if s != nil && errors.Is(err, store.ErrNotFound) && s.vanished() {
		m.expel(s)
		return m.acquire(ctx, name)
	}
	if s != nil && err == nil && lease != s.lease {
		m.drop(s, moved(name))
		s = nil
	}
	if errors.Is(err, store.ErrNotFound) {
		err = unknown(name)
	}
	return s, lease, err
}

func moved(name string) error {
	return refusal.New(store.ErrLost, "session %q has moved to another replica; reconnect", name)
}

// build reserves a session's memory, and only then makes its state.
func (m *Manager) build(ctx context.Context, info Info, restore func(*Session) error) (*Session, error) {
	s := newSession(m, info)
	if err := m.admit(ctx, s); err != nil {
		return nil, err
	}
	err := contain(m.config.Logger, "setting up the session", func() (err error) {
		s.state, err = analysis.New(info.Settings)
		if err == nil && m.config.OmitDensity {
			s.state.OmitDensity()
		}
		if err != nil || restore == nil {
			return err
		}
		return restore(s)
	})
	if err != nil {
		m.budget.release(s.footprint)
		return nil, err
	}
	s.info.Durable = s.info.Received
	return s, nil
}

// admit reserves a session's memory, or says why it cannot.
func (m *Manager) admit(ctx context.Context, s *Session) error {
	if size := len(encodeSummary(s.info)); size > store.MaxSummaryBytes {
		return refusal.New(ErrLimit, "the channels' names and delays take %d bytes, and the limit is %d; use shorter names or fewer channels",
			size, store.MaxSummaryBytes)
	}
	need := s.footprint.state + s.footprint.solve
	if need > m.budget.limit {
		return refusal.New(ErrLimit, "with %d channels these settings need %s of memory, and the limit is %s; "+
			"use fewer channels, fewer delays or a shorter history, or raise koopstreamd's --max-memory",
			s.channels, formatBytes(need), formatBytes(m.budget.limit))
	}
	if m.makeRoom(ctx, s.footprint) {
		return nil
	}
	return refusal.New(ErrFullNow, "session %q needs %s of memory, and sessions in use fill the limit of %s; "+
		"close or delete some, or raise koopstreamd's --max-memory", s.name, formatBytes(need), formatBytes(m.budget.limit))
}

// makeRoom reserves memory, at the cost of the sessions least recently used.
func (m *Manager) makeRoom(ctx context.Context, room footprint) bool {
	if m.budget.admit(room) {
		return true
	}
	for _, unused := range m.unused(0) {
		m.evict(ctx, unused)
		if m.budget.admit(room) {
			return true
		}
	}
	return false
}

func (m *Manager) storeNew(ctx context.Context, s *Session) error {
	checkpoint, err := s.encode(nil, s.info)
	if err != nil {
		return err
	}
	s.journal.rebase(len(checkpoint))
	s.lease, err = m.config.Store.Create(ctx, s.name, encodeSummary(s.info), checkpoint)
	if errors.Is(err, store.ErrExists) {
		return taken(s.name)
	}
	return err
}

// load reads a session from the store. It sets aside one that fails a checksum,
// and leaves as it is one that it cannot read for any other reason.
func (m *Manager) load(ctx context.Context, lease store.Lease) (*Session, error) {
	select {
	case m.loads <- struct{}{}:
		defer func() { <-m.loads }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	stored, err := m.config.Store.Load(ctx, lease)
	if _, setAside := errors.AsType[*store.CorruptError](err); setAside {
		// The first release also set aside what was sound and that it could not decode.
		stored, err = m.config.Store.Reinstate(ctx, lease, func(s store.Session) bool { return verify(s.Checkpoint) == nil })
	}
	if err != nil {
		return nil, err
	}
	var s *Session
	info, body, err := decodeHeader(stored.Checkpoint)
	if err == nil {
		info.Name = lease.Name()
		s, err = m.build(ctx, info, func(s *Session) error { return s.restore(body, stored) })
	}
	if errors.Is(err, ErrDamaged) {
		if err := m.config.Store.SetAside(ctx, lease, err.Error()); err != nil {
			return nil, err
		}
		return nil, &store.CorruptError{Name: lease.Name(), Reason: err.Error()}
	}
	if err != nil {
		// Another replica may have the room, or the version, that this one lacks.
		_ = m.config.Store.Release(ctx, lease)
		return nil, err
	}
	s.lease = lease
	return s, nil
}

// install puts a session into service, until it ends or its lease does.
func (m *Manager) install(s *Session) {
	if stale := m.find(s.name); stale != nil {
		m.drop(stale, moved(s.name))
	}
	m.mu.Lock()
	m.sessions[s.name] = s
	m.mu.Unlock()
	if s.info.Received > 0 && s.info.Verdict == 0 {
		m.scheduler.consider(s)
	}
	go func() {
		var lost <-chan struct{}
		if s.lease != nil {
			lost = s.lease.Lost()
		}
		select {
		case <-lost:
		case <-s.ended.Done():
		}
		m.fence(s)
	}()
}

// fence expels a session that this replica may no longer write. It waits for the
// name, so that a Delete under way gives its own reason to the session's calls.
func (m *Manager) fence(s *Session) {
	if m.names.lock(m.serving, s.name) == nil {
		defer m.names.unlock(s.name)
		m.expel(s)
	}
}

// expel drops a session, if it is still in memory, and gives up its lease. That
// also fences a commit that is under way.
func (m *Manager) expel(s *Session) {
	m.rescue(s)
	if m.drop(s, moved(s.name)) && s.lease != nil {
		if err := m.config.Store.Release(m.storing, s.lease); err != nil {
			m.config.Logger.Warn("releasing a session failed", "session", s.name, "error", err)
		}
	}
}

// drop ends the calls that use a session and frees its memory. It reports
// whether the session was still there.
func (m *Manager) drop(s *Session, cause error) bool {
	m.mu.Lock()
	present := m.sessions[s.name] == s
	if present {
		delete(m.sessions, s.name)
	}
	m.mu.Unlock()
	s.end(cause)
	if present {
		m.budget.release(s.footprint)
	}
	return present
}

// unused returns the sessions that could leave memory and have been unused for
// the given time, longest first.
func (m *Manager) unused(idle time.Duration) []*Session {
	if m.config.Store == nil {
		return nil
	}
	used := map[*Session]time.Time{}
	sessions := slices.DeleteFunc(m.resident(), func(s *Session) bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		used[s] = s.used
		return s.users > 0 || time.Since(s.used) < idle
	})
	slices.SortFunc(sessions, func(a, b *Session) int { return used[a].Compare(used[b]) })
	return sessions
}

// evict takes a session out of memory, unless it is in use or cannot be saved.
func (m *Manager) evict(ctx context.Context, s *Session) {
	if m.names.try(s.name) != nil {
		return
	}
	defer m.names.unlock(s.name)
	s.mu.Lock()
	inUse, failing := s.users > 0, s.journal.failing
	s.mu.Unlock()
	if !inUse && !failing && s.Flush(ctx) == nil {
		m.expel(s)
	}
}

// sweep frees what has been idle, until the Manager closes.
func (m *Manager) sweep() {
	ticker := time.NewTicker(max(min(m.config.IdleAfter, keepFor)/4, time.Millisecond))
	defer ticker.Stop()
	for {
		select {
		case <-m.serving.Done():
			return
		case <-ticker.C:
		}
		for _, s := range m.unused(m.config.IdleAfter) {
			if m.serving.Err() == nil {
				m.evict(m.serving, s)
			}
		}
		m.budget.expire()
	}
}
