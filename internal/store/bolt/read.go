package bolt

import (
	"bytes"
	"context"
	"errors"

	"go.etcd.io/bbolt"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/backend"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// view runs read, and once more after a repair if it meets a damaged page.
func (s *Store) view(ctx context.Context, read func(sessions *bbolt.Bucket) error) error {
	var used *bbolt.DB
	attempt := func() error {
		s.file.RLock()
		defer s.file.RUnlock()
		used = s.db
		return guard(func() error {
			return s.db.View(func(tx *bbolt.Tx) error { return read(tx.Bucket(sessionsKey)) })
		})
	}
	err := attempt()
	if !errors.Is(err, errBroken) || s.beginWriting(ctx) != nil {
		return err
	}
	done := s.health.Watch(stallAfter)
	mended := s.db != used || s.mend()
	done()
	s.endWriting()
	if !mended {
		return err
	}
	return attempt()
}

// Load implements store.Store.
func (s *Store) Load(ctx context.Context, l store.Lease) (store.Session, error) {
	own, err := s.held(l)
	if err != nil {
		return store.Session{}, err
	}
	loaded, err := s.load(ctx, own, readHead)
	if errors.Is(err, frame.ErrDamaged) {
		// If the mark cannot be written now, the next Load tries again.
		_ = s.SetAside(ctx, own, err.Error())
		return store.Session{}, s.health.Damaged(own.Name(), err.Error())
	} else if err != nil {
		return store.Session{}, backend.About(own.Name(), err)
	}
	return loaded, nil
}

func (s *Store) load(ctx context.Context, l *lease, readHead func(*bbolt.Bucket) (head, error)) (loaded store.Session, err error) {
	err = s.view(ctx, func(sessions *bbolt.Bucket) error {
		session := sessions.Bucket([]byte(l.Name()))
		if session == nil {
			return store.ErrLost
		}
		h, err := readHead(session)
		if err == nil {
			readAhead(session)
			for index := range h.parts {
				readValueAhead(readPart(session, partKey(index)))
			}
			loaded, err = h.assemble(func(index uint64) []byte { return readPart(session, partKey(index)) })
			s.touched(sessions.Tx(), int(h.size))
			s.mu.Lock()
			l.holds, l.repaired = h.content, false
			s.mu.Unlock()
		}
		return err
	})
	return loaded, err
}

// Reinstate implements store.Store.
func (s *Store) Reinstate(ctx context.Context, l store.Lease, sound func(store.Session) bool) (store.Session, error) {
	own, err := s.held(l)
	if err != nil {
		return store.Session{}, err
	}
	loaded, err := s.load(ctx, own, readBareHead)
	if err != nil || !sound(loaded) {
		return s.Load(ctx, l)
	}
	err = s.alter(ctx, l, func(_, session *bbolt.Bucket) error { return session.Delete(damageKey) },
		func(own *lease) { s.health.Reinstated(own.Name()) })
	return loaded, err
}

// List implements store.Store.
func (s *Store) List(ctx context.Context, page store.Page) ([]store.Entry, error) {
	var entries []store.Entry
	err := s.view(ctx, func(sessions *bbolt.Bucket) error {
		entries = nil
		cursor, prefix := sessions.Cursor(), []byte(page.Prefix)
		name, _ := cursor.Seek([]byte(max(page.Prefix, page.After+"\x00")))
		for ; name != nil && bytes.HasPrefix(name, prefix); name, _ = cursor.Next() {
			h, err := readHead(sessions.Bucket(name))
			entry := store.Entry{Name: string(name), Summary: bytes.Clone(h.summary)}
			if errors.Is(err, frame.ErrDamaged) {
				entry.Damage = s.health.Damaged(entry.Name, err.Error()).Reason
			} else if err != nil {
				return backend.About(entry.Name, err)
			}
			if entries = append(entries, entry); len(entries) == page.Limit {
				break
			}
		}
		return nil
	})
	return entries, err
}
