package jetstream

import (
	"bytes"
	"context"
	"errors"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// Reinstate implements store.Store.
func (s *Store) Reinstate(ctx context.Context, l store.Lease, sound func(store.Session) bool) (session store.Session, err error) {
	err = s.use(l, func(l *lease) error {
		if err := l.liftMark(ctx, sound); err != nil && !errors.Is(err, frame.ErrDamaged) {
			return err
		}
		session, err = l.read(ctx, true)
		return err
	})
	return session, err
}

// liftMark publishes an entry without the reason for setting the session aside,
// if all that the session holds is sound.
func (l *lease) liftMark(ctx context.Context, sound func(store.Session) bool) error {
	h, err := l.confirm(ctx)
	if err != nil || len(h.damage) == 0 {
		return err
	}
	c, err := l.store.readChain(ctx, h)
	if err != nil {
		return err
	}
	session, err := l.store.readSession(ctx, c, bytes.Clone(h.summary))
	if err != nil || !sound(session) {
		return err
	}
	if err := l.note(ctx, func(e *entry) { e.damage = nil }); err != nil {
		return err
	}
	l.damage = nil
	l.store.health.Reinstated(l.Name())
	return nil
}
