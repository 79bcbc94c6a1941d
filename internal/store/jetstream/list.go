package jetstream

import (
	"cmp"
	"context"
	"encoding/base64"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/backend"
)

const (
	parallelReads = 32
	// countLifetime is how long a count of the sessions, which takes NATS a pass
	// over all their names, is trusted.
	countLifetime = 2 * time.Second
)

// names returns the names that have entries, a few of which may be deleted.
func (s *Store) names(ctx context.Context) ([]string, error) {
	var names []string
	for offset := 0; ; {
		var info struct {
			Total int `json:"total"`
			State struct {
				Subjects map[string]uint64 `json:"subjects"`
			} `json:"state"`
		}
		request := map[string]any{"subjects_filter": s.wildcard(entries), "offset": offset}
		err := s.retry(ctx, func(ctx context.Context) error { return s.call(ctx, "INFO", request, &info) })
		if err != nil {
			return nil, err
		}
		for subject := range info.State.Subjects {
			if name, err := base64.RawURLEncoding.DecodeString(subject[strings.LastIndexByte(subject, '.')+1:]); err == nil {
				names = append(names, string(name))
			}
		}
		if offset += len(info.State.Subjects); offset >= info.Total || len(info.State.Subjects) == 0 {
			return names, nil
		}
	}
}

// List implements store.Store.
func (s *Store) List(ctx context.Context, page store.Page) ([]store.Entry, error) {
	names, err := s.names(ctx)
	if err != nil {
		return nil, err
	}
	names = backend.Select(names, page)
	limit := len(names)
	if page.Limit > 0 {
		limit = page.Limit
	}
	var listed []store.Entry
	for len(names) > 0 && len(listed) < limit {
		batch := names[:min(len(names), limit-len(listed), parallelReads)]
		names = names[len(batch):]
		heads, errs := make([]head, len(batch)), make([]error, len(batch))
		inParallel(len(batch), parallelReads, func(i int) { heads[i], errs[i] = s.head(ctx, batch[i]) })
		if err := cmp.Or(errs...); err != nil {
			return nil, err
		}
		for i, h := range heads {
			if len(h.damage) > 0 {
				_ = s.health.Damaged(batch[i], string(h.damage))
			}
			if h.exists() {
				// A copy, since the entry's data may be far larger.
				summary := append([]byte(nil), h.summary...)
				listed = append(listed, store.Entry{Name: batch[i], Summary: summary, Damage: string(h.damage)})
			}
		}
	}
	return listed, nil
}

// Count implements store.Store. What other replicas do shows within seconds.
func (s *Store) Count(ctx context.Context) (int, error) {
	s.mu.Lock()
	count, fresh := s.count, time.Since(s.countedAt) < countLifetime
	s.mu.Unlock()
	if fresh {
		return count, nil
	}
	names, err := s.names(ctx)
	if err != nil {
		return 0, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.count, s.countedAt = len(names), time.Now()
	return s.count, nil
}

func (s *Store) counted(change int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.count = max(s.count+change, 0)
}
