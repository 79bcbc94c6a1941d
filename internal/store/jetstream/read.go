package jetstream

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// Load implements store.Store.
func (s *Store) Load(ctx context.Context, l store.Lease) (session store.Session, err error) {
	err = s.use(l, func(l *lease) error {
		session, err = l.read(ctx, true)
		return err
	})
	return session, err
}

// read reads the chain and, if whole is set, the session. It sets aside one
// that it finds damaged.
func (l *lease) read(ctx context.Context, whole bool) (session store.Session, err error) {
	h, err := l.confirm(ctx)
	if err != nil {
		return session, err
	}
	if h.sequence < l.sequence {
		return session, fmt.Errorf("%w: NATS gave a stale answer", store.ErrUnavailable)
	}
	l.sequence, l.summary, l.damage, l.chain = h.sequence, h.summary, h.damage, nil
	if len(l.damage) > 0 {
		return session, l.store.health.Damaged(l.Name(), string(l.damage))
	}
	c, err := l.store.readChain(ctx, h)
	if err == nil && whole {
		session, err = l.store.readSession(ctx, c, bytes.Clone(h.summary))
	}
	if errors.Is(err, frame.ErrDamaged) {
		// Messages also go missing when a successor clears them away, which the
		// swap finds out.
		if failure := l.setAside(ctx, err.Error()); failure != nil && !errors.Is(failure, store.ErrFull) {
			return session, failure
		}
		return session, l.store.health.Damaged(l.Name(), err.Error())
	}
	if err == nil {
		l.chain = c
	}
	return session, err
}

// readChain follows the entries from the last back to the base.
func (s *Store) readChain(ctx context.Context, h head) (*chain, error) {
	data := [][]byte{h.data}
	for h.previous != 0 {
		if h.previous >= h.sequence {
			return nil, frame.Damaged("entry %d follows one that is not before it", h.sequence)
		}
		h = head{sequence: h.previous}
		b, err := s.fetch(ctx, h.sequence)
		if err == nil {
			err = frame.Decode(b, &h.entry)
		}
		if err != nil {
			return nil, err
		}
		data = append(data, h.data)
	}
	if len(h.parts)%8 != 0 {
		return nil, frame.Damaged("the list of parts is cut short")
	}
	slices.Reverse(data)
	return &chain{
		series: h.series, parts: bytes.Clone(h.parts), tail: slices.Concat(data...),
		room: maxEntries - rand.IntN(maxEntries/2) - len(data),
	}, nil
}

func (s *Store) readSession(ctx context.Context, c *chain, summary []byte) (store.Session, error) {
	count := len(c.parts) / 8
	if count > 0 {
		defer s.inBulk()()
	}
	payload := make([]byte, 0, count*frame.PartSize+len(c.tail))
	for index := range count {
		b, err := s.fetch(ctx, binary.LittleEndian.Uint64(c.parts[8*index:]))
		if err == nil {
			b, err = frame.DecodePiece(b, c.series, uint64(index))
		}
		if err != nil {
			return store.Session{}, err
		}
		payload = append(payload, b...)
	}
	return frame.Parse(summary, append(payload, c.tail...))
}
