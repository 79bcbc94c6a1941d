package bolt

import (
	"context"
	"errors"

	"go.etcd.io/bbolt"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/backend"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// Create implements store.Store.
func (s *Store) Create(ctx context.Context, name string, summary, checkpoint []byte) (store.Lease, error) {
	first, err := backend.First(name, summary, checkpoint)
	if err != nil {
		return nil, err
	}
	l := s.newLease(name)
	c := &change{
		size: first.Size(),
		check: func(sessions *bbolt.Bucket) error {
			if sessions.Bucket([]byte(name)) != nil {
				return backend.About(name, store.ErrExists)
			}
			return nil
		},
		apply: func(sessions *bbolt.Bucket) (err error) {
			l.holds, err = head{name: []byte(name)}.apply(sessions, first)
			return err
		},
		committed: func() { s.leases[name] = l },
	}
	s.commit(ctx, c)
	if c.err != nil {
		return nil, c.err
	}
	return l, nil
}

// Commit implements store.Store.
func (s *Store) Commit(ctx context.Context, writes []store.Write) []error {
	errs := backend.CheckWrites(writes)
	changes := make([]*change, len(writes))
	for i, write := range writes {
		if errs[i] != nil {
			continue
		}
		var l *lease
		if l, errs[i] = s.held(write.Lease); errs[i] == nil {
			changes[i] = s.writeChange(l, write)
		}
	}
	s.commit(ctx, changes...)
	for i, c := range changes {
		if c != nil {
			errs[i] = c.err
		}
	}
	return errs
}

func (s *Store) writeChange(l *lease, write store.Write) *change {
	var h head
	var next content
	var healing bool
	return &change{
		size: write.Size(),
		check: func(sessions *bbolt.Bucket) error {
			session, err := l.bucket(sessions)
			if err != nil {
				return err
			}
			h, err = readHead(session)
			if err == nil {
				err = l.expect(h.content)
			}
			damaged := errors.Is(err, frame.ErrDamaged)
			healing = damaged && write.Heal && write.Checkpoint != nil && write.Summary != nil
			switch {
			case healing, err == nil:
				return nil
			case damaged:
				return s.health.Damaged(l.Name(), err.Error())
			}
			return backend.About(l.Name(), err)
		},
		apply: func(sessions *bbolt.Bucket) (err error) {
			if healing {
				h = head{name: []byte(l.Name())}
				if err := keepSession(s.dir, sessions.Bucket(h.name)); err != nil {
					return err
				}
			}
			next, err = h.apply(sessions, write)
			return err
		},
		committed: func() {
			l.holds, l.repaired = next, false
			if healing {
				s.health.Forget(l.Name())
			}
		},
	}
}

// expect checks that the stored payload is the one that the lease's holder knows.
func (l *lease) expect(stored content) error {
	l.store.mu.Lock()
	defer l.store.mu.Unlock()
	switch {
	case l.holds == content{} || l.holds == stored:
		l.holds = stored
		return nil
	case l.repaired:
		return frame.Damaged("its last writes were lost in a repair of the file")
	}
	// A commit that failed at its last sync may have taken effect. The caller
	// cannot know, so it has to load the session again.
	l.End()
	return store.ErrLost
}

// bucket returns the bucket of a session whose lease has not ended.
func (l *lease) bucket(sessions *bbolt.Bucket) (*bbolt.Bucket, error) {
	session := sessions.Bucket([]byte(l.Name()))
	if session == nil {
		return nil, backend.About(l.Name(), store.ErrLost)
	}
	return session, l.Err()
}

// alter commits one change to a session that is held, in a transaction of its
// own, so that no other change can see it half done.
func (s *Store) alter(ctx context.Context, l store.Lease, apply func(sessions, session *bbolt.Bucket) error, committed func(*lease)) error {
	own, err := s.held(l)
	if err != nil {
		return err
	}
	var session *bbolt.Bucket
	c := &change{
		size: transactionBytes,
		check: func(sessions *bbolt.Bucket) (err error) {
			session, err = own.bucket(sessions)
			return err
		},
		apply:     func(sessions *bbolt.Bucket) error { return apply(sessions, session) },
		committed: func() { committed(own) },
	}
	s.commit(ctx, c)
	return c.err
}

// SetAside implements store.Store.
func (s *Store) SetAside(ctx context.Context, l store.Lease, reason string) error {
	return s.alter(ctx, l, func(_, session *bbolt.Bucket) error {
		if session.Get(damageKey) != nil {
			return nil
		}
		return session.Put(damageKey, frame.Encode(&mark{[]byte(reason)}))
	}, func(own *lease) { _ = s.health.Damaged(own.Name(), reason) })
}

// Delete implements store.Store. A damaged session goes to a file in DamagedDir.
func (s *Store) Delete(ctx context.Context, l store.Lease) error {
	return s.alter(ctx, l, func(sessions, session *bbolt.Bucket) error {
		readAhead(session)
		if _, err := readHead(session); errors.Is(err, frame.ErrDamaged) {
			if err := keepSession(s.dir, session); err != nil {
				return err
			}
		}
		return sessions.DeleteBucket([]byte(l.Name()))
	}, func(own *lease) {
		own.End()
		delete(s.leases, own.Name())
		s.health.Forget(own.Name())
	})
}
