package stream

import (
	"errors"
	"time"

	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/store"
)

const (
	// maxRetentionPeriod is the longest time between searches for expired sessions.
	// The first comes a whole period after the start, so that feeds can reconnect.
	maxRetentionPeriod = 10 * time.Minute
	retentionPage      = 1000
)

// retain deletes the sessions that have expired, until the Manager closes.
func (m *Manager) retain() {
	ticker := time.NewTicker(min(max(m.config.Retention/4, time.Millisecond), maxRetentionPeriod))
	defer ticker.Stop()
	for {
		select {
		case <-m.serving.Done():
			return
		case <-ticker.C:
		}
		if err := m.deleteExpired(); err != nil && m.serving.Err() == nil {
			m.config.Logger.Warn("expired sessions could not be deleted, and will be tried again", "error", err)
		}
	}
}

func (m *Manager) deleteExpired() (failure error) {
	for page := (store.Page{Limit: retentionPage}); ; {
		infos, err := m.List(m.serving, page)
		if err != nil {
			return err
		}
		for _, info := range infos {
			page.After = info.Name
			if !m.expired(info) {
				continue
			}
			// A session that another replica owns is for that one to judge.
			err := m.deleteIfExpired(info.Name)
			if _, owned := errors.AsType[*store.OwnedError](err); err != nil && !owned && !errors.Is(err, store.ErrNotFound) {
				failure = err
			}
		}
		if len(infos) < page.Limit {
			return failure
		}
	}
}

// expired never holds of a session that cannot be read: that is for a person to see.
func (m *Manager) expired(info Info) bool {
	return info.Damage == "" && time.Since(info.Updated) > m.config.Retention
}

// deleteIfExpired judges a session again as its owner, and spares one that is in use.
func (m *Manager) deleteIfExpired(name string) error {
	ctx := m.serving
	if err := m.enter(ctx, name); err != nil {
		return err
	}
	defer m.names.unlock(name)
	s, lease, err := m.acquire(ctx, name)
	if err != nil {
		return err
	}
	var info Info
	if s != nil {
		var idle bool
		info, idle = s.idle()
		if !idle || !m.expired(info) {
			return nil
		}
	} else {
		infos, err := m.List(ctx, store.Page{Prefix: name, Limit: 1})
		if err != nil || len(infos) == 0 || infos[0].Name != name || !m.expired(infos[0]) {
			return errors.Join(err, m.config.Store.Release(ctx, lease))
		}
		info = infos[0]
	}
	if lease != nil {
		if err := m.config.Store.Delete(ctx, lease); err != nil {
			return err
		}
	}
	if s != nil {
		m.drop(s, refusal.New(store.ErrNotFound, "session %q has expired", name))
	}
	m.config.Logger.Info("deleted an expired session", "session", name, "last_sample", info.Updated)
	return nil
}

// idle reports whether no call is using the session.
func (s *Session) idle() (Info, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.info, s.users == 0
}
