package bolt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/koopstream/koopstream/internal/store"
)

// transactionBytes bounds a transaction, which is held in memory twice over,
// unless one change alone is larger.
const transactionBytes = 32 << 20

// A change is one session's share of a transaction.
type change struct {
	size int
	// check may refuse the change, which leaves the others to go ahead.
	check func(sessions *bbolt.Bucket) error
	// apply makes it. An error fails the whole transaction.
	apply func(sessions *bbolt.Bucket) error
	// committed runs, under Store.mu, once the change is on disk.
	committed func()

	done bool
	err  error
}

// commit sets the err of each change that is not nil. A transaction costs two
// syncs, so whoever comes to write next takes along all that are waiting.
func (s *Store) commit(ctx context.Context, changes ...*change) {
	changes = slices.DeleteFunc(slices.Clone(changes), func(c *change) bool { return c == nil })
	if len(changes) == 0 {
		return
	}
	s.mu.Lock()
	s.queue = append(s.queue, changes...)
	s.mu.Unlock()

	if err := s.beginWriting(ctx); err != nil {
		if s.withdraw(changes, err) {
			return
		}
		s.writing <- struct{}{} // another has taken them along, and is using their bytes
	}
	defer s.endWriting()
	if changes[0].done {
		return
	}
	s.mu.Lock()
	waiting := s.queue
	s.queue = nil
	s.mu.Unlock()

	// Small changes go first, so that a large one neither delays them nor, on
	// a disk that is nearly full, fails them.
	slices.SortStableFunc(waiting, func(a, b *change) int { return cmp.Compare(a.size, b.size) })
	var failure error
	wrote := false
	for len(waiting) > 0 {
		n, size := 1, waiting[0].size
		for ; n < len(waiting) && size+waiting[n].size < transactionBytes; n++ {
			size += waiting[n].size
		}
		applied, err := s.write(waiting[:n])
		wrote, failure, waiting = wrote || applied, cmp.Or(failure, err), waiting[n:]
	}
	if wrote || failure != nil {
		s.health.Wrote(failure)
	}
}

// withdraw fails changes that were queued together, unless they have left the queue.
func (s *Store) withdraw(changes []*change, err error) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	at := slices.Index(s.queue, changes[0])
	if at < 0 {
		return false
	}
	s.queue = slices.Delete(s.queue, at, at+len(changes))
	for _, c := range changes {
		c.err = err
	}
	return true
}

// write commits changes, smallest first, and reports whether it wrote any. Where
// one of them may be what fails the transaction, it halves them to spare the rest.
func (s *Store) write(changes []*change) (bool, error) {
	done := s.health.Watch(stallAfter)
	err := s.transact(changes)
	if errors.Is(err, errBroken) && s.mend() {
		err = s.transact(changes)
	}
	done()
	full := errors.Is(err, store.ErrFull)
	if len(changes) == 1 || !full && !errors.Is(err, errBroken) {
		return s.settle(changes, err)
	}
	small, large := changes[:len(changes)/2], changes[len(changes)/2:]
	wroteSmall, errSmall := s.write(small)
	if errors.Is(errSmall, store.ErrFull) {
		_, _ = s.settle(large, errSmall)
		return wroteSmall, errSmall
	}
	wroteLarge, errLarge := s.write(large)
	return wroteSmall || wroteLarge, cmp.Or(errSmall, errLarge)
}

// errRefused rolls back a transaction that has nothing to write.
var errRefused = errors.New("every change was refused")

// transact makes the changes in one transaction.
func (s *Store) transact(changes []*change) error {
	for _, c := range changes {
		c.err = nil
	}
	return guard(func() error {
		// After a panic, DB.Update would walk the damaged tree in a goroutine of
		// its own, where a second one ends the process. Tx.Rollback reads nothing.
		tx, err := s.db.Begin(true)
		if err != nil {
			return err
		}
		defer func() { _ = tx.Rollback() }() // it fails only if the transaction has ended
		sessions, outcome := tx.Bucket(sessionsKey), errRefused
		for _, c := range changes {
			c.err = c.check(sessions)
			if c.err != nil {
				continue
			}
			outcome = c.apply(sessions)
			if outcome != nil {
				break
			}
			s.touched(tx, c.size)
		}
		if outcome != nil {
			return outcome
		}
		return tx.Commit()
	})
}

// settle ends changes with the outcome of their transaction. It reports whether
// that wrote anything, and its error if that is the medium's.
func (s *Store) settle(changes []*change, err error) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range changes {
		c.done, c.err = true, cmp.Or(c.err, err)
		if c.err == nil {
			c.committed()
		}
	}
	if errors.Is(err, errRefused) || errors.Is(err, store.ErrClosed) && s.closed {
		return false, nil
	}
	return err == nil, err
}

// errBroken marks a transaction that met a damaged page.
var errBroken = errors.New(FileName + " was damaged while open")

// guard runs a transaction, and turns the panic or the memory fault that comes
// of a file damaged while it is open into an error.
func guard(transaction func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", errBroken, cause)
		}
	}()
	return classify(transaction())
}

// classify makes an error of bbolt or of the system match that of package store.
func classify(err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, bolterrors.ErrDatabaseNotOpen) {
		return store.ErrClosed
	}
	// By their text, because bbolt does not wrap an error in growing the file.
	for _, full := range append([]error{bolterrors.ErrMaxSizeReached}, diskFull...) {
		if strings.Contains(err.Error(), full.Error()) {
			return fmt.Errorf("%w; free some space or delete sessions: %w", store.ErrFull, err)
		}
	}
	return err
}
