package bolt

import (
	"context"
	"fmt"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/backend"
)

// The lock on the folder keeps other processes out, so a lease is in memory
// alone. It fences off what remains of a session that was released or deleted.
type lease struct {
	*backend.Lease
	store *Store

	// Store.mu guards these. holds is the payload that was last loaded or written,
	// or zero before that. repaired says that the file has been rebuilt since.
	holds    content
	repaired bool
}

func (s *Store) newLease(name string) *lease { return &lease{Lease: backend.NewLease(name), store: s} }

// held returns l as a lease of this store that has not ended.
func (s *Store) held(l store.Lease) (*lease, error) {
	own, ok := l.(*lease)
	if !ok || own.store != s {
		return nil, fmt.Errorf("a lease of another store: %w", store.ErrLost)
	}
	return own, own.Err()
}

// find returns the lease of a session that exists, or nil. The caller holds mu.
func (s *Store) find(name string) (*lease, error) {
	l, ok := s.leases[name]
	switch {
	case s.closed:
		return nil, store.ErrClosed
	case !ok:
		return nil, backend.About(name, store.ErrNotFound)
	}
	return l, nil
}

// Acquire implements store.Store.
func (s *Store) Acquire(_ context.Context, name string) (store.Lease, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l, err := s.find(name)
	if err != nil {
		return nil, err
	}
	if l == nil || l.Err() != nil {
		l = s.newLease(name)
		s.leases[name] = l
	}
	return l, nil
}

// Owner implements store.Store. There is no other replica, so no address.
func (s *Store) Owner(_ context.Context, name string) (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, err := s.find(name)
	return "", err
}

// Release implements store.Store.
func (s *Store) Release(ctx context.Context, l store.Lease) error {
	own, ended := s.held(l)
	if ended != nil {
		return nil
	}
	// A write under way must land before the next owner loads. If it hangs, the
	// next owner's first write finds that the payload is not the one it loaded.
	defer own.End()
	if err := s.beginWriting(ctx); err != nil {
		return err
	}
	defer s.endWriting()
	own.End()
	return nil
}

// Count implements store.Store.
func (s *Store) Count(context.Context) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.leases), nil
}
