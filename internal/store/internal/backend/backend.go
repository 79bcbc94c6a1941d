// Package backend holds the bookkeeping that the stores have in common.
package backend

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/koopstream/koopstream/internal/store"
)

// A Lease implements store.Lease, for a store to embed in its own.
type Lease struct {
	name string
	lost chan struct{}
	once sync.Once
}

// NewLease returns a lease that has not ended.
func NewLease(name string) *Lease { return &Lease{name: name, lost: make(chan struct{})} }

// Name returns the session's name.
func (l *Lease) Name() string { return l.name }

// Lost is closed by End.
func (l *Lease) Lost() <-chan struct{} { return l.lost }

// End ends the lease.
func (l *Lease) End() { l.once.Do(func() { close(l.lost) }) }

// Err returns store.ErrLost once the lease has ended.
func (l *Lease) Err() error {
	select {
	case <-l.lost:
		return About(l.name, store.ErrLost)
	default:
		return nil
	}
}

// About returns err with the name of the session that it concerns.
func About(name string, err error) error { return fmt.Errorf("session %q: %w", name, err) }

// Logger returns logger, or one that discards if it is nil.
func Logger(logger *slog.Logger) *slog.Logger {
	if logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return logger
}

// First checks and returns the write that creates a session.
func First(name string, summary, checkpoint []byte) (store.Write, error) {
	if checkpoint == nil {
		checkpoint = []byte{}
	}
	write := store.Write{Summary: summary, Checkpoint: checkpoint}
	return write, errors.Join(store.CheckName(name), write.Check())
}

// CheckWrites returns, for each write of one commit, why it cannot be tried.
func CheckWrites(writes []store.Write) []error {
	errs := make([]error, len(writes))
	seen := make(map[store.Lease]bool, len(writes))
	for i, write := range writes {
		switch {
		case write.Lease == nil:
			errs[i] = fmt.Errorf("a write without a lease %w", store.ErrInvalid)
		case seen[write.Lease]:
			errs[i] = About(write.Lease.Name(), fmt.Errorf("a second write in one commit %w", store.ErrInvalid))
		default:
			errs[i] = write.Check()
		}
		seen[write.Lease] = true
	}
	return errs
}
