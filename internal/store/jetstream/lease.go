package jetstream

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/backend"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

type lease struct {
	*backend.Lease
	store *Store
	token uint64
	// found is the last entry when the lease began. While the stream is too full for
	// an entry of its own, the lease rests on that one, and its first write claims
	// the session unless another replica's came before.
	found    uint64
	vanished atomic.Bool

	// mu is held through each use of the lease, and guards the rest.
	mu       sync.Mutex
	sequence uint64 // of the last entry
	summary  []byte
	landed   []byte // the summary of the entry behind errOvertaken
	damage   []byte
	chain    *chain // nil until it has been read
}

func (s *Store) newLease(name string, from head) *lease {
	return &lease{
		Lease: backend.NewLease(name), store: s, token: rand.Uint64() | 1, found: from.sequence,
		sequence: from.sequence, summary: from.summary, damage: from.damage,
	}
}

// use runs f with the lease locked, if it is of this store and has not ended.
func (s *Store) use(l store.Lease, f func(*lease) error) error {
	own, ok := l.(*lease)
	if !ok || own.store != s {
		return fmt.Errorf("a lease of another store: %w", store.ErrLost)
	}
	own.mu.Lock()
	defer own.mu.Unlock()
	if err := own.Err(); err != nil {
		return err
	}
	return f(own)
}

// end ends the lease, and returns the error that says so.
func (l *lease) end() error {
	l.End()
	l.store.mu.Lock()
	defer l.store.mu.Unlock()
	if l.store.leases[l.Name()] == l {
		delete(l.store.leases, l.Name())
	}
	return l.Err()
}

// next returns an entry that follows the last and changes nothing.
func (l *lease) next() entry {
	return entry{
		previous: l.sequence, token: l.token,
		owner: []byte(l.store.id), address: []byte(l.store.address),
		summary: l.summary, damage: l.damage,
	}
}

// errOvertaken says that an earlier entry of the same lease, which had seemed
// to fail, was stored after all.
var errOvertaken = errors.New("an earlier write has landed")

// swap publishes the entry if the session's last is still the lease's last. A
// base replaces all entries before it. After errOvertaken, l.sequence is that
// of the entry that landed; after store.ErrLost, the lease has ended.
func (l *lease) swap(ctx context.Context, e entry) error {
	s := l.store
	msg := nats.NewMsg(s.subject(entries, l.Name()))
	msg.Data = frame.Encode(&e)
	if e.previous == 0 {
		msg.Header.Set(jetstream.MsgRollup, jetstream.MsgRollupSubject)
	}
	return s.retry(ctx, func(attempt context.Context) error {
		// A new stream counts from 1 again, and may give the name the very number that is expected.
		if err := l.Err(); err != nil && l.Vanished() {
			return final{err}
		}
		sequence, err := s.publish(attempt, msg, jetstream.WithExpectLastSequencePerSubject(l.sequence))
		if err == nil {
			l.sequence = sequence
		}
		if !errors.Is(err, errConflict) {
			return err
		}
		h, err := s.head(ctx, l.Name())
		switch {
		case err != nil:
			return final{err}
		case h.sequence == l.sequence, h.sequence != 0 && h.sequence < l.sequence:
			return errConflict // another entry is on its way in, or the answer is stale
		case h.token != l.token:
			return final{l.end()}
		}
		l.sequence, l.landed = h.sequence, h.summary
		return final{errOvertaken}
	})
}

// note publishes an entry that adds nothing to the payload.
func (l *lease) note(ctx context.Context, edit func(*entry)) error {
	for {
		e := l.next()
		edit(&e)
		if err := l.swap(ctx, e); !errors.Is(err, errOvertaken) {
			return err
		}
		l.summary = l.landed // that entry stands, so its summary must too
	}
}

// holds reports whether the lease stands, given the session's last entry.
func (l *lease) holds(h head) bool {
	return h.exists() && (h.token == l.token || h.sequence == l.found)
}

// confirm ends the lease unless the session's last entry is its own.
func (l *lease) confirm(ctx context.Context) (head, error) {
	h, err := l.store.head(ctx, l.Name())
	if err == nil && !l.holds(h) {
		err = l.end()
	}
	return h, err
}
