package jetstream

import (
	"context"
	"errors"
	"fmt"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/backend"
)

// claim calls try with the session's last entry until it does not lose a race,
// and registers the lease that it returns. One claim of a name runs at a time.
func (s *Store) claim(ctx context.Context, name string, try func(head) (*lease, error)) (store.Lease, error) {
	unlock, err := s.lockName(ctx, name)
	if err != nil {
		return nil, err
	}
	defer unlock()
	for {
		h, err := s.head(ctx, name)
		if err != nil {
			return nil, err
		}
		if old := s.leaseOf(name); old != nil && !old.holds(h) {
			_ = old.end()
		}
		l, err := try(h)
		if errors.Is(err, store.ErrLost) {
			continue
		} else if err != nil {
			return nil, err
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.life.Err() != nil {
			return nil, store.ErrClosed
		}
		s.leases[name] = l
		return l, nil
	}
}

func (s *Store) lockName(ctx context.Context, name string) (unlock func(), err error) {
	for {
		s.mu.Lock()
		busy := s.claiming[name]
		if busy == nil {
			done := make(chan struct{})
			s.claiming[name] = done
			s.mu.Unlock()
			return func() {
				s.mu.Lock()
				defer s.mu.Unlock()
				delete(s.claiming, name)
				close(done)
			}, nil
		}
		s.mu.Unlock()
		select {
		case <-busy:
		case <-ctx.Done():
			return nil, fmt.Errorf("%w: %w", store.ErrUnavailable, context.Cause(ctx))
		}
	}
}

// leaseOf returns this replica's lease of a session, or nil.
func (s *Store) leaseOf(name string) *lease {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.leases[name]; l != nil && l.Err() == nil {
		return l
	}
	return nil
}

// Create implements store.Store.
func (s *Store) Create(ctx context.Context, name string, summary, checkpoint []byte) (store.Lease, error) {
	first, err := backend.First(name, summary, checkpoint)
	if err != nil {
		return nil, err
	}
	return s.claim(ctx, name, func(h head) (*lease, error) {
		if h.exists() {
			return nil, backend.About(name, store.ErrExists)
		}
		l := s.newLease(name, head{sequence: h.sequence})
		l.chain = &chain{}
		err := l.write(ctx, first, l.next())
		if s.wrote(ctx, err); err == nil {
			s.counted(+1)
			s.announceName()
		}
		return l, err
	})
}

// Acquire implements store.Store.
func (s *Store) Acquire(ctx context.Context, name string) (store.Lease, error) {
	if store.CheckName(name) != nil {
		return nil, backend.About(name, store.ErrNotFound)
	}
	return s.claim(ctx, name, func(h head) (*lease, error) {
		if l := s.leaseOf(name); l != nil {
			return l, nil
		}
		address, err := s.liveOwner(ctx, name, h)
		if err != nil {
			return nil, err
		} else if address != "" && string(h.owner) != s.id {
			return nil, &store.OwnedError{Name: name, Address: address}
		}
		l := s.newLease(name, h)
		if err := l.note(ctx, func(*entry) {}); errors.Is(err, store.ErrFull) {
			return l, nil // so that the session can be read, or deleted to make room
		} else if err != nil {
			return nil, err
		}
		if len(h.owner) > 0 && string(h.owner) != s.id {
			s.logger.Info("took over a session", "session", name, "from", string(h.address))
			// If this goes unheard, the old owner's next write or patrol tells it.
			_ = s.conn.Publish(s.peerSubject(string(h.owner), taken), []byte(name))
		}
		return l, nil
	})
}

// Owner implements store.Store.
func (s *Store) Owner(ctx context.Context, name string) (string, error) {
	if store.CheckName(name) != nil {
		return "", backend.About(name, store.ErrNotFound)
	}
	h, err := s.head(ctx, name)
	if err != nil {
		return "", err
	}
	return s.liveOwner(ctx, name, h)
}

func (s *Store) liveOwner(ctx context.Context, name string, h head) (address string, err error) {
	switch {
	case !h.exists():
		return "", backend.About(name, store.ErrNotFound)
	case len(h.owner) == 0:
		return "", nil
	case string(h.owner) != s.id:
		if alive, err := s.alive(ctx, string(h.owner)); !alive {
			return "", err
		}
	}
	return string(h.address), nil
}

// Release implements store.Store. If it fails, the lease has ended all the same,
// and other replicas still send the session's calls to this one.
func (s *Store) Release(ctx context.Context, l store.Lease) error {
	err := s.use(l, func(l *lease) error {
		defer func() { _ = l.end() }()
		if l.sequence == l.found {
			return nil // it never claimed the session
		}
		if l.chain == nil || len(l.damage) > 0 {
			return l.note(ctx, func(e *entry) { e.owner, e.address = nil, nil })
		}
		// As a write, which in time folds away the entries of a session that is
		// only ever acquired, read and released.
		e := l.next()
		e.owner, e.address = nil, nil
		return l.write(ctx, store.Write{}, e)
	})
	if errors.Is(err, store.ErrLost) {
		return nil
	}
	return err
}
