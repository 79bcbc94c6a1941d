package bolt

import (
	"cmp"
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
func (s *Store) commit(changes ...*change) {
	changes = slices.DeleteFunc(slices.Clone(changes), func(c *change) bool { return c == nil })
	if len(changes) == 0 {
		return
	}
	s.mu.Lock()
	s.queue = append(s.queue, changes...)
	s.mu.Unlock()

	s.writing.Lock()
	defer s.writing.Unlock()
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
		applied, err := s.transact(waiting[:n])
		wrote, failure, waiting = wrote || applied, cmp.Or(failure, err), waiting[n:]
	}
	if wrote || failure != nil {
		s.health.Wrote(failure)
	}
}

// errRefused rolls back a transaction that has nothing to write.
var errRefused = errors.New("every change was refused")

// transact commits the changes together, and reports whether it wrote any.
func (s *Store) transact(changes []*change) (bool, error) {
	err := guard(func() error {
		return s.db.Update(func(tx *bbolt.Tx) error {
			sessions, outcome := tx.Bucket(sessionsKey), errRefused
			for _, c := range changes {
				if c.err = c.check(sessions); c.err != nil {
					continue
				}
				if outcome = c.apply(sessions); outcome != nil {
					break
				}
				s.touched(tx, c.size)
			}
			return outcome
		})
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range changes {
		c.done = true
		if c.err = cmp.Or(c.err, err); c.err == nil {
			c.committed()
		}
	}
	if errors.Is(err, errRefused) || errors.Is(err, store.ErrClosed) {
		return false, nil
	}
	return err == nil, err
}

// guard runs a transaction, and turns the panic or the memory fault that comes
// of a file damaged while it is open into an error.
func guard(transaction func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s was damaged while open; a restart repairs it: %v", FileName, cause)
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
