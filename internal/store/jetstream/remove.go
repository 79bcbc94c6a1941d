package jetstream

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/koopstream/koopstream/internal/store"
)

// SetAside implements store.Store.
func (s *Store) SetAside(ctx context.Context, l store.Lease, reason string) error {
	return s.use(l, func(l *lease) error { return l.setAside(ctx, reason) })
}

func (l *lease) setAside(ctx context.Context, reason string) error {
	if len(l.damage) > 0 {
		return nil
	}
	damage := []byte(cmp.Or(reason, "no reason was given"))
	if err := l.note(ctx, func(e *entry) { e.damage = damage }); err != nil {
		return err
	}
	l.damage = damage
	_ = l.store.health.Damaged(l.Name(), string(damage))
	return nil
}

// Delete implements store.Store. The messages of a damaged session are copied
// to its aside subject first.
func (s *Store) Delete(ctx context.Context, l store.Lease) error {
	return s.use(l, func(l *lease) error {
		if _, err := l.confirm(ctx); err != nil {
			return err
		}
		if len(l.damage) > 0 {
			if err := cmp.Or(s.copyAside(ctx, entries, l.Name()), s.copyAside(ctx, parts, l.Name())); err != nil {
				return err
			}
		}
		err := l.note(ctx, func(e *entry) { *e = entry{token: l.token, deleted: 1} })
		if errors.Is(err, store.ErrFull) {
			err = l.erase(ctx)
		}
		if errors.Is(err, store.ErrLost) {
			// An attempt that seemed to fail may have been stored and cleared away.
			if h, failure := s.head(ctx, l.Name()); failure == nil && !h.exists() {
				err = nil
			}
		}
		if err != nil {
			return err
		}
		_ = l.end()
		s.health.Forget(l.Name())
		s.counted(-1)
		// The session is gone whether or not this works: the next replica to
		// come across the last entry tries again.
		if s.purge(ctx, s.subject(parts, l.Name()), l.sequence) == nil {
			_ = s.purge(ctx, s.subject(entries, l.Name()), l.sequence+1)
		}
		return nil
	})
}

// erase deletes a session by purges alone, for a stream with no room for the
// entry that would mark it as deleted.
func (l *lease) erase(ctx context.Context) error {
	s := l.store
	// Parts of a write that failed lie after the last entry.
	last, err := s.get(ctx, query{Last: s.subject(parts, l.Name())})
	if err != nil {
		return err
	}
	if err := s.purge(ctx, s.subject(entries, l.Name()), l.sequence+1); err != nil {
		return err
	}
	if h, err := s.head(ctx, l.Name()); err != nil {
		return err
	} else if h.exists() {
		return l.end() // another replica has found room to write
	}
	return s.purge(ctx, s.subject(parts, l.Name()), last.Sequence+1)
}

// withdraw removes parts that no entry lists, so that a write for which there was
// not room enough does not keep what room there was.
func (s *Store) withdraw(ctx context.Context, sequences []byte) {
	for sequence := range slices.Chunk(sequences, 8) {
		bounded, cancel := context.WithTimeout(ctx, attemptTime)
		err := s.stream.DeleteMsg(bounded, binary.LittleEndian.Uint64(sequence))
		cancel()
		if err != nil {
			return // they go with the next checkpoint
		}
	}
}

func (s *Store) copyAside(ctx context.Context, kind, name string) error {
	for from := uint64(1); ; {
		msg, err := s.get(ctx, query{Sequence: from, Next: s.subject(kind, name)})
		if err != nil || msg.Sequence == 0 {
			return err
		}
		if _, err := s.put(ctx, s.subject(aside, name), msg.Data); err != nil {
			return err
		}
		from = msg.Sequence + 1
	}
}

// purge removes a subject's messages below a sequence number. Whatever a later
// owner writes has a higher one, so a purge that is long delayed does no harm.
func (s *Store) purge(ctx context.Context, subject string, below uint64) error {
	if below == 0 {
		return nil // to NATS that would mean all
	}
	stream := s.streams.Load()
	return s.retry(ctx, func(ctx context.Context) error {
		if s.streams.Load() != stream {
			return final{fmt.Errorf("%w: %w", store.ErrUnavailable, errMissing)}
		}
		return s.stream.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(below))
	})
}

// discard has a purge done in the background.
func (s *Store) discard(subject string, below uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.litter[subject] = max(s.litter[subject], below)
	signal(s.littered)
}

// tidy does the purges that discard asks for. What it misses goes with the
// session's next checkpoint or its deletion.
func (s *Store) tidy() {
	for {
		select {
		case <-s.life.Done():
			return
		case <-s.littered:
		}
		s.mu.Lock()
		litter, stream := maps.Clone(s.litter), s.streams.Load()
		clear(s.litter)
		s.mu.Unlock()
		for subject, below := range litter {
			if s.streams.Load() != stream {
				break
			}
			if err := s.purge(s.life, subject, below); err != nil && s.life.Err() == nil {
				s.logger.Warn("could not remove what a checkpoint replaced", "subject", subject, "error", err)
			}
		}
	}
}
