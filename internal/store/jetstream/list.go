package jetstream

import (
	"cmp"
	"context"
	"sort"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/store"
)

const (
	parallelReads = 32
	// countLifetime is how long a count of the sessions, which takes NATS a pass
	// over all their names, is trusted.
	countLifetime = 2 * time.Second
)

// List implements store.Store. Only a first page is sure to fetch all names.
func (s *Store) List(ctx context.Context, page store.Page) ([]store.Entry, error) {
	fetch := s.knownNames
	if page.After == "" {
		fetch = s.fetchNames
	}
	names, err := fetch(ctx)
	if err != nil {
		return nil, err
	}
	names = names[sort.Search(len(names), func(i int) bool { return names[i] > page.After && names[i] >= page.Prefix }):]
	names = names[:sort.Search(len(names), func(i int) bool { return !strings.HasPrefix(names[i], page.Prefix) })]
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
	names, err := s.knownNames(ctx)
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
